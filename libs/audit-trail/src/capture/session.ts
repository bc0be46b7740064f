import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../dialects/dialect.js';
import type { Link } from '../dialects/link.js';
import { AuditTrailError } from '../entry/audit-trail.error.js';
import {
  isRead,
  transactionControlsIn,
  type TransactionControl,
} from '../sql/transaction-control.js';
import type { Batch } from './changes.js';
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
}

type Recorder = (batches: Batch[], link: Link, transaction: Transaction) => Promise<void>;

/** Recording can itself write, through a voter or a contributor. This is where that must end. */
const MAX_ROUNDS = 25;

/**
 * One query runner as capture sees it. The transaction is followed by the SQL that is sent,
 * which also covers raw BEGIN and SAVEPOINT, and which tells a commit from a released savepoint.
 */
export class Session {
  readonly turns = new Turns();
  /** The unit whose statements are running. */
  unit?: Unit;

  private transaction?: Transaction<Batch>;
  private call?: Call;
  /** While this is off, each transaction begins where the last one ends. */
  private autocommits = true;

  constructor(
    private readonly runner: QueryRunner,
    private readonly dialect: Dialect,
    private readonly record: Recorder,
  ) {
    if (runner.isTransactionActive) this.transaction = new Transaction();
  }

  get inTransaction(): boolean {
    return this.transaction !== undefined;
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
    if (this.call?.lost) throw this.call.lost.error;
    const own = this.transaction ? undefined : await this.begin();
    const transaction = (this.transaction ??= new Transaction());
    return { own, link: this.dialect.linkTo(this.runner), transaction };
  }

  /** Every query on the runner passes here. Reads do not wait for a turn. */
  send<T>(text: string, query: () => Promise<T>): Promise<T> {
    if (isRead(text)) return this.transaction ? this.watch(query) : query();

    return this.turns.take(async () => {
      const controls = this.controlsIn(text);
      if (controls[0]?.verb !== 'commit') return this.obey(controls, query);

      await this.flush();
      const { transaction } = this;
      transaction?.assertAllRecorded();
      const commit = this.obey(controls, query);
      transaction?.committing(commit);
      return commit;
    });
  }

  private controlsIn(text: string): readonly TransactionControl[] {
    const controls = transactionControlsIn(text);
    const [first] = controls;
    const isLastRelease = first?.verb === 'release' && this.transaction?.beganWith(first.name);
    const resumesAutocommit = first?.verb === 'autocommit' && first.isOn && !this.autocommits;
    const commits = isLastRelease || resumesAutocommit || this.dialect.commitsImplicitly(text);
    return commits ? [{ verb: 'commit' }, ...controls] : controls;
  }

  private async obey<T>(
    controls: readonly TransactionControl[],
    query: () => Promise<T>,
  ): Promise<T> {
    const result = await this.watch(query);
    const { transaction } = this;
    controls.forEach((control) => this.follow(control));
    if (transaction !== this.transaction)
      await transaction?.finish({ isLinkFree: !this.transaction });
    return result;
  }

  /** The application's subscribers do not hear of this transaction. */
  private async begin(): Promise<OwnTransaction> {
    await this.runner.query(this.dialect.begin);

    // TypeORM must nest whatever a listener or a voter starts meanwhile.
    const state = this.runner as unknown as {
      isTransactionActive: boolean;
      transactionDepth: number;
    };
    const { isTransactionActive, transactionDepth } = state;
    Object.assign(state, { isTransactionActive: true, transactionDepth: 1 });
    const restore = () => void Object.assign(state, { isTransactionActive, transactionDepth });

    const rollBack = async () => {
      if (this.transaction) await this.runner.query('ROLLBACK').catch(() => undefined);
      this.transaction = undefined;
      restore();
    };
    const commit = async () => {
      try {
        await this.runner.query('COMMIT');
        restore();
      } catch (error) {
        await rollBack();
        throw error;
      }
    };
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

  /** Records what has changed so far. Later changes of the same rows get entries of their own. */
  async flush(): Promise<void> {
    const { transaction } = this;
    for (let round = 0; transaction?.hasPending; round++) {
      await transaction.drain((batches) => {
        if (round < MAX_ROUNDS) {
          return this.record(batches, this.dialect.linkTo(this.runner), transaction);
        }
        throw new AuditTrailError(
          'Recording never ends: a voter or a contributor writes to an audited entity each ' +
            'time that it runs. Move that write into AuditContext.withoutAuditing().',
        );
      });
    }
  }

  private async watch<T>(query: () => Promise<T>): Promise<T> {
    try {
      return await query();
    } catch (error) {
      const { transaction } = this;
      const aftermath = transaction && (await this.dialect.aftermathOf(error, this.runner));
      if (transaction && aftermath === 'aborted') transaction.isAborted = true;
      if (aftermath === 'ended') {
        this.endTransaction();
        if (this.call) this.call.lost = { error };
      }
      throw error;
    }
  }

  private follow(control: TransactionControl): void {
    const { transaction } = this;
    switch (control.verb) {
      case 'begin':
        this.transaction ??= new Transaction();
        return;
      case 'commit':
        this.endTransaction();
        return transaction?.committed();
      case 'rollback':
        return this.endTransaction();
      case 'autocommit':
        if (control.isOn === this.autocommits) return;
        this.autocommits = control.isOn;
        this.transaction = control.isOn ? undefined : (transaction ?? new Transaction());
        return;
      case 'savepoint':
        if (transaction) transaction.savepoint(control.name);
        else if (this.dialect.beginsAtSavepoint) this.transaction = new Transaction(control.name);
        return;
      case 'release':
        return transaction?.release(control.name);
      case 'rollbackTo':
        return transaction?.rollBackTo(control.name);
    }
  }

  private endTransaction(): void {
    this.transaction = this.autocommits ? undefined : new Transaction();
  }
}
