import { QueryRunnerAlreadyReleasedError, type QueryRunner } from 'typeorm';
import type { Dialect } from '../database/dialect.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { raw } from '../sql/sql.js';
import { isRead } from '../sql/transaction-control.js';
import { OperationQueue } from './operation-queue.js';
import { OwnTransaction } from './own-transaction.js';
import { TrackedConnection, type PooledTransactions } from './tracked-connection.js';
import { Transaction } from './transaction.js';
import type { ConnectionMutex } from './connection-mutex.js';
import type { RunnerState } from './runner-state.js';

/** One `save()`, `update()` or the like, with all that its listeners write. */
interface OrmOperation {
  /** It is a `save()` or a `remove()`, which takes several statements and runs subscribers between them. */
  isSave: boolean;
  /** Stands for the changes that are recorded together, and is replaced when they are. */
  changes: object;
  /** Whether it has written since the last rollback. */
  hasWritten?: boolean;
  /** Why the database ended the operation's transaction. Its remaining statements must not run. */
  lost?: { error: unknown };
  /** The owner of the lost transaction has rolled it back, and its subscribers may write again. */
  isRolledBack?: boolean;
}

/** A connection, and the transaction that is open on it. */
export interface InTransaction<Changes = unknown> {
  connection: SqlConnection;
  transaction: Transaction<Changes>;
}

/** What the sessions of one data source have in common. */
export interface SessionParts<Changes> {
  dialect: Dialect;
  runnerState: RunnerState;
  pooled: PooledTransactions;
  /** The name of the table that recording writes to. */
  entryTable: string;
  /** Takes the changes that have piled up in a transaction: when an operation ends, and before a commit. */
  record(changes: Changes[], runner: QueryRunner, transaction: Transaction): Promise<void>;
}

/** Recording can itself write, through a voter or a contributor. This limits the recursion. */
const MAX_ROUNDS = 25;

/** Runs the operations on one query runner one after another, and has each recorded before it returns. */
export class Session<Changes = unknown, Unit = unknown> {
  readonly mutex: ConnectionMutex;
  /** The unit of work whose statements are running. */
  unit?: Unit;

  /** The library has taken this runner for its own tables. */
  isForUpkeep = false;
  private readonly connection: TrackedConnection;
  private readonly queue: OperationQueue;
  private operation?: OrmOperation;
  private own?: OwnTransaction;
  private releasing?: Promise<void>;
  /** The last transaction on the runner has ended in a rollback. */
  private isAfterRollback = false;
  /** A SAVEPOINT has failed for an earlier write's entry, which it took along. */
  private hasFailedToNest = false;

  constructor(
    private readonly runner: QueryRunner,
    private readonly parts: SessionParts<Changes>,
  ) {
    const { dialect, pooled, runnerState } = parts;
    this.connection = new TrackedConnection(runner, dialect, pooled, runnerState, (error) => {
      if (this.operation) this.operation.lost = { error };
    });
    this.queue = new OperationQueue(this.connection, () => !this.unit && !this.own?.isOpen);
    this.mutex = this.queue.mutex;
  }

  get transaction(): Transaction | undefined {
    return this.connection.state.transaction;
  }

  /** The same object for the calling code's statements whose changes are merged, if they are. */
  get recordedTogether(): object | undefined {
    return this.mutex.isInside ? this.operation?.changes : undefined;
  }

  async isInTransaction(): Promise<boolean> {
    await this.connection.connect();
    return this.connection.state.transaction !== undefined;
  }

  /**
   * Runs one operation of the application's. Its changes are recorded together before it returns.
   * @param isSave A `save()` or a `remove()` runs TypeORM's subscribers, which may wait for other operations.
   */
  runOperation<T>(work: () => Promise<T>, isSave = false): Promise<T> {
    return this.mutex.runExclusive(async () => {
      if (this.operation) return work();
      this.operation = { isSave, changes: {} };
      let result: T;
      try {
        result = await work();
      } catch (error) {
        // The caller may catch this and commit what went before. A failure here forbids that.
        await this.endOperation().catch(() => undefined);
        throw error;
      }
      await this.endOperation();
      return result;
    }, isSave);
  }

  /** Runs work in the open transaction, or in one of its own. */
  atomically<T>(work: (current: InTransaction<Changes>) => Promise<T>): Promise<T> {
    return this.runOperation(async () => {
      const { own, connection, transaction } = await this.enter();
      let result: T;
      try {
        result = await work({ connection, transaction });
      } catch (error) {
        await own?.rollBack();
        throw error;
      }
      await own?.commit();
      return result;
    });
  }

  /** Joins the open transaction, or opens one that the caller must end. */
  async enter(): Promise<InTransaction<Changes> & { own?: OwnTransaction }> {
    if (!this.connection.isConnected) await this.connection.connect();
    const isInTransaction = this.transaction !== undefined;
    if (this.operation?.lost) throw this.operation.lost.error;
    this.refuseUnderTableLock(isInTransaction);
    const own = isInTransaction
      ? undefined
      : new OwnTransaction(this.runner, this.connection, this.mutex, this.parts.runnerState);
    const { dialect } = this.parts;
    const connection = dialect.connectionOf(this.runner);
    const begin = () => connection.run(raw(dialect.syntax.begin), { mayWait: true });
    if (own) await (this.own = own).begin(begin);
    const transaction = (this.connection.state.transaction ??
      new Transaction()) as Transaction<Changes>;
    return { own, connection, transaction };
  }

  /** Runs a statement of the application's, which acquires the mutex itself. */
  write<T>(work: () => Promise<T>): Promise<T> {
    return this.queue.write(work);
  }

  /** Every query on the runner passes here. */
  send<T>(text: string, query: () => Promise<T>): Promise<T> {
    const { queue } = this;
    // The runner is released, so TypeORM refuses this query.
    if (this.releasing && !queue.isInside) return query();
    if (isRead(text)) return queue.read(query);
    return queue.write(() => queue.mutex.runExclusive(() => this.sendExclusively(text, query)));
  }

  /** Runs TypeORM's `startTransaction()`, which reads and sets the runner's flags around its SQL. */
  startTransaction(start: () => Promise<void>): Promise<void> {
    return this.mutex.runExclusive(async () => {
      const { runner, parts } = this;
      const depth = parts.runnerState.depthOf(runner);
      try {
        await start();
      } catch (error) {
        if (this.transaction?.hasUnrecorded) {
          parts.runnerState.setDepth(runner, depth);
          this.hasFailedToNest = true;
        }
        throw error;
      }
    }, true);
  }

  /**
   * Runs TypeORM's commit or rollback, for the level that was open when it was called. A nested
   * transaction that nobody awaits can begin while it waits, and would get the commit instead.
   */
  endTransaction(end: () => Promise<void>, verb: 'commit' | 'rollback'): Promise<void> {
    const { runner } = this;
    const { runnerState } = this.parts;
    const isOutermost = runnerState.depthOf(runner) === 1 && this.parts.dialect.isPooled;
    const { hasFailedToNest } = this;
    this.hasFailedToNest = false;
    // TypeORM would end the enclosing transaction, whose remaining statements would then each commit.
    if (hasFailedToNest && verb === 'rollback') return Promise.resolve();
    return this.mutex.runExclusive(async () => {
      if (isOutermost && runnerState.depthOf(runner) > 1) runnerState.setDepth(runner, 1);
      const depth = runnerState.depthOf(runner);
      try {
        await end();
      } catch (error) {
        // TypeORM 0.3.20 counts a savepoint as released even if that fails, with the same outcome.
        if (verb === 'commit' && depth > 1 && this.transaction) runnerState.setDepth(runner, depth);
        throw error;
      }
    }, true);
  }

  /**
   * Later work is refused at once, but the connection goes back to the pool only after the work
   * that has begun. The caller does not wait for that work, which may be waiting for its locks.
   */
  release(returnToPool: () => Promise<void>): Promise<void> {
    const { mutex, connection } = this;
    // `DataSource.destroy()` calls release() until the connection is back.
    if (this.releasing) return mutex.isInside ? Promise.resolve() : this.releasing;
    if (this.runner.isReleased || !this.parts.dialect.isPooled) return returnToPool();

    const isBusy = mutex.isBusy || connection.isBusy;
    connection.drain();
    this.releasing = mutex.runExclusive(() => connection.release(returnToPool));
    if (!isBusy) return this.releasing;
    this.releasing.catch(() => undefined);
    return Promise.resolve();
  }

  /** Records what has changed so far. Later changes of the same rows get entries of their own. */
  async flush(): Promise<void> {
    const { state } = this.connection;
    const transaction = state.transaction as Transaction<Changes> | undefined;
    for (let round = 0; transaction?.hasPending && state.phase.name === 'open'; round++) {
      await transaction.drain((changes) => {
        if (round < MAX_ROUNDS) return this.parts.record(changes, this.runner, transaction);
        throw new AuditTrailError(
          'Recording never ends: a voter or a contributor writes to an audited entity each ' +
            'time that it runs. Move that write into AuditContext.withoutAuditing().',
        );
      });
      if (this.operation) this.operation.changes = {};
    }
  }

  private async sendExclusively<T>(text: string, query: () => Promise<T>): Promise<T> {
    const { connection } = this;
    if (!connection.isConnected) await connection.connect();
    const controls = connection.state.controlsIn(text);
    if (controls.length === 0) {
      this.refuseSaveAfterRollback();
      if (this.operation) this.operation.hasWritten = true;
      return connection.send(controls, () => this.unlessLost(query));
    }

    if (this.operation?.lost && controls[0]?.verb === 'rollback')
      this.operation.isRolledBack = true;
    const isCommit = controls[0]?.verb === 'commit';
    // A read that nobody awaits may be taking an entry along, and fail for it.
    if (isCommit && connection.isBusy) await connection.idle();
    if (isCommit && this.transaction?.hasPending) await this.flush();
    const { transaction } = connection.state;
    if (isCommit) transaction?.assertAllRecorded();
    const sending = connection.send(controls, query).then(async (result) => {
      const next = connection.state.transaction;
      if (!transaction || next === transaction) return result;
      this.isAfterRollback = !transaction.hasCommitted;
      if (this.operation && this.isAfterRollback) this.operation.hasWritten = false;
      if (transaction.isUnfinished) await transaction.finish({ isConnectionFree: !next });
      return result;
    });
    if (isCommit) transaction?.committing(sending);
    return sending;
  }

  /**
   * A `save()` that is left over from a rolled-back transaction would commit half of that work by
   * itself. Unaudited it fails, as the runner is released before its first write.
   */
  private refuseSaveAfterRollback(): void {
    const { operation } = this;
    if (this.releasing && this.isAfterRollback && operation?.isSave && !operation.hasWritten) {
      throw new QueryRunnerAlreadyReleasedError();
    }
  }

  /** A transaction of the library's would drop the lock, and the lock shuts out other tables. */
  private refuseUnderTableLock(isInTransaction: boolean): void {
    const { tableLock } = this.connection.state;
    const { entryTable } = this.parts;
    if (!tableLock) return;
    if (isInTransaction && tableLock.split(/\W+/).includes(entryTable.toLowerCase())) return;
    throw new AuditTrailError(
      'A write under LOCK TABLES cannot be recorded. Use a transaction with row locks, or set ' +
        `autocommit to 0 and also lock ${entryTable} for writing.`,
    );
  }

  /** After a deadlock in a read that overlapped, MariaDB would commit each further statement by itself. */
  private unlessLost<T>(query: () => Promise<T>): Promise<T> {
    if (this.operation?.lost && !this.operation.isRolledBack) throw this.operation.lost.error;
    return query();
  }

  private endOperation(): Promise<void> {
    if (!this.mutex.isBusy && !this.transaction?.hasPending) {
      this.operation = undefined;
      return Promise.resolve();
    }
    // Behind the statements that a failed operation has left in the queue.
    return this.mutex.runExclusive(async () => {
      try {
        await this.flush();
      } finally {
        this.operation = undefined;
      }
    });
  }
}
