export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const STEPS = [
  ...[1, 5, 15, 30].map((seconds) => seconds * SECOND),
  ...[1, 5, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 3, 6, 12].map((hours) => hours * HOUR),
  ...[1, 2, 7, 14, 30].map((days) => days * DAY),
];
const MAX_BARS = 72;

export interface Period {
  since: number;
  until: number;
  intervalMs: number;
}

/** Covers two instants with bars of a round length, which begin on the reader's hours and days. */
export function periodOver(first: number, last: number): Period {
  const span = Math.max(last - first, 0);
  const intervalMs =
    STEPS.find((step) => span / step < MAX_BARS) ?? Math.ceil(span / MAX_BARS / DAY) * DAY;
  const offset = new Date(last).getTimezoneOffset() * MINUTE;
  const unit = Math.min(intervalMs, DAY);
  const end = Math.floor((last - offset) / unit) * unit + offset + unit;
  const bars = Math.max(Math.ceil((end - first) / intervalMs), 1);
  return { since: end - bars * intervalMs, until: end - 1, intervalMs };
}
