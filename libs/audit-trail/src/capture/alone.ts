import { setTimeout as pause } from 'node:timers/promises';
import { AuditTrailError } from '../entry/audit-trail.error.js';
import type { Capture } from './capture.js';
import { withRunner } from './runners.js';
import type { Unit } from './unit.js';

/** Runs work in a transaction that has committed when it returns. */
export type Transact = <T>(work: (unit: Unit) => Promise<T>) => Promise<T>;

const PAUSE_MS = 10;
const MAX_PAUSES = 1000;

/** On SQLite's one connection, this waits for others' transactions, which could roll the work back. */
export function transactorOf(capture: Capture): Transact {
  return (work) =>
    withRunner(capture.dataSource, undefined, async (runner) => {
      const session = capture.sessionOf(runner);
      for (let pauses = 0; pauses < MAX_PAUSES; pauses++) {
        const done = await session.asCall(async () =>
          session.inTransaction ? undefined : { result: await capture.inUnit(runner, work) },
        );
        if (done) return done.result;
        await pause(PAUSE_MS);
      }
      throw new AuditTrailError(
        'Sealing, purging and erasing need a transaction of their own, but the one connection has ' +
          'been inside another for ten seconds. Call them outside transactions.',
      );
    });
}
