import { Logger } from '@nestjs/common';
import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../database/dialect.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { TransactionControl } from '../sql/transaction-control.js';
import type { RunnerState } from './runner-state.js';
import { TransactionState } from './transaction-state.js';
import { ConnectionMutex } from './connection-mutex.js';

/**
 * The transactions that went back to the pool with their connections. `dataSource.query('BEGIN')`
 * leaves one, and test suites count on the next query runner being inside it.
 */
export class PooledTransactions {
  /** How often one has gone back. */
  returns = 0;
  private states?: WeakMap<object, TransactionState>;

  get mayHoldAny(): boolean {
    return this.states !== undefined;
  }

  put(driverConnection: object, state: TransactionState): void {
    this.returns++;
    (this.states ??= new WeakMap()).set(driverConnection, state);
  }

  take(driverConnection: object): TransactionState | undefined {
    const state = this.states?.get(driverConnection);
    this.states?.delete(driverConnection);
    return state;
  }
}

/**
 * A query runner's connection, from its first statement until it is back in the pool. Every
 * statement's outcome moves the transaction's state, and a connection in an unknown one is destroyed.
 */
export class TrackedConnection {
  state: TransactionState;
  statementsSent = 0;

  /** A statement must not reach the server before the outcome of the last one is known. */
  private readonly statements = new ConnectionMutex();
  private driverConnection?: object;
  private isConnecting = false;
  /** The application has released the runner, and the work that began earlier is still running. */
  private isDraining = false;

  constructor(
    private readonly runner: QueryRunner,
    private readonly dialect: Dialect,
    private readonly pooled: PooledTransactions,
    private readonly runnerState: RunnerState,
    /** Hears that the server has ended the transaction over an error. */
    private readonly onRolledBack: (error: unknown) => void,
  ) {
    this.state = new TransactionState(dialect.syntax);
    if (runner.isTransactionActive) this.state.succeeded({ verb: 'begin' });
  }

  get isConnected(): boolean {
    return this.driverConnection !== undefined;
  }

  get isBusy(): boolean {
    return this.statements.isBusy || this.isConnecting;
  }

  /** Waits for the statements that have been sent so far. */
  idle(): Promise<void> {
    return this.statements.runExclusive(() => this.connect().catch(() => undefined));
  }

  /** Whether the calling code is a query subscriber of a statement that is running. */
  get isInside(): boolean {
    return this.statements.isInside;
  }

  /** Takes a connection from the pool, with any transaction that was left open on it. */
  async connect(): Promise<void> {
    if (this.driverConnection || this.isReturned) return;
    this.isConnecting = true;
    const driverConnection = (await this.runner
      .connect()
      .finally(() => (this.isConnecting = false))) as object;
    this.dialect.adopt?.(driverConnection);
    this.state = this.pooled.take(driverConnection) ?? this.state;
    this.driverConnection = driverConnection;
  }

  /** Runs a statement, which has these effects on the transaction if it succeeds. */
  send<T>(controls: readonly TransactionControl[], query: () => Promise<T>): Promise<T> {
    this.statementsSent++;
    const run = () => this.run(controls, query);
    return this.dialect.isPooled ? this.statements.runExclusive(run) : run();
  }

  /** Shows the runner as released, while the statements of earlier work still go through. */
  drain(): void {
    this.isDraining = true;
    this.runnerState.setReleased(this.runner, true);
  }

  /** Ends the draining. A transaction of TypeORM's is rolled back, as nobody can end it any more. */
  release(returnToPool: () => Promise<void>): Promise<void> {
    return this.statements.runExclusive(async () => {
      if (this.state.transaction && this.runner.isTransactionActive) {
        new Logger('AuditTrail').warn(
          'A query runner was released inside a transaction, which is rolled back. Await the ' +
            'work in a transaction, and commit or roll back before release().',
        );
        await this.rollBack();
      }
      if ((this.state.transaction ?? this.state.tableLock) && this.driverConnection) {
        this.pooled.put(this.driverConnection, this.state);
      }
      this.state = new TransactionState(this.dialect.syntax);
      this.isDraining = false;
      this.runnerState.setReleased(this.runner, false);
      await returnToPool();
    });
  }

  /** Never throws, and never leaves the transaction open. */
  async rollBack(): Promise<void> {
    await this.runner.query('ROLLBACK').catch((error: unknown) => {
      if (this.state.transaction && this.dialect.isPooled) this.destroy(error);
    });
  }

  /** The connection may be another request's by now. */
  private get isReturned(): boolean {
    return this.runner.isReleased && !this.isDraining;
  }

  private async run<T>(controls: readonly TransactionControl[], query: () => Promise<T>) {
    if (!this.driverConnection) await this.connect();
    const { phase } = this.state;
    if (phase.name === 'unknown') return answerWhenDestroyed(controls, phase.cause) as T;
    if (this.isReturned) return query();

    const { transaction } = this.state;
    try {
      const result = await (this.isDraining ? this.despiteRelease(query) : query());
      for (const control of controls) this.state.succeeded(control);
      return result;
    } catch (error) {
      if (this.state.transaction || controls.length > 0) await this.noteFailure(error, controls);
      throw error;
    } finally {
      if (transaction && transaction !== this.state.transaction) await transaction.cleanUp();
    }
  }

  /** TypeORM's `query()` looks at the flag once, before its first `await`. */
  private despiteRelease<T>(query: () => Promise<T>): Promise<T> {
    this.runnerState.setReleased(this.runner, false);
    try {
      return query();
    } finally {
      this.runnerState.setReleased(this.runner, true);
    }
  }

  private async noteFailure(error: unknown, controls: readonly TransactionControl[]) {
    const hadTransaction = this.state.transaction !== undefined;
    const aftermath = await this.dialect.errors.aftermathOf(
      error,
      this.runner,
      controls.length > 0,
    );
    if (aftermath === 'unknown') return this.destroy(error);
    this.state.failed(aftermath, error);
    // TypeORM's ROLLBACK would fail now, and leave SQLite's one runner in a transaction for ever.
    if (aftermath === 'ended' && !this.dialect.isPooled)
      this.runnerState.forgetTransaction(this.runner);
    if (aftermath === 'ended' && hadTransaction) this.onRolledBack(error);
  }

  /** The server rolls back whatever it has done, or goes on to do, for a closed connection. */
  private destroy(cause: unknown): void {
    if (this.state.phase.name === 'unknown') return;
    this.state.failed('unknown', cause);
    if (this.driverConnection && !this.isReturned)
      this.dialect.errors.destroyConnection?.(this.driverConnection);
  }
}

/** A rollback succeeds, so that the application's `catch` block keeps the first error. */
function answerWhenDestroyed(controls: readonly TransactionControl[], cause: unknown): undefined {
  const [first, ...others] = controls;
  if (others.length === 0 && (first?.verb === 'rollback' || first?.verb === 'rollbackTo')) return;
  throw new AuditTrailError(
    'This connection was closed and its transaction rolled back, because the server did not ' +
      'answer an earlier statement, which may still have run. Start again on a new query runner.',
    { cause },
  );
}
