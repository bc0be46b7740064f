import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { Injectable } from '@nestjs/common';
import type { Transaction } from '../transactions/transaction.js';
import type { AuditEntry } from '../entry/audit-entry.js';
import { toEntry, type EntryRecord, type EntryRow } from '../store/entry-record.js';
import { microtasksDone } from './microtasks.js';

/** Further entries of a transaction wait for its commit in compressed form. */
const MAX_HELD_AS_THEY_ARE = 10_000;

/** Tells its listeners of entries once their outermost transaction has committed. */
@Injectable()
export class CommittedEntries {
  private readonly listeners: ((entry: AuditEntry) => void)[] = [];
  private readonly held = new WeakMap<Transaction, number>();

  /** A listener must not throw: the write that it hears of has succeeded. */
  listen(listener: (entry: AuditEntry) => void): void {
    this.listeners.push(listener);
  }

  announceAfter(transaction: Transaction, records: EntryRecord[]): void {
    if (this.listeners.length === 0) return;
    const count = (this.held.get(transaction) ?? 0) + records.length;
    this.held.set(transaction, count);
    if (count > MAX_HELD_AS_THEY_ARE) this.announcePacked(transaction, pack(records));
    else transaction.afterCommit(() => this.announce(records));
  }

  announce(records: Pick<EntryRecord, 'row'>[]): void {
    for (const { row } of records) this.listeners.forEach((listener) => listener(toEntry(row)));
  }

  private announcePacked(transaction: Transaction, packed: Buffer): void {
    transaction.beforeReturn(async () => {
      this.announce(JSON.parse(inflateRawSync(packed).toString()) as { row: EntryRow }[]);
      // Listeners let go of these before the next are unpacked.
      await microtasksDone();
    });
  }
}

/** Without the random values, which no listener sees and which do not compress. */
function pack(records: EntryRecord[]): Buffer {
  const slim = records.map(({ row }) => ({ row: { ...row, salts: '', signature: null } }));
  // A copy, as zlib hands out a part of a larger buffer.
  return Buffer.from(deflateRawSync(JSON.stringify(slim), { level: 1 }));
}
