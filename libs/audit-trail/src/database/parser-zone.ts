import type { ColumnMetadata, Zone } from '../metadata/column.js';
import { fixedZone } from '../metadata/instants.js';

const MAX_OFFSET = 24 * 3_600_000;
const UTC = fixedZone('Z');

/**
 * The zone in which the application's type parser reads times. If the parser gives no instant, such
 * as text without an offset, the zone in which the driver writes is used.
 */
export function zoneOfParser(
  parse: (wallTime: string, column: ColumnMetadata) => unknown,
  writeZone: Zone,
): Zone {
  return (wallTime, column) => {
    try {
      const time = timeIn(parse(wallTime, column));
      if (Math.abs(time - UTC(wallTime, column)) < MAX_OFFSET) return time;
    } catch {
      // A parser that throws, or returns an object without a numeric value, must not fail the
      // write.
    }
    return writeZone(wallTime, column);
  };
}

/** Day.js, Luxon and Moment objects convert to epoch milliseconds, as a `Date` does. */
function timeIn(parsed: unknown): number {
  if (typeof parsed !== 'string') return Number(parsed);
  return /:\d\d(\.\d+)? ?(Z|UTC|[+-][\d:]+)$/.test(parsed) ? Date.parse(parsed) : NaN;
}
