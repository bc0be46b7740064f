import { setTimeout as pause } from 'node:timers/promises';
import type { DataSource, QueryRunner } from 'typeorm';
import { withRunner } from '../database/runners.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { transactionControlsIn } from '../sql/transaction-control.js';
import { Session, type InTransaction, type SessionParts } from './session.js';
import { PooledTransactions } from './tracked-connection.js';

/** Runs work in a transaction of its own, which has committed when it returns. */
export type Transact = <T>(work: (current: InTransaction) => Promise<T>) => Promise<T>;

/** Runs statements in no transaction, so that each sees only what has committed, and commits. */
export type Autocommit = <T>(work: (connection: SqlConnection) => Promise<T>) => Promise<T>;

const PAUSE_MS = 10;
const MAX_PAUSES = 1000;

/** The session of each query runner of one data source. */
export class Sessions<Changes = unknown, Unit = unknown> {
  private readonly byRunner = new WeakMap<QueryRunner, Session<Changes, Unit>>();
  private readonly untracked = new WeakSet<QueryRunner>();
  private readonly parts: SessionParts<Changes>;

  constructor(
    private readonly dataSource: DataSource,
    parts: Omit<SessionParts<Changes>, 'pooled'>,
  ) {
    this.parts = { ...parts, pooled: new PooledTransactions() };
  }

  readonly transact: Transact = (work) =>
    this.outsideTransactions((runner) => this.of(runner).atomically(work));

  readonly autocommit: Autocommit = (work) =>
    this.outsideTransactions((runner) => work(this.parts.dialect.connectionOf(runner)));

  /** Runs work in the transaction that is open on a caller's runner, or else in one of its own. */
  joinOrBegin<T>(
    given: QueryRunner | undefined,
    work: (current: InTransaction) => Promise<T>,
  ): Promise<T> {
    return withRunner(this.dataSource, given, (runner) => this.of(runner).atomically(work));
  }

  /** How often a connection has gone back to the pool inside the transaction of a raw BEGIN. */
  get pooledTransactions(): number {
    return this.parts.pooled.returns;
  }

  find(runner: QueryRunner): Session<Changes, Unit> | undefined {
    return this.byRunner.get(runner);
  }

  of(runner: QueryRunner): Session<Changes, Unit> {
    let session = this.byRunner.get(runner);
    if (!session) {
      this.untracked.delete(runner);
      this.byRunner.set(runner, (session = new Session(runner, this.parts)));
    }
    return session;
  }

  /** Whether a new query runner certainly has a connection to itself, with no transaction on it. */
  get startsClean(): boolean {
    return this.parts.dialect.isPooled && !this.parts.pooled.mayHoldAny;
  }

  /**
   * Lets the statements of a new runner pass without a session, until `of()` is asked for one. The
   * runner must serve one operation, and no other code may use it before that.
   */
  leaveUntracked(runner: QueryRunner): void {
    this.untracked.add(runner);
  }

  isUntracked(runner: QueryRunner): boolean {
    return this.untracked.has(runner);
  }

  /** The session that a statement must go through. Most reads and unaudited writes need none. */
  forStatement(runner: QueryRunner, text: string): Session<Changes, Unit> | undefined {
    if (this.untracked.has(runner)) return undefined;
    const isNeeded = this.parts.pooled.mayHoldAny || transactionControlsIn(text).length > 0;
    return isNeeded ? this.of(runner) : this.find(runner);
  }

  /** On SQLite's one connection, this waits for others' transactions, which could roll the work back. */
  private async outsideTransactions<T>(work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    for (let pauses = 0; pauses < MAX_PAUSES; pauses++) {
      const done = await withRunner(this.dataSource, undefined, (runner) => {
        const session = this.of(runner);
        session.isForUpkeep = this.parts.dialect.isPooled;
        return session.runOperation(async () =>
          (await session.isInTransaction()) ? undefined : { result: await work(runner) },
        );
      });
      if (done) return done.result;
      await pause(PAUSE_MS);
    }
    throw new AuditTrailError(
      'Sealing, purging, erasing, reconciling and delivering need a transaction of their own, but ' +
        'the one connection has been inside another for ten seconds. Call them outside transactions.',
    );
  }
}
