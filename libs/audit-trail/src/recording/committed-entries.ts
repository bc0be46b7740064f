import { Injectable } from '@nestjs/common';
import type { Transaction } from '../capture/transaction.js';
import type { AuditEntry } from '../entry/audit-entry.js';
import { toEntry, type EntryRecord } from '../store/entry-record.js';

/** Tells its listeners of entries once their outermost transaction has committed. */
@Injectable()
export class CommittedEntries {
  private readonly listeners: ((entry: AuditEntry) => void)[] = [];

  /** A listener must not throw: the write that it hears of has succeeded. */
  listen(listener: (entry: AuditEntry) => void): void {
    this.listeners.push(listener);
  }

  announceAfter(transaction: Transaction, records: EntryRecord[]): void {
    if (this.listeners.length > 0) transaction.afterCommit(() => this.announce(records));
  }

  announce(records: EntryRecord[]): void {
    for (const { row } of records) this.listeners.forEach((listener) => listener(toEntry(row)));
  }
}
