import { createHmac, createSecretKey, timingSafeEqual, type KeyObject } from 'node:crypto';
import { AuditTrailError } from '../errors/audit-trail.error.js';

/** The module's option `integrity`. */
export interface IntegrityOptions {
  /** Secrets of 32 bytes or more, by id. Keep a retired key until all that it signed is purged. */
  keys: Record<string, string | Uint8Array>;
  /** The id of the key that signs from now on. */
  activeKey: string;
  /** Default: `sha256`. It can change without a new key. */
  algorithm?: 'sha256' | 'sha384' | 'sha512';
  /** How often new entries are sealed in the background. 0 leaves that to you. Default: a minute. */
  sealIntervalMs?: number;
}

export type Verdict = 'valid' | 'invalid' | 'unknown_key';

/** A signature's length tells its algorithm. */
const ALGORITHMS = new Map([
  [43, 'sha256'],
  [64, 'sha384'],
  [86, 'sha512'],
]);
const MIN_KEY_BYTES = 32;
const KEY_ID = /^[\w.-]{1,31}$/;
const MAX_INTERVAL = 2 ** 31 - 1;
const OPTIONS = ['keys', 'activeKey', 'algorithm', 'sealIntervalMs'];

/** Signs and checks with HMAC. The secrets are key objects, which no log or error can print. */
export class Keyring {
  readonly activeKey: string;
  readonly sealIntervalMs: number;

  private readonly keys: Map<string, KeyObject>;
  private readonly algorithm: string;

  /** No error message shows a value, as a secret may have been put in the wrong option. */
  constructor(options: IntegrityOptions) {
    if (typeof options !== 'object' || options === null) refuse('must be { keys, activeKey }');
    const { keys, activeKey, algorithm = 'sha256', sealIntervalMs = 60_000 } = options;
    if (Object.keys(options).some((name) => !OPTIONS.includes(name)))
      refuse(`has only the options ${OPTIONS.join(', ')}`);
    if (
      typeof keys !== 'object' ||
      !keys ||
      Array.isArray(keys) ||
      Object.keys(keys).length === 0
    ) {
      refuse('needs "keys", an object of secrets by their ids');
    }
    this.keys = new Map(Object.entries(keys).map(([id, secret]) => [id, keyOf(id, secret)]));
    if (!this.keys.has(activeKey))
      refuse(`needs "activeKey" to be one of the ids ${[...this.keys.keys()].join(', ')}`);
    if (![...ALGORITHMS.values()].includes(algorithm))
      refuse('needs "algorithm" to be sha256, sha384 or sha512');
    if (!Number.isInteger(sealIntervalMs) || sealIntervalMs < 0 || sealIntervalMs > MAX_INTERVAL) {
      refuse(`needs "sealIntervalMs" to be a whole number from 0 to ${MAX_INTERVAL}`);
    }
    this.activeKey = activeKey;
    this.algorithm = algorithm;
    this.sealIntervalMs = sealIntervalMs;
  }

  sign(message: string): string {
    return hmac(this.algorithm, this.keys.get(this.activeKey) as KeyObject, message);
  }

  check(keyId: string, message: string, signature: string): Verdict {
    const key = this.keys.get(keyId);
    if (!key) return 'unknown_key';
    const given = Buffer.from(signature);
    const algorithm = ALGORITHMS.get(given.length);
    return algorithm && timingSafeEqual(given, Buffer.from(hmac(algorithm, key, message)))
      ? 'valid'
      : 'invalid';
  }
}

function hmac(algorithm: string, key: KeyObject, message: string): string {
  return createHmac(algorithm, key).update(message).digest('base64url');
}

function keyOf(id: string, secret: unknown): KeyObject {
  // An id must be shorter than any secret, so that a secret given as an id is never printed.
  if (!KEY_ID.test(id))
    refuse('needs the ids of "keys" to be up to 31 letters, digits, dots, dashes or underscores');
  if (typeof secret !== 'string' && !(secret instanceof Uint8Array))
    refuse(`has no secret for the key "${id}"`);
  const bytes = Buffer.from(secret as string);
  if (bytes.length < MIN_KEY_BYTES) {
    refuse(
      `needs the key "${id}" to have ${MIN_KEY_BYTES} bytes or more. Make one with \`openssl rand -base64 32\``,
    );
  }
  return createSecretKey(bytes);
}

function refuse(problem: string): never {
  throw new AuditTrailError(`AuditTrailModule: "integrity" ${problem}.`);
}
