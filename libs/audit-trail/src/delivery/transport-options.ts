import { AuditTrailError } from '../errors/audit-trail.error.js';
import {
  acceptAnything,
  checkOptions,
  mustBe,
  mustBeDate,
  mustBeMilliseconds,
  type Check,
} from '../validation/checks.js';

/** What all built-in transports take. */
export interface BuiltInTransportOptions {
  /** Progress is stored under this name. Two transports of one kind need names of their own. */
  name?: string;
  /** Signs each body with HMAC-SHA256. */
  secret?: string;
  /** Skips the entries from before this time. It counts only when the name is first seen. */
  startAt?: Date;
  /** Default: 30 seconds. */
  timeoutMs?: number;
}

export const TRANSPORT_CHECKS = {
  name: mustBe(
    'up to 100 letters, digits, dots, colons, dashes or underscores',
    (value) => typeof value === 'string' && /^[\w.:-]{1,100}$/.test(value),
  ),
  startAt: mustBeDate,
  timeoutMs: mustBeMilliseconds(1),
};

export function checkTransportOptions(
  owner: string,
  options: BuiltInTransportOptions,
  checks: Record<string, Check>,
): void {
  checkOptions(owner, options, { ...TRANSPORT_CHECKS, secret: acceptAnything, ...checks });
  const { secret } = options;
  if (secret !== undefined && (typeof secret !== 'string' || secret === ''))
    throw new AuditTrailError(`${owner}: "secret" must be a text that is not empty.`);
}
