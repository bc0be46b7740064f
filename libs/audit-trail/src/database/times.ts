import type { Column, Zone } from '../metadata/column.js';

/** How a database and its driver store times. */
export interface TimeRules {
  /** The time zone in which the driver reads a column that stores none. */
  readonly zone: Zone;
  /** A time with more digits than its column keeps is rounded. Otherwise it is truncated. */
  readonly areRounded: boolean;
  /** How many digits of a second a column keeps, of a time set by the application or the database. */
  digitsOf(column: Column, isByDatabase: boolean): number;
}
