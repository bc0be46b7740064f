import type { Column, Zone } from './column.js';

const INSTANT =
  /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d)?(?:\.(\d+))?(Z|[+-]\d\d:\d\d(?::\d\d)?)?$/;
const DAY = 86_400_000;

/** A time in parts. `wall` is its date and time to the second, counted as if they were in UTC. */
interface Parts {
  wall: number;
  fraction: string;
  offset?: string;
}

/** The zone with this offset: `Z`, `+05:30`, or empty for the process's own. */
export function fixedZone(offset: string): Zone {
  return (wallTime) => Date.parse(wallTime.replace(' ', 'T') + offset);
}

/**
 * Converts a stored time to its recorded value: UTC, to the millisecond, or with `precise` to the
 * microsecond. A wall time that daylight saving skips would equal a later one in UTC, so it keeps
 * its own digits and gets an offset.
 */
export function toInstant(text: string, column: Column, { precise = false } = {}): string {
  const parts = partsOf(text);
  // "infinity" and zero dates are not instants, and stay as they are.
  if (!parts) return text;
  const { wall, fraction, offset } = parts;
  const time = offset ? wall - millisecondsIn(offset) : read(column, wall);
  if (Number.isNaN(time)) return text;

  const digits = precise ? fraction.padEnd(6, '0') : fraction.padEnd(3, '0').slice(0, 3);
  const isSkipped = !offset && wallAt(column, time) !== wall;
  return isSkipped
    ? `${isoOf(wall)}.${digits}${offsetOf(wall - time)}`
    : `${isoOf(time)}.${digits}Z`;
}

/** The inverse of `toInstant`: the time as a column without a zone stores it, and its offset. */
export function toWallTime(instant: string, column: Column): [wallTime: string, offset: string] {
  const parts = partsOf(instant);
  if (!parts?.offset) return [instant, ''];
  const { fraction, offset } = parts;
  const time = parts.wall - millisecondsIn(offset);
  const wall = offset === 'Z' ? wallAt(column, time) : parts.wall;
  return [isoOf(wall).replace('T', ' ') + (fraction && `.${fraction}`), offsetOf(wall - time)];
}

/**
 * The wall time of an instant. If daylight saving gives two, this is the one that is not skipped.
 */
function wallAt(column: Column, time: number): number {
  const byOffsetAt = (wall: number) => time + wall - read(column, wall);
  const later = byOffsetAt(time + DAY);
  if (read(column, later) === time) return later;
  const earlier = byOffsetAt(time - DAY);
  if (read(column, earlier) === time) return earlier;
  // The second pass through an hour that daylight saving repeats.
  return Number.isNaN(later) ? time : later;
}

function read({ zone, metadata }: Column, wall: number): number {
  return Number.isNaN(wall) ? NaN : zone(isoOf(wall).replace('T', ' '), metadata);
}

function partsOf(text: string): Parts | undefined {
  const [, day, minutes, seconds = ':00', fraction = '', offset] = INSTANT.exec(text) ?? [];
  if (!day) return undefined;
  const wall = Date.parse(`${day}T${minutes}${seconds}Z`);
  // MariaDB can hold the 31st of February, which would read as a day in March.
  return !Number.isNaN(wall) && isoOf(wall).startsWith(day)
    ? { wall, fraction, offset }
    : undefined;
}

function isoOf(time: number): string {
  return new Date(time).toISOString().slice(0, -5);
}

function millisecondsIn(offset: string): number {
  if (offset === 'Z') return 0;
  const [hours = 0, minutes = 0, seconds = 0] = offset.slice(1).split(':').map(Number);
  return (offset.startsWith('-') ? -1000 : 1000) * (hours * 3600 + minutes * 60 + seconds);
}

/** Formats an offset. Seconds appear only if there are any, as in 19th-century local mean times. */
function offsetOf(milliseconds: number): string {
  const digits = isoOf(Math.abs(milliseconds)).slice(11).replace(/:00$/, '');
  return (milliseconds < 0 ? '-' : '+') + digits;
}
