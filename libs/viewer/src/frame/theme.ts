import { removeItem, getItem, setItem } from '../server/storage.js';

const system = matchMedia('(prefers-color-scheme: dark)');
const systemTheme = () => (system.matches ? 'dark' : 'light');
system.addEventListener('change', applyTheme);

export function applyTheme(): void {
  document.documentElement.dataset.theme = getItem('localStorage', 'theme') ?? systemTheme();
}

/** A switch back to the system's theme follows the system again. */
export function switchTheme(): void {
  const { dataset } = document.documentElement;
  dataset.theme = dataset.theme === 'dark' ? 'light' : 'dark';
  if (dataset.theme === systemTheme()) removeItem('localStorage', 'theme');
  else setItem('localStorage', 'theme', dataset.theme);
}
