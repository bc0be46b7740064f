import { transactionControlsIn } from '../../sql/transaction-control.js';
import type { SnapshotSetting } from './snapshot-setting.js';

/** The library's work that sends a statement. */
export interface Sender {
  /** The same object for all statements of one unit of work. */
  unit: object;
  /** The statement stands for one of the application's, and must fail where that would. */
  isChecked: boolean;
}

const UNCHECKED = 'SET STATEMENT innodb_snapshot_isolation = 0';
const SETS_FOR_STATEMENT = /^SET STATEMENT\b/;
const WRITES =
  /^\s*(?:\/\*[^]*?\*\/\s*|SET STATEMENT .*? FOR )?(?:INSERT|UPDATE|DELETE|REPLACE)\b/i;
const LOCKS = /\b(?:FOR\s+UPDATE|LOCK\s+IN\s+SHARE\s+MODE)\b/i;
const READS = /\b(?:FROM|CALL|EXECUTE|CONSISTENT\s+SNAPSHOT)\b/i;
/** These read no row of InnoDB's. */
const READS_DEFINITIONS = /^\s*SHOW\b|\bFROM\s+information_schema\./i;

/**
 * Follows who has taken the snapshot of a connection's transaction, which the first read without a
 * lock does. Under MariaDB's `innodb_snapshot_isolation`, locking a row that has changed since then
 * fails the transaction with error 1020. That check protects what the application has read. It is
 * switched off for the library's own statements, and for all while only the library has read.
 */
export class TransactionSnapshot {
  setting: SnapshotSetting = { isOn: false, needsRestoring: false };

  /** Changes with each transaction. */
  private transaction: object | undefined;
  private autocommits = true;
  /** The unit of work whose read came before any of the application's. */
  private takenBy: object | undefined;
  private isApplications = false;
  /**
   * The application has locked rows after the library took the snapshot. Unaudited, it would take
   * one later, which would show those rows as they are.
   */
  private isTooEarly = false;

  /** Whether the server's check applies to the application's statements in a unit of work. */
  checks(unit?: object): boolean {
    if (!this.setting.isOn || !this.isApplications || this.isTooEarly) return false;
    // TypeORM reloads each row that `save()` writes, which is no reason to check the next one.
    return unit === undefined || unit !== this.takenBy;
  }

  /** Runs work whose statements are checked only after its own reads, which then count no more. */
  async apart<T>(work: () => Promise<T>): Promise<T> {
    const { transaction, takenBy, isApplications, isTooEarly } = this;
    if (isApplications) this.takenBy = work;
    this.isApplications = false;
    try {
      return await work();
    } finally {
      if (this.transaction === transaction) {
        const isTaken = this.isApplications || this.takenBy !== undefined;
        this.takenBy = takenBy ?? (isTaken && !isApplications ? work : undefined);
        Object.assign(this, { isApplications, isTooEarly });
      }
    }
  }

  /** Notes a statement. If it must run without the check, returns what to do to its text. */
  see(text: string, sender?: Sender): ((text: string) => string) | undefined {
    this.followTransaction(text);
    if (!this.transaction) return undefined;

    const writes = WRITES.test(text);
    if (!writes && !LOCKS.test(text)) {
      if (!READS.test(text) || READS_DEFINITIONS.test(text)) return undefined;
      if (!sender) this.isApplications = true;
      else if (!this.isApplications) this.takenBy ??= sender.unit;
      return undefined;
    }
    if (!this.setting.isOn) return undefined;
    if (sender && !sender.isChecked) return unchecked;
    if (!this.takenBy || this.checks(sender?.unit)) return undefined;
    this.isTooEarly ||= !sender && !writes;
    return unchecked;
  }

  private followTransaction(text: string): void {
    for (const control of transactionControlsIn(text)) {
      if (control.verb === 'begin') this.restart(true);
      if (control.verb === 'commit' || control.verb === 'rollback') this.restart(!this.autocommits);
      if (control.verb === 'autocommit' && control.isOn !== this.autocommits) {
        this.autocommits = control.isOn;
        if (control.isOn || !this.transaction) this.restart(!control.isOn);
      }
    }
  }

  private restart(isOpen: boolean): void {
    this.transaction = isOpen ? {} : undefined;
    this.takenBy = undefined;
    this.isApplications = this.isTooEarly = false;
  }
}

/** Of two nested SET STATEMENTs, only the inner one takes effect. */
function unchecked(text: string): string {
  return SETS_FOR_STATEMENT.test(text)
    ? text.replace(SETS_FOR_STATEMENT, `${UNCHECKED},`)
    : `${UNCHECKED} FOR ${text}`;
}
