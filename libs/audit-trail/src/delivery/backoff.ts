import type { DeliverySettings } from './delivery-options.js';

/** Caps `Retry-After`, so that a receiver's mistake cannot stop delivery for long. */
const MAX_RETRY_AFTER_MS = 3_600_000;

/** Exponential backoff with a cap. Half of it is jitter, so that senders do not retry together. */
export function backoffOf(
  failures: number,
  retryAfterMs: number | undefined,
  { minBackoffMs, maxBackoffMs }: DeliverySettings,
): number {
  const ceiling = Math.min(maxBackoffMs, minBackoffMs * 2 ** (failures - 1));
  const requested = Math.min(Number(retryAfterMs) || 0, MAX_RETRY_AFTER_MS);
  return Math.max(requested, (ceiling * (1 + Math.random())) / 2);
}
