import { types } from 'node:util';
import type { Transaction } from '../transactions/transaction.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { sign } from '../integrity/entry-signature.js';
import type { EntryRecord } from '../store/entry-record.js';
import type { CommittedEntries } from './committed-entries.js';
import type { Keyring } from '../integrity/keyring.js';
import type { EntryStore } from '../store/entry-store.js';

const NOT_WRITTEN = 'The audit entry could not be written, so the write fails too: ';

/** Signs and inserts entries. Every entry is written through this class. */
export class EntryWriter {
  constructor(
    private readonly store: EntryStore,
    private readonly keyring: Keyring | undefined,
    private readonly committed: CommittedEntries,
  ) {}

  /**
   * Signs entries, writes them, and has them announced after the commit.
   * @param mayWait They may go with the transaction's next statement, which then has their error.
   */
  async write(
    records: EntryRecord[],
    connection: SqlConnection,
    transaction: Transaction,
    { mayWait = false } = {},
  ): Promise<void> {
    this.sign(records);
    const onFailure = (error: Error) => {
      explain(error);
      // Whoever gets the error may ignore it, and PostgreSQL would answer their COMMIT with silence.
      if (mayWait) transaction.markUnrecorded(error);
    };
    try {
      await this.store.insert(connection, records, { mayWait, onFailure });
    } catch (error) {
      explain(error);
      throw error;
    }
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
function explain(error: unknown): void {
  // better-sqlite3 does not throw native errors, and TypeORM 0.3.20 does not always wrap them.
  const isError = types.isNativeError(error) || error instanceof Error;
  if (isError && !error.message.startsWith(NOT_WRITTEN))
    error.message = NOT_WRITTEN + error.message;
}
