import type { Aftermath } from '../database/errors.js';
import type { SqlSyntax } from '../database/syntax.js';
import { transactionControlsIn, type TransactionControl } from '../sql/transaction-control.js';
import { Transaction } from './transaction.js';

type Phase =
  | { name: 'idle' }
  /** An `aborted` transaction has had an error, and PostgreSQL takes nothing but a rollback. */
  | { name: 'open' | 'aborted'; transaction: Transaction }
  /** The server's answer to a statement is missing. There is no way out of this phase. */
  | { name: 'unknown'; cause: unknown };

type Rules = Pick<SqlSyntax, 'beginsAtSavepoint' | 'commitsImplicitly'>;

const IDLE: Phase = { name: 'idle' };

/**
 * The state machine of one connection's transaction, as the server has it. It moves only on the
 * outcome of a statement. TypeORM's own flags miss a raw BEGIN, and survive a deadlock.
 *
 *     idle ──BEGIN──▶ open ──error──▶ aborted ──ROLLBACK TO──▶ open
 *     open, aborted ──COMMIT, ROLLBACK, or ended by the server──▶ idle
 *     any ──no answer──▶ unknown
 */
export class TransactionState {
  private current = IDLE;
  /** MariaDB: while this is off, each transaction begins where the last one ends. */
  private autocommits = true;
  private lockStatement?: string;

  constructor(private readonly rules: Rules) {}

  get phase(): Phase {
    return this.current;
  }

  get transaction(): Transaction | undefined {
    return 'transaction' in this.current ? this.current.transaction : undefined;
  }

  /** MariaDB: the `LOCK TABLES` that is in force. It outlasts commits, but no BEGIN. */
  get tableLock(): string | undefined {
    return this.lockStatement;
  }

  /** What a statement would do to the transaction, with any commit that it implies. */
  controlsIn(text: string): readonly TransactionControl[] {
    const controls = transactionControlsIn(text);
    const [first] = controls;
    const isLastRelease = first?.verb === 'release' && this.transaction?.beganWith(first.name);
    const resumesAutocommit = first?.verb === 'autocommit' && first.isOn && !this.autocommits;
    const unlocks = first?.verb === 'unlockTables' && this.lockStatement !== undefined;
    const commits =
      isLastRelease || resumesAutocommit || unlocks || this.rules.commitsImplicitly(text);
    return commits ? [{ verb: 'commit' }, ...controls] : controls;
  }

  succeeded(control: TransactionControl): void {
    if (this.current.name === 'unknown') return;
    const { transaction } = this;
    switch (control.verb) {
      case 'begin':
        this.lockStatement = undefined;
        if (!transaction) this.open();
        return;
      case 'commit':
        return this.commit();
      case 'rollback':
        return this.end();
      case 'autocommit':
        if (control.isOn === this.autocommits) return;
        this.autocommits = control.isOn;
        if (control.isOn || !transaction) this.end();
        return;
      case 'lockTables':
        // Elsewhere, a table lock is a part of its transaction, and commits nothing.
        if (this.rules.commitsImplicitly(control.text)) this.lockStatement = control.text;
        return;
      case 'unlockTables':
        this.lockStatement = undefined;
        return;
      case 'savepoint':
        if (transaction) transaction.savepoint(control.name);
        else if (this.rules.beginsAtSavepoint) this.open(new Transaction(control.name));
        return;
      case 'release':
        return transaction?.release(control.name);
      case 'rollbackTo':
        transaction?.rollBackTo(control.name);
        if (transaction) this.open(transaction);
    }
  }

  failed(aftermath: Aftermath, cause: unknown): void {
    if (this.current.name === 'unknown') return;
    if (aftermath === 'unknown') this.current = { name: aftermath, cause };
    else if (aftermath === 'ended') this.end();
    // A text of several statements can begin a transaction and then fail.
    else if (aftermath === 'aborted' || !this.transaction) {
      this.current = { name: aftermath, transaction: this.transaction ?? new Transaction() };
    }
  }

  private open(transaction = new Transaction()): void {
    this.current = { name: 'open', transaction };
  }

  /** PostgreSQL answers the COMMIT of an aborted transaction with a rollback, and no error. */
  private commit(): void {
    const { current } = this;
    this.end();
    if (current.name === 'open') current.transaction.committed();
  }

  private end(): void {
    if (this.autocommits) this.current = IDLE;
    else this.open();
  }
}
