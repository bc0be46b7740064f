import { AuditTrailError } from '../errors/audit-trail.error.js';
import { anything, checkOptions, milliseconds, wholeNumber } from '../validation/checks.js';

export interface DeliveryOptions {
  /** How often new entries are looked for. 0 leaves that to `flush()`. Default: a second. */
  intervalMs?: number;
  /** The most entries in one `send()`. Default: 100. */
  batchSize?: number;
  /** The wait after a first failure, which doubles with each further one. Default: a second. */
  minBackoffMs?: number;
  /** Default: five minutes. */
  maxBackoffMs?: number;
  /** How long after a delivering instance dies another takes over. Default: 15 seconds. */
  leaseMs?: number;
}

export interface DeferredOptions {
  /** Beyond this many waiting entries, writers have to wait. Default: 10,000. */
  maxEntries?: number;
  /** How long an entry waits for others to be written with. Default: 50. */
  delayMs?: number;
  /** How long a writer or a shutdown waits for a database that takes no entries. Default: 10,000. */
  timeoutMs?: number;
}

export interface ReceiverOptions {
  /** The senders' secret. While it is being changed, give the old one and the new one. */
  secret: string | string[];
  /** Default: 16 MiB. */
  maxBodyBytes?: number;
}

export type DeliverySettings = Required<DeliveryOptions>;

export function deliverySettingsFrom(options: DeliveryOptions = {}): DeliverySettings {
  checkOptions('The option "delivery"', options, {
    intervalMs: milliseconds(0),
    batchSize: wholeNumber(1, 10_000),
    minBackoffMs: milliseconds(1),
    maxBackoffMs: milliseconds(1),
    leaseMs: milliseconds(100),
  });
  const { intervalMs = 1000, batchSize = 100, leaseMs = 15_000 } = options;
  const { minBackoffMs = 1000, maxBackoffMs = 300_000 } = options;
  return { intervalMs, batchSize, minBackoffMs, maxBackoffMs, leaseMs };
}

export function deferredSettingsFrom(options: DeferredOptions = {}): Required<DeferredOptions> {
  checkOptions('The option "deferred"', options, {
    maxEntries: wholeNumber(1, 10_000_000),
    delayMs: milliseconds(0),
    timeoutMs: milliseconds(0),
  });
  const { maxEntries = 10_000, delayMs = 50, timeoutMs = 10_000 } = options;
  return { maxEntries, delayMs, timeoutMs };
}

/** No message here shows a value, as a secret may have been put in the wrong place. */
export function receiverSettingsFrom(options: ReceiverOptions) {
  const secrets = [options?.secret].flat();
  if (secrets.length === 0 || secrets.some((secret) => typeof secret !== 'string' || !secret))
    throw new AuditTrailError('The option "receiver" needs a "secret": a text, or a list of them.');
  checkOptions('The option "receiver"', options, {
    secret: anything,
    maxBodyBytes: wholeNumber(1, 2 ** 28),
  });
  return { secrets, maxBodyBytes: options.maxBodyBytes ?? 16 * 2 ** 20 };
}
