import { hostOf, type Request } from './platform.js';
import { HttpError } from './http-error.js';

/** CSRF protection: refuses requests that a page of another origin could make a browser send. */
export function assertSameOrigin(request: Request): void {
  if (isFromAnotherOrigin(request)) {
    throw new HttpError(403, 'A revert cannot be requested by a page of another origin.');
  }
  // A form cannot send JSON, so this check covers browsers without `Sec-Fetch-Site` and `Origin`.
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new HttpError(
      415,
      'A revert needs "Content-Type: application/json" and a body such as {}.',
    );
  }
}

/** Only browsers send these headers, and they omit `Sec-Fetch-Site` over plain HTTP. */
function isFromAnotherOrigin(request: Request): boolean {
  const { 'sec-fetch-site': site, origin } = request.headers;
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  if (origin === undefined) return false;
  return !URL.canParse(origin) || new URL(origin).host !== hostOf(request)?.toLowerCase();
}
