import type { ColumnMetadata, Zone } from '../metadata/column.js';
import { fixedZone } from '../metadata/instants.js';

const MAX_OFFSET = 24 * 3_600_000;
const UTC = fixedZone('Z');

/**
 * The zone in which the application's parser reads. Where that gives no instant, such as text
 * without an offset, a stored time means what the driver has `written` it to mean.
 */
export function zoneOfParser(
  parse: (wallTime: string, column: ColumnMetadata) => unknown,
  written: Zone,
): Zone {
  return (wallTime, column) => {
    try {
      const time = timeIn(parse(wallTime, column));
      if (Math.abs(time - UTC(wallTime, column)) < MAX_OFFSET) return time;
    } catch {
      // A parser that fails, or an object that is no number, must not fail the write.
    }
    return written(wallTime, column);
  };
}

/** The objects of Day.js, Luxon and Moment count as numbers, as a `Date` does. */
function timeIn(parsed: unknown): number {
  if (typeof parsed !== 'string') return Number(parsed);
  return /:\d\d(\.\d+)? ?(Z|UTC|[+-][\d:]+)$/.test(parsed) ? Date.parse(parsed) : NaN;
}
