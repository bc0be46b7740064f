import { setTimeout as pause } from 'node:timers/promises';
import { Logger } from '@nestjs/common';
import type { DataSource, QueryRunner } from 'typeorm';
import type { Dialect } from '../../../database/dialect.js';
import { withRunner } from '../../../database/runners.js';
import { reasonOf } from '../../../errors/reason.js';
import { sql } from '../../../sql/sql.js';
import type { Sessions, Transact } from '../../../transactions/sessions.js';
import type { Journal } from '../journal.js';
import { isComposing, outsideRequests } from './drain-scope.js';
import type { Drain, IncompleteTable } from './drain.js';

interface SchedulerParts {
  dataSource: DataSource;
  dialect: Dialect;
  sessions: Pick<Sessions, 'transact' | 'autocommit' | 'of' | 'pooledTransactions'>;
  journal: Journal;
  drain: Drain;
  /** Records the rows that the log has, and that a table has lost. False if a writer was in the way. */
  reconcileLost: (table: IncompleteTable) => Promise<boolean>;
}

interface Pool {
  totalCount: number;
  idleCount: number;
  waitingCount: number;
  options: { max: number };
}

/** How often `poll()` is called. */
export const POLL_MS = 200;
/** How long other clients' changes wait for a poll, and how long a read waits for those. */
const OTHERS_MS = 1000;
const MAX_SPARED_MS = 30_000;
const UNDEFINED_TABLE = '42P01';

/** Decides when the journal is drained, and on which connection. A process runs one drain at a time. */
export class DrainScheduler {
  /** There is a journal, and this instance records. */
  isOn = false;
  /** Counts the statements of this process that may have written, and those of them that are drained. */
  private readonly writes = { made: 0, drained: 0 };
  private running: Promise<unknown> = Promise.resolve();
  private next?: Promise<void>;
  private polling?: Promise<void>;
  private polls = 0;
  private readonly pooled = { seen: 0, sparedUntil: 0, lastPoll: 0 };
  private failure?: string;

  constructor(private readonly parts: SchedulerParts) {}

  noteWrite(): void {
    this.writes.made++;
  }

  /** Only `close()` waits for a poll, which may itself be waiting for a connection. */
  poll(): void {
    if (this.polling) return;
    const isDue = this.polls++ % (OTHERS_MS / POLL_MS) === 0;
    if (!this.isOn || !(isDue || this.hasOwnWrites) || this.sparesPooledTransaction()) return;
    this.polling = this.logging(async () => {
      await this.shared();
      if (isDue && this.isOn) await this.unlessRemoved(() => this.reconcileIncomplete());
    }).finally(() => (this.polling = undefined));
  }

  /**
   * Resolves when all that has committed has its entries. So have the changes of the transaction
   * that is open on the caller's runner.
   */
  async catchUp(runner?: QueryRunner): Promise<void> {
    if (!this.isOn || isComposing()) return;
    if (!runner && (await this.drainedInPooledTransaction())) return;
    await this.committed(runner);
    if (runner) await this.uncommitted(runner);
  }

  /** Like `catchUp()`, but the log can still be read during an outage, or beside another client's backlog. */
  async beforeRead(runner?: QueryRunner): Promise<void> {
    if (!this.isOn || isComposing()) return;
    if (!runner && (await this.drainedInPooledTransaction())) return;
    if (runner && !(await this.hasConnectionBeside(runner))) {
      await this.onRunner(runner, { isOwn: false });
      return this.uncommitted(runner);
    }
    const mustWait = this.hasOwnWrites || !!runner?.isTransactionActive;
    const drained = this.logging(() => this.shared());
    await (mustWait ? drained : endsWithin(OTHERS_MS, drained));
    if (runner) await this.uncommitted(runner);
  }

  /** What is left stays in the journal, for the next instance. */
  async close(): Promise<void> {
    const finishing = this.finish();
    // A runner that the application never releases keeps its connection until the data source closes.
    while (!(await endsWithin(OTHERS_MS, finishing))) if (this.isPoolExhausted) return;
  }

  private async finish(): Promise<void> {
    await this.polling;
    if (this.hasOwnWrites && this.parts.dataSource.isInitialized)
      await this.logging(() => this.catchUp());
    await this.running;
  }

  private get pool(): Pool {
    return (this.parts.dataSource.driver as unknown as { master: Pool }).master;
  }

  private get isPoolExhausted(): boolean {
    return !this.parts.dataSource.isInitialized || this.pool.waitingCount > 0;
  }

  private get hasOwnWrites(): boolean {
    return this.writes.drained < this.writes.made;
  }

  /** Callers that each hold a connection must not all wait for another. */
  private async hasConnectionBeside(runner: QueryRunner): Promise<boolean> {
    await runner.connect();
    const { pool } = this;
    if (pool.idleCount + pool.options.max - pool.totalCount <= pool.waitingCount) return false;
    if (!runner.isTransactionActive) return true;
    // Behind the driver's pool may be a smaller one, such as PgBouncer's, which only an answer shows.
    const ask = () => this.parts.sessions.autocommit((connection) => connection.run(sql`SELECT`));
    return endsWithin(
      OTHERS_MS,
      outsideRequests(ask).catch(() => undefined),
    );
  }

  /** Code that leaves a raw BEGIN in the pool counts on getting that connection next, so a poll waits a while. */
  private sparesPooledTransaction(): boolean {
    const { pooled, polls } = this;
    const { pooledTransactions } = this.parts.sessions;
    if (pooledTransactions > pooled.seen) pooled.sparedUntil = polls + OTHERS_MS / POLL_MS;
    pooled.seen = pooledTransactions;
    if (polls < Math.min(pooled.sparedUntil, pooled.lastPoll + MAX_SPARED_MS / POLL_MS))
      return true;
    pooled.lastPoll = polls;
    return false;
  }

  /** A test suite may keep its one connection in a transaction, which every caller then is in. */
  private async drainedInPooledTransaction(): Promise<boolean> {
    const { dataSource, sessions } = this.parts;
    if (sessions.pooledTransactions === 0) return false;
    return withRunner(dataSource, undefined, async (runner) => {
      const isInTransaction = await sessions.of(runner).isInTransaction();
      if (isInTransaction) await this.onRunner(runner, { isOwn: false });
      return isInTransaction;
    });
  }

  private async committed(runner?: QueryRunner): Promise<void> {
    if (!runner || (await this.hasConnectionBeside(runner))) return this.shared();
    await this.onRunner(runner, { isOwn: false });
  }

  private async uncommitted(runner: QueryRunner): Promise<void> {
    if (await this.parts.sessions.of(runner).isInTransaction())
      await this.onRunner(runner, { isOwn: true });
  }

  private async onRunner(runner: QueryRunner, { isOwn }: { isOwn: boolean }): Promise<void> {
    const { dialect, sessions, journal, drain } = this.parts;
    const connection = dialect.connectionOf(runner);
    if (!(await journal.mayDrain(connection))) return;
    const last = await drain.lastWaiting(connection, isOwn);
    if (last === undefined) return;
    const session = sessions.of(runner);
    const transact: Transact = (work) => session.atomically(work);
    const isJoining = await session.isInTransaction();
    if (isJoining && !isOwn && !(await transact(() => journal.lockUnlessOutdated(connection))))
      return;
    await drain.upTo(last, isJoining ? transact : this.readCommitted(transact), { isOwn });
  }

  /** Each statement must see what the drain before it has committed, whatever the default level. */
  private readCommitted(transact: Transact): Transact {
    const { readCommitted } = this.parts.dialect.syntax;
    return (work) =>
      transact(async (current) => {
        if (readCommitted) await current.connection.run(readCommitted, { mayWait: true });
        return work(current);
      });
  }

  /** Joins the next drain, since the running one may have begun before the caller's commit. */
  private shared(): Promise<void> {
    return (this.next ??= outsideRequests(() => {
      const run = this.running.then(() => {
        this.next = undefined;
        return this.run();
      });
      this.running = run.catch(() => undefined);
      return run;
    }));
  }

  private async run(): Promise<void> {
    const { sessions, drain } = this.parts;
    const { made } = this.writes;
    await this.unlessRemoved(async () => {
      const last = await sessions.autocommit((connection) => drain.lastWaiting(connection));
      if (last !== undefined) await drain.upTo(last, this.readCommitted(sessions.transact));
    });
    this.writes.drained = made;
    this.failure = undefined;
  }

  /** The journal goes with the triggers, once it is empty, and that can happen at any moment. */
  private async unlessRemoved(work: () => Promise<void>): Promise<void> {
    const { sessions, journal } = this.parts;
    try {
      await work();
    } catch (error) {
      const isMissing = (error as { code?: string }).code === UNDEFINED_TABLE;
      if (!isMissing || (await sessions.autocommit((each) => journal.exists(each)))) throw error;
      this.isOn = false;
    }
  }

  /** Each mark stays until its table is reconciled, so a crash loses none. */
  private async reconcileIncomplete(): Promise<void> {
    const { sessions, journal, drain, reconcileLost } = this.parts;
    for (const { id, ...table } of await sessions.autocommit((each) => drain.incomplete(each))) {
      if (!(await reconcileLost(table))) continue;
      await sessions.autocommit((connection) => journal.delete(connection, [id]));
    }
  }

  /** An outage is logged once, however many attempts fail. */
  private async logging(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      const reason = reasonOf(error);
      if (reason === this.failure || !this.parts.dataSource.isInitialized) return;
      this.failure = reason;
      new Logger('AuditTrail').error(
        `Changes wait in the journal, as their entries could not be stored: ${reason}`,
      );
    }
  }
}

/** Waits for some work, but no longer than this. */
async function endsWithin(milliseconds: number, work: Promise<unknown>): Promise<boolean> {
  const timeout = new AbortController();
  try {
    return await Promise.race([work.then(() => true), pause(milliseconds, false, timeout)]);
  } finally {
    timeout.abort();
  }
}
