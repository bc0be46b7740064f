import type { DeliverySettings } from './delivery-options.js';

/** A receiver that asks for more than this has made a mistake. */
const MAX_RETRY_AFTER_MS = 3_600_000;

/** Doubles with each failure up to a cap. Half of it is random, so that senders drift apart. */
export function backoffOf(
  failures: number,
  retryAfterMs: number | undefined,
  { minBackoffMs, maxBackoffMs }: DeliverySettings,
): number {
  const ceiling = Math.min(maxBackoffMs, minBackoffMs * 2 ** (failures - 1));
  const asked = Math.min(Number(retryAfterMs) || 0, MAX_RETRY_AFTER_MS);
  return Math.max(asked, (ceiling * (1 + Math.random())) / 2);
}
