import type { AuditAction } from '../entry/audit-entry.js';
import { show } from '../validation/checks.js';
import { AuditQueryError } from './audit-query.error.js';

/** A time from `since` to `until`, both included, cut into intervals that begin at `since`. */
export interface AuditPeriod {
  since: Date;
  until: Date;
  intervalMs: number;
}

/** How many entries there are from `start` up to the next interval's. */
export interface IntervalCount {
  start: Date;
  count: number;
  /** An action without entries is left out. */
  byAction: Partial<Record<AuditAction, number>>;
}

const MAX_INTERVALS = 1000;

/** The intervals of a period, with nothing counted yet. */
export function intervalsOf({ since, until, intervalMs }: AuditPeriod): IntervalCount[] {
  if (!Number.isSafeInteger(intervalMs) || intervalMs < 1) {
    throw new AuditQueryError(
      'intervalMs',
      `must be a whole number, 1 or more, but is ${show(intervalMs)}.`,
    );
  }
  if (until < since) throw new AuditQueryError('until', 'must not be before "since".');
  const length = Math.floor((until.getTime() - since.getTime()) / intervalMs) + 1;
  if (length > MAX_INTERVALS) {
    throw new AuditQueryError(
      'intervalMs',
      `must cut the period into at most ${MAX_INTERVALS} intervals, but cuts it into ${length}.`,
    );
  }
  return Array.from({ length }, (_, index) => ({
    start: new Date(since.getTime() + index * intervalMs),
    count: 0,
    byAction: {},
  }));
}
