import { types } from 'node:util';
import { Injectable } from '@nestjs/common';
import type { Transaction } from '../capture/transaction.js';
import type { Link } from '../dialects/link.js';
import { sign } from '../integrity/entry-signature.js';
import type { EntryRecord } from '../store/entry-record.js';
import { Trail } from '../trail.js';
import { CommittedEntries } from './committed-entries.js';

/** The one way into the entry table. */
@Injectable()
export class EntryWriter {
  constructor(
    private readonly trail: Trail,
    private readonly committed: CommittedEntries,
  ) {}

  /** Signs entries, writes them, and has them announced after the commit. */
  async write(records: EntryRecord[], link: Link, transaction: Transaction): Promise<void> {
    await this.insert(records, link).catch(explain);
    this.committed.announceAfter(transaction, records);
  }

  async insert(records: EntryRecord[], link: Link): Promise<void> {
    this.sign(records);
    await this.trail.attached.store.insert(link, records);
  }

  /** Writing does this too, for entries that have not been signed ahead. */
  sign(records: EntryRecord[]): void {
    const { keyring } = this.trail.attached.chain;
    for (const { row } of records) if (keyring && row.signature === null) sign(row, keyring);
  }
}

/** The error keeps its class and its code, on which an application's retries depend. */
function explain(error: unknown): never {
  // An error of better-sqlite3 is no native one, and TypeORM 0.3.20 does not always wrap it.
  if (types.isNativeError(error) || error instanceof Error) {
    error.message = `The audit entry could not be written, so the write fails too: ${error.message}`;
  }
  throw error;
}
