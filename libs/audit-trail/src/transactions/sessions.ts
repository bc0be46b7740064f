import { setTimeout as pause } from 'node:timers/promises';
import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../database/dialect.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { StatementCapture } from '../capture/statements/statement-capture.js';
import { withRunner } from '../database/runners.js';
import type { UnitOfWork } from '../capture/statements/unit-of-work.js';

/** Runs work in a transaction that has committed when it returns. */
export type Transact = <T>(work: (unit: UnitOfWork) => Promise<T>) => Promise<T>;

/** Runs statements in no transaction, so that each sees only what has committed, and commits. */
export type Autocommit = <T>(work: (connection: SqlConnection) => Promise<T>) => Promise<T>;

const PAUSE_MS = 10;
const MAX_PAUSES = 1000;

export function transactorOf(capture: StatementCapture): Transact {
  return (work) => runOutsideTransaction(capture, (runner) => capture.inUnit(runner, work));
}

export function autocommitterOf(capture: StatementCapture, dialect: Dialect): Autocommit {
  return (work) => runOutsideTransaction(capture, (runner) => work(dialect.connectionOf(runner)));
}

/** On SQLite's one connection, this waits for others' transactions, which could roll the work back. */
async function runOutsideTransaction<T>(
  capture: StatementCapture,
  work: (runner: QueryRunner) => Promise<T>,
): Promise<T> {
  for (let pauses = 0; pauses < MAX_PAUSES; pauses++) {
    const done = await withRunner(capture.dataSource, undefined, (runner) => {
      const session = capture.sessionOf(runner);
      return session.runOperation(async () =>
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
