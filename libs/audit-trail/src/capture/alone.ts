import { setTimeout as pause } from 'node:timers/promises';
import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../dialects/dialect.js';
import type { Link } from '../dialects/link.js';
import { AuditTrailError } from '../entry/audit-trail.error.js';
import type { Capture } from './capture.js';
import { withRunner } from './runners.js';
import type { Unit } from './unit.js';

/** Runs work in a transaction that has committed when it returns. */
export type Transact = <T>(work: (unit: Unit) => Promise<T>) => Promise<T>;

/** Runs statements in no transaction, so that each sees only what has committed, and commits. */
export type Autocommit = <T>(work: (link: Link) => Promise<T>) => Promise<T>;

const PAUSE_MS = 10;
const MAX_PAUSES = 1000;

export function transactorOf(capture: Capture): Transact {
  return (work) => alone(capture, (runner) => capture.inUnit(runner, work));
}

export function autocommitterOf(capture: Capture, dialect: Dialect): Autocommit {
  return (work) => alone(capture, (runner) => work(dialect.linkTo(runner)));
}

/** On SQLite's one connection, this waits for others' transactions, which could roll the work back. */
async function alone<T>(capture: Capture, work: (runner: QueryRunner) => Promise<T>): Promise<T> {
  for (let pauses = 0; pauses < MAX_PAUSES; pauses++) {
    const done = await withRunner(capture.dataSource, undefined, (runner) => {
      const session = capture.sessionOf(runner);
      return session.asCall(async () =>
        (await session.isInTransaction()) ? undefined : { result: await work(runner) },
      );
    });
    if (done) return done.result;
    await pause(PAUSE_MS);
  }
  throw new AuditTrailError(
    'Sealing, purging, erasing and delivering need a transaction of their own, but the one ' +
      'connection has been inside another for ten seconds. Call them outside transactions.',
  );
}
