import { randomBytes } from 'node:crypto';

/** Replaces the salt of erased values, followed by their digest. */
export const ERASED = '#';
/** Replaces the salt of erased values in a log that is not signed. */
export const ERASED_UNSIGNED = '!';

/** As an SQL condition on an entry. */
export const HAS_ERASED_CHANGES = `substr(salts, 1, 1) IN ('${ERASED}', '${ERASED_UNSIGNED}')`;

/** 132 bits. */
const SALT_LENGTH = 22;
const POOL_BYTES = 33 * 128;

let pool = '';
let used = 0;

/** A random salt. Bytes are generated for many salts at once, as each call into OpenSSL is slow. */
export function newSalt(): string {
  if (used + SALT_LENGTH > pool.length)
    [pool, used] = [randomBytes(POOL_BYTES).toString('base64url'), 0];
  return pool.slice(used, (used += SALT_LENGTH));
}
