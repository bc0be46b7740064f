import { hostOf, type Request } from './platform.js';
import { HttpRefusal } from './refusal.js';

/** Refuses what a page of another origin could make a browser send, with the user's cookies. */
export function refuseForgery(request: Request): void {
  if (isFromAnotherOrigin(request)) {
    throw new HttpRefusal(403, 'A revert cannot be requested by a page of another origin.');
  }
  // A form cannot send this type, so it covers the browsers that send neither header.
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new HttpRefusal(
      415,
      'A revert needs "Content-Type: application/json" and a body such as {}.',
    );
  }
}

/** Other clients send neither header. Browsers leave out the first over plain HTTP. */
function isFromAnotherOrigin(request: Request): boolean {
  const { 'sec-fetch-site': site, origin } = request.headers;
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  if (origin === undefined) return false;
  return !URL.canParse(origin) || new URL(origin).host !== hostOf(request)?.toLowerCase();
}
