import type { SqlConnection } from '../database/sql-connection.js';
import type { Storage } from '../database/storage.js';
import { raw, sql, type Sql } from '../sql/sql.js';
import { asTexts } from './reading.js';

/** An entry that is set aside for one transport. */
export interface DeadLetter {
  seq: bigint;
  entryId: string;
  reason: string;
  failedAt: Date;
}

const ROWS_PER_READ = 1000;
const TEXT_COLUMNS = ['entry_id', 'reason', 'failed_at'];

/** All SQL on the table of entries that are set aside. */
export class DeadLetterStore {
  constructor(
    private readonly table: Sql,
    private readonly storage: Storage,
  ) {}

  /** Inserts a dead letter, or updates its reason in place, so that it is never briefly missing. */
  async put(connection: SqlConnection, transport: string, letter: DeadLetter): Promise<void> {
    const { entryId, reason } = letter;
    const [seq, failedAt] = [raw(String(letter.seq)), letter.failedAt.toISOString()];
    const { affected } = await connection.runOwn(sql`UPDATE ${this.table}
      SET reason = ${reason}, failed_at = ${failedAt} WHERE transport = ${transport} AND seq = ${seq}`);
    if (affected) return;
    await connection.runOwn(sql`INSERT INTO ${this.table} (transport, seq, entry_id, reason, failed_at)
      VALUES (${transport}, ${seq}, ${entryId}, ${reason}, ${failedAt}) ${this.storage.onConflictIgnore('seq')}`);
  }

  /** The next dead letters, in `seq` order. */
  async page(
    connection: SqlConnection,
    transport: string,
    after = 0n,
    size = ROWS_PER_READ,
  ): Promise<DeadLetter[]> {
    const { records } = await connection.runOwn(sql`SELECT ${asTexts(this.storage, TEXT_COLUMNS)},
      ${this.storage.readText(raw('seq'))} AS position_in_log FROM ${this.table}
      WHERE transport = ${transport} AND seq > ${raw(String(after))}
      ORDER BY seq LIMIT ${raw(String(size))}`);
    return records.map((row) => ({
      seq: BigInt(String(row.position_in_log)),
      entryId: String(row.entry_id),
      reason: String(row.reason),
      failedAt: new Date(String(row.failed_at)),
    }));
  }

  async count(connection: SqlConnection, transport: string): Promise<number> {
    const { records } = await connection.runOwn(
      sql`SELECT COUNT(*) AS total FROM ${this.table} WHERE transport = ${transport}`,
    );
    return Number(records[0]?.total);
  }

  /** Deletes the dead letters with these `seq` values, or else all of the transport's. */
  async delete(
    connection: SqlConnection,
    transport: string,
    positions?: bigint[],
  ): Promise<number> {
    const among = raw(positions ? ` AND seq IN (${positions.join(', ')})` : '');
    const { affected = 0 } = await connection.runOwn(
      sql`DELETE FROM ${this.table} WHERE transport = ${transport}${among}`,
    );
    return affected;
  }
}
