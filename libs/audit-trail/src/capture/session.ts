import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../dialects/dialect.js';
import type { Link } from '../dialects/link.js';
import { AuditTrailError } from '../entry/audit-trail.error.js';
import { isRead } from '../sql/transaction-control.js';
import type { Batch } from './changes.js';
import type { RunnerFlags } from './internals.js';
import { TrackedConnection, type PooledTransactions } from './tracked-connection.js';
import { Transaction } from './transaction.js';
import { Turns } from './turns.js';
import type { Unit } from './unit.js';

/** A transaction that capture opened because the caller had none. */
export interface OwnTransaction {
  commit(): Promise<void>;
  rollBack(): Promise<void>;
}

/** One `save()`, `update()` or the like, with all that its listeners write. */
interface Call {
  /** Why the database ended the call's transaction. What the call had left must not run. */
  lost?: { error: unknown };
  /** The owner of the lost transaction has rolled it back, and its subscribers may write again. */
  isRolledBack?: boolean;
}

type Recorder = (batches: Batch[], runner: QueryRunner, transaction: Transaction) => Promise<void>;

/** Recording can itself write, through a voter or a contributor. This is where that must end. */
const MAX_ROUNDS = 25;

/** Runs the calls on one query runner one after another, and records each before it returns. */
export class Session {
  readonly turns = new Turns();
  /** The unit whose statements are running. */
  unit?: Unit;

  private readonly connection: TrackedConnection;
  private call?: Call;
  private hasOwnTransaction = false;
  private releasing?: Promise<void>;

  constructor(
    private readonly runner: QueryRunner,
    private readonly dialect: Dialect,
    pooled: PooledTransactions,
    private readonly record: Recorder,
  ) {
    this.connection = new TrackedConnection(runner, dialect, pooled, (error) => {
      if (this.call) this.call.lost = { error };
    });
  }

  async isInTransaction(): Promise<boolean> {
    await this.connection.connect();
    return this.connection.state.transaction !== undefined;
  }

  /** Runs one call of the application's. Its changes are recorded together before it returns. */
  asCall<T>(work: () => Promise<T>): Promise<T> {
    return this.turns.take(async () => {
      if (this.call) return work();
      this.call = {};
      let result: T;
      try {
        result = await work();
      } catch (error) {
        // The caller may catch this and commit what went before. A failure here forbids that.
        await this.endCall().catch(() => undefined);
        throw error;
      }
      await this.endCall();
      return result;
    });
  }

  /** Runs work in the open transaction, or in one of its own. */
  atomically<T>(work: (link: Link, transaction: Transaction<Batch>) => Promise<T>): Promise<T> {
    return this.asCall(async () => {
      const { own, link, transaction } = await this.enter();
      let result: T;
      try {
        result = await work(link, transaction);
      } catch (error) {
        await own?.rollBack();
        throw error;
      }
      await own?.commit();
      return result;
    });
  }

  /** Joins the open transaction, or opens one that the caller must end. */
  async enter(): Promise<{ own?: OwnTransaction; link: Link; transaction: Transaction<Batch> }> {
    const isInTransaction = await this.isInTransaction();
    if (this.call?.lost) throw this.call.lost.error;
    const own = isInTransaction ? undefined : await this.begin();
    const transaction = this.connection.state.transaction ?? new Transaction();
    return { own, link: this.dialect.linkTo(this.runner), transaction };
  }

  /** Every query on the runner passes here. */
  send<T>(text: string, query: () => Promise<T>): Promise<T> {
    const { turns, connection } = this;
    const isOutsider = () => !turns.isInside && !connection.isInside;
    // TypeORM refuses this one.
    if (this.releasing && isOutsider()) return query();
    // A read waits for no call. But if it failed in capture's own transaction, it would take a
    // write down with it that has nothing to do with it.
    const isIntruder = this.hasOwnTransaction && this.dialect.isPooled && isOutsider();
    if (isRead(text) && !isIntruder) return connection.send([], query);
    return turns.take(() => this.sendInTurn(text, query));
  }

  /**
   * Runs TypeORM's commit or rollback, for the level that was open when it was called. A nested
   * transaction that nobody awaits can begin while it waits, and would get the commit instead.
   */
  endTransaction(end: () => Promise<void>): Promise<void> {
    const isOutermost = this.flags.transactionDepth === 1 && this.dialect.isPooled;
    return this.turns.take(() => {
      if (isOutermost && this.flags.transactionDepth > 1) this.flags.transactionDepth = 1;
      return end();
    });
  }

  /**
   * Later work is refused at once, but the connection goes back to the pool only after the work
   * that has begun. The caller does not wait for that work, which may be waiting for its locks.
   */
  release(returnToPool: () => Promise<void>): Promise<void> {
    const { turns, connection } = this;
    // `DataSource.destroy()` calls release() until the connection is back.
    if (this.releasing) return turns.isInside ? Promise.resolve() : this.releasing;
    if (this.runner.isReleased || !this.dialect.isPooled) return returnToPool();

    const isBusy = turns.isBusy || connection.isBusy;
    connection.drain();
    this.releasing = turns.take(() => connection.release(returnToPool));
    if (!isBusy) return this.releasing;
    this.releasing.catch(() => undefined);
    return Promise.resolve();
  }

  /** Records what has changed so far. Later changes of the same rows get entries of their own. */
  async flush(): Promise<void> {
    const { state } = this.connection;
    const { transaction } = state;
    for (let round = 0; transaction?.hasPending && state.phase.name === 'open'; round++) {
      await transaction.drain((batches) => {
        if (round < MAX_ROUNDS) return this.record(batches, this.runner, transaction);
        throw new AuditTrailError(
          'Recording never ends: a voter or a contributor writes to an audited entity each ' +
            'time that it runs. Move that write into AuditContext.withoutAuditing().',
        );
      });
    }
  }

  private get flags(): RunnerFlags {
    return this.runner as unknown as RunnerFlags;
  }

  private async sendInTurn<T>(text: string, query: () => Promise<T>): Promise<T> {
    const { connection } = this;
    await connection.connect();
    const controls = connection.state.controlsIn(text);
    if (controls.length === 0) return connection.send(controls, () => this.unlessLost(query));

    if (this.call?.lost && controls[0]?.verb === 'rollback') this.call.isRolledBack = true;
    const isCommit = controls[0]?.verb === 'commit';
    if (isCommit) await this.flush();
    const { transaction } = connection.state;
    if (isCommit) transaction?.assertAllRecorded();
    const sending = connection.send(controls, query).then(async (result) => {
      const next = connection.state.transaction;
      if (next !== transaction) await transaction?.finish({ isLinkFree: !next });
      return result;
    });
    if (isCommit) transaction?.committing(sending);
    return sending;
  }

  /** After a deadlock in a read that overlapped, MariaDB would commit the rest of a call as it came. */
  private unlessLost<T>(query: () => Promise<T>): Promise<T> {
    if (this.call?.lost && !this.call.isRolledBack) throw this.call.lost.error;
    return query();
  }

  /** The application's subscribers do not hear of this transaction. */
  private async begin(): Promise<OwnTransaction> {
    const { runner, connection, turns, flags } = this;
    const { isTransactionActive, transactionDepth } = flags;
    const leave = () => {
      this.hasOwnTransaction = false;
      Object.assign(flags, { isTransactionActive, transactionDepth });
    };
    const rollBack = () =>
      turns.take(async () => {
        if (connection.state.transaction) await connection.rollBack();
        leave();
      });

    this.hasOwnTransaction = true;
    await runner.query(this.dialect.begin).catch(async (error: unknown) => {
      await rollBack();
      throw error;
    });
    const { transaction } = connection.state;
    // TypeORM must nest whatever a listener or a voter starts meanwhile.
    Object.assign(flags, { isTransactionActive: true, transactionDepth: 1 });

    const commit = () =>
      turns.take(async () => {
        try {
          await runner.query('COMMIT');
        } finally {
          await (transaction?.hasCommitted ? leave() : rollBack());
        }
        if (transaction?.hasCommitted) return;
        throw new AuditTrailError(
          'The write was rolled back, because a statement of a listener, a voter or a ' +
            'contributor failed in its transaction. Run what may fail in manager.transaction().',
        );
      });
    return { commit, rollBack };
  }

  private endCall(): Promise<void> {
    // Behind the statements that a failed call has left in the queue.
    return this.turns.take(async () => {
      try {
        await this.flush();
      } finally {
        this.call = undefined;
      }
    });
  }
}
