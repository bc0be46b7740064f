import { Clock } from '../context/clock.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { show } from '../validation/checks.js';

/** A clock that stands still until it is told to move. */
export class FakeClock extends Clock {
  private time = 0;

  constructor(start: Date | string | number = '2030-01-01T00:00:00Z') {
    super();
    this.set(start);
  }

  now(): Date {
    return new Date(this.time);
  }

  set(instant: Date | string | number): void {
    const time = new Date(instant).getTime();
    if (Number.isNaN(time))
      throw new AuditTrailError(`FakeClock cannot be set to ${show(instant)}.`);
    this.time = time;
  }

  advance(milliseconds: number): void {
    if (!Number.isFinite(milliseconds)) {
      throw new AuditTrailError(
        `FakeClock advances by milliseconds, but got ${show(milliseconds)}.`,
      );
    }
    this.set(this.time + milliseconds);
  }
}
