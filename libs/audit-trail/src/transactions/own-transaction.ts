import type { QueryRunner } from 'typeorm';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { RunnerState } from './runner-state.js';
import type { TrackedConnection } from './tracked-connection.js';
import type { Transaction } from './transaction.js';
import type { ConnectionMutex } from './connection-mutex.js';

/** A transaction that capture opens because the caller has none. Subscribers do not hear of it. */
export class OwnTransaction {
  private transaction?: Transaction;
  private restoreFlags?: () => void;

  constructor(
    private readonly runner: QueryRunner,
    private readonly connection: TrackedConnection,
    private readonly mutex: ConnectionMutex,
    private readonly runnerState: RunnerState,
  ) {}

  get isOpen(): boolean {
    return this.restoreFlags !== undefined;
  }

  async begin(send: () => Promise<unknown>): Promise<void> {
    await send().catch(async (error: unknown) => {
      await this.rollBack();
      throw error;
    });
    this.transaction = this.connection.state.transaction;
    // TypeORM must nest what a listener or a voter starts in this transaction. Other work on the
    // runner must not see it: that would skip a transaction of its own, or wait for a commit event.
    this.restoreFlags = this.runnerState.showTransaction(this.runner, () => this.mutex.isInside);
  }

  commit(): Promise<void> {
    return this.mutex.runExclusive(async () => {
      try {
        await this.runner.query('COMMIT');
      } finally {
        if (this.transaction?.hasCommitted) this.close();
        else await this.rollBack();
      }
      if (this.transaction?.hasCommitted) return;
      throw new AuditTrailError(
        'The write was rolled back, because a statement of a listener, a voter or a ' +
          'contributor failed in its transaction. Run what may fail in manager.transaction().',
      );
    });
  }

  rollBack(): Promise<void> {
    return this.mutex.runExclusive(async () => {
      if (this.connection.state.transaction) await this.connection.rollBack();
      this.close();
    });
  }

  private close(): void {
    this.restoreFlags?.();
    this.restoreFlags = undefined;
  }
}
