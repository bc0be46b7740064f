import { pageOf } from './page.js';

const SCRIPT = `
const button = document.querySelector('button');
const command = document.querySelector('pre');
button.addEventListener('click', async () => {
  getSelection().selectAllChildren(command);
  try {
    await navigator.clipboard.writeText(command.textContent);
    button.textContent = 'Copied';
  } catch {
    // Browsers offer the clipboard only on loopback or over HTTPS.
    button.textContent = 'Selected: copy it with the keyboard';
  }
});
`;

export function psqlPage(command: string) {
  const escaped = command.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  const body = `
<main>
  <header>
    <h1>Change a price in psql</h1>
    <p>The demo captures with triggers, so it also records what other database clients write.</p>
  </header>
  <div>1. <a href="/audit?live=on" target="_blank">Open the viewer</a>, and sign in as <b>admin</b>.</div>
  <div>2. Run this in a terminal. It adds 10 euros to the price of the first published listing.</div>
  <pre>${escaped}</pre>
  <button>Copy the command</button>
  <div>3. Watch the change arrive in the viewer, marked <b>external</b>, with psql's database role.</div>
</main>
`;
  return pageOf({ title: 'Change a price in psql', body, script: SCRIPT });
}
