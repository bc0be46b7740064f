import { Cell } from '../ui/cell.js';
import { forget, forgetAll, recall, remember } from './storage.js';

const script = document.currentScript as HTMLScriptElement;

/** The module's path, whatever prefix it is under: the script is in its `assets` folder. */
export const BASE = new URL('..', script.src);

/** The server has answered 401. */
export const needsSignIn = new Cell(false);

export function token(): string | undefined {
  return recall('sessionStorage', 'token') ?? recall('localStorage', 'token');
}

/** The application's own sign-in page, told the way back. */
export function signInUrl(): string | undefined {
  if (!script.dataset.signInUrl) return undefined;
  const url = new URL(script.dataset.signInUrl, location.href);
  const isHere = url.origin === location.origin;
  url.searchParams.set('returnTo', isHere ? location.pathname + location.search : location.href);
  return url.href;
}

/** Loads the page afresh, so that nothing which the last user was shown stays in it. */
export function switchToken(next?: string): void {
  forget('localStorage', 'token');
  forgetAll('sessionStorage');
  if (next) remember('sessionStorage', 'token', next);
  location.reload();
}
