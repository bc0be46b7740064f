import { Store } from '../ui/store.js';
import { removeItem, removeAllItems, getItem, setItem } from './storage.js';

const script = document.currentScript as HTMLScriptElement;

/** The module's path, whatever prefix it is under: the script is in its `assets` folder. */
export const BASE = new URL('..', script.src);

/** The server has answered 401. */
export const needsSignIn = new Store(false);

export function token(): string | undefined {
  return getItem('sessionStorage', 'token') ?? getItem('localStorage', 'token');
}

/** The URL of the application's sign-in page, with this page as `returnTo`. */
export function signInUrl(): string | undefined {
  if (!script.dataset.signInUrl) return undefined;
  const url = new URL(script.dataset.signInUrl, location.href);
  const isHere = url.origin === location.origin;
  url.searchParams.set('returnTo', isHere ? location.pathname + location.search : location.href);
  return url.href;
}

/** Reloads the page, so that none of the previous user's data stays in memory. */
export function switchToken(next?: string): void {
  removeItem('localStorage', 'token');
  removeAllItems('sessionStorage');
  if (next) setItem('sessionStorage', 'token', next);
  location.reload();
}
