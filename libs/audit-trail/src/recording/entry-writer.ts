import { types } from 'node:util';
import type { Transaction } from '../transactions/transaction.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { sign } from '../integrity/entry-signature.js';
import type { EntryRecord } from '../store/entry-record.js';
import type { CommittedEntries } from './committed-entries.js';
import type { Keyring } from '../integrity/keyring.js';
import type { EntryStore } from '../store/entry-store.js';

/** Signs and inserts entries. Every entry is written through this class. */
export class EntryWriter {
  constructor(
    private readonly store: EntryStore,
    private readonly keyring: Keyring | undefined,
    private readonly committed: CommittedEntries,
  ) {}

  /** Signs entries, writes them, and has them announced after the commit. */
  async write(
    records: EntryRecord[],
    connection: SqlConnection,
    transaction: Transaction,
  ): Promise<void> {
    await this.insert(records, connection).catch(rethrowWithContext);
    this.committed.announceAfter(transaction, records);
  }

  async insert(records: EntryRecord[], connection: SqlConnection): Promise<void> {
    this.sign(records);
    await this.store.insert(connection, records);
  }

  /** Signs entries ahead of `insert()`, which signs any that are still unsigned. */
  sign(records: EntryRecord[]): void {
    const { keyring } = this;
    for (const { row } of records) if (keyring && row.signature === null) sign(row, keyring);
  }
}

/** The error keeps its class and its code, on which an application's retries depend. */
function rethrowWithContext(error: unknown): never {
  // better-sqlite3 does not throw native errors, and TypeORM 0.3.20 does not always wrap them.
  if (types.isNativeError(error) || error instanceof Error) {
    error.message = `The audit entry could not be written, so the write fails too: ${error.message}`;
  }
  throw error;
}
