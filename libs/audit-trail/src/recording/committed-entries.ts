import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { Injectable } from '@nestjs/common';
import type { Transaction } from '../transactions/transaction.js';
import type { AuditEntry } from '../entry/audit-entry.js';
import { toEntry, type EntryRecord, type EntryRow } from '../store/entry-record.js';
import { microtasksDone } from './microtasks.js';

/** Further entries of a transaction wait for its commit in compressed form. */
const MAX_UNCOMPRESSED = 10_000;

/** Passes entries to its listeners once their outermost transaction has committed. */
@Injectable()
export class CommittedEntries {
  private readonly listeners: ((entry: AuditEntry) => void)[] = [];
  private readonly counts = new WeakMap<Transaction, number>();

  /** A listener must not throw: the write has already committed. */
  listen(listener: (entry: AuditEntry) => void): void {
    this.listeners.push(listener);
  }

  announceAfter(transaction: Transaction, records: EntryRecord[]): void {
    if (this.listeners.length === 0) return;
    const count = (this.counts.get(transaction) ?? 0) + records.length;
    this.counts.set(transaction, count);
    if (count > MAX_UNCOMPRESSED) this.announceCompressed(transaction, compress(records));
    else transaction.afterCommit(() => this.announce(records));
  }

  announce(records: Pick<EntryRecord, 'row'>[]): void {
    for (const { row } of records) this.listeners.forEach((listener) => listener(toEntry(row)));
  }

  private announceCompressed(transaction: Transaction, compressed: Buffer): void {
    transaction.beforeReturn(async () => {
      this.announce(JSON.parse(inflateRawSync(compressed).toString()) as { row: EntryRow }[]);
      // Lets async listeners release this batch before the next one is decompressed.
      await microtasksDone();
    });
  }
}

/** Leaves out salts and signatures, which no listener sees and which do not compress. */
function compress(records: EntryRecord[]): Buffer {
  const slim = records.map(({ row }) => ({ row: { ...row, salts: '', signature: null } }));
  // A copy, because zlib returns a slice of a larger buffer.
  return Buffer.from(deflateRawSync(JSON.stringify(slim), { level: 1 }));
}
