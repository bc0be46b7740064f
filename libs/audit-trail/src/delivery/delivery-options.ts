import { checkOptions, mustBeInteger, mustBeMilliseconds } from '../validation/checks.js';

/** The module's option `delivery`. */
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

export type DeliverySettings = Required<DeliveryOptions>;

export function deliverySettingsFrom(options: DeliveryOptions = {}): DeliverySettings {
  checkOptions('The option "delivery"', options, {
    intervalMs: mustBeMilliseconds(0),
    batchSize: mustBeInteger(1, 10_000),
    minBackoffMs: mustBeMilliseconds(1),
    maxBackoffMs: mustBeMilliseconds(1),
    leaseMs: mustBeMilliseconds(100),
  });
  const { intervalMs = 1000, batchSize = 100, leaseMs = 15_000 } = options;
  const { minBackoffMs = 1000, maxBackoffMs = 300_000 } = options;
  return { intervalMs, batchSize, minBackoffMs, maxBackoffMs, leaseMs };
}
