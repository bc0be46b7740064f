/** A date without a time or a zone, as `2031-07-01`. Days compare correctly as text. */
export type Day = string;

/** The nights from `from` until the morning of `to`. */
export interface Period {
  from: Day;
  to: Day;
}

const DAY_MS = 86_400_000;

/** The day in UTC. */
export function dayOf(instant: Date): Day {
  return instant.toISOString().slice(0, 10);
}

export function addDays(day: Day, count: number): Day {
  return dayOf(new Date(Date.parse(day) + count * DAY_MS));
}

export function countNights({ from, to }: Period): number {
  return (Date.parse(to) - Date.parse(from)) / DAY_MS;
}

export function nightsOf(period: Period): Day[] {
  return Array.from({ length: countNights(period) }, (_, index) => addDays(period.from, index));
}
