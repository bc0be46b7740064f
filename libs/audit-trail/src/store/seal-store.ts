import type { SqlConnection, ResultRow } from '../database/sql-connection.js';
import type { Storage } from '../database/storage.js';
import { clause, join, raw, sql, type Sql } from '../sql/sql.js';
import { asTexts, type Read } from './reading.js';

export interface SealRow {
  number: number;
  kind: string;
  /** The hash of the seal before. */
  previous: string;
  summary: string;
  members: string;
  key_id: string | null;
  signature: string | null;
}

/** A seal without its long list of members. */
export type SealHeader = Omit<SealRow, 'members'>;

const HEADER_TEXTS = ['kind', 'previous', 'summary', 'key_id', 'signature'];

/** All SQL on the seal table. */
export class SealStore {
  private readonly header: Sql;
  private readonly whole: Sql;

  constructor(
    private readonly table: Sql,
    storage: Storage,
    private readonly read: Read,
  ) {
    this.header = sql`number, ${asTexts(storage, HEADER_TEXTS)}`;
    this.whole = sql`${this.header}, ${asTexts(storage, ['members'])}`;
  }

  async insert(connection: SqlConnection, seal: SealRow): Promise<void> {
    const columns = raw(Object.keys(seal).join(', '));
    await connection.runOwn(
      sql`INSERT INTO ${this.table} (${columns}) VALUES (${join(Object.values(seal))})`,
    );
  }

  async get(number: number, connection?: SqlConnection): Promise<SealRow | undefined> {
    const [row] = await this.read(
      sql`SELECT ${this.whole} FROM ${this.table} WHERE number = ${raw(String(number))}`,
      connection,
    );
    return row && toSeal(row);
  }

  all(): AsyncIterable<SealRow> {
    return this.stream(this.whole, 20);
  }

  headers(after?: number, connection?: SqlConnection): AsyncIterable<SealHeader> {
    return this.stream(this.header, 1000, after, connection);
  }

  async anySigned(): Promise<boolean> {
    return (
      (await this.read(sql`SELECT 1 FROM ${this.table} WHERE signature IS NOT NULL LIMIT 1`))
        .length > 0
    );
  }

  async purges(connection?: SqlConnection): Promise<SealHeader[]> {
    const rows = await this.read(
      sql`SELECT ${this.header} FROM ${this.table} WHERE kind = 'purge' ORDER BY number`,
      connection,
    );
    return rows.map(toSeal);
  }

  /** Deletes a batch of the oldest seals below a number. Returns whether there were any. */
  async deleteSomeBelow(connection: SqlConnection, number: number): Promise<boolean> {
    const { records } = await connection.runOwn(sql`SELECT number FROM ${this.table}
      WHERE number < ${raw(String(number))} ORDER BY number LIMIT 50`);
    if (records.length === 0) return false;
    await connection.runOwn(
      sql`DELETE FROM ${this.table} WHERE number <= ${raw(String(Number(records.at(-1)?.number)))}`,
    );
    return true;
  }

  private async *stream(
    columns: Sql,
    size: number,
    after?: number,
    connection?: SqlConnection,
  ): AsyncIterable<SealRow> {
    for (let last = after; ;) {
      const where = clause('WHERE', last === undefined ? undefined : raw(`number > ${last}`));
      const rows = await this.read(
        sql`SELECT ${columns} FROM ${this.table}${where} ORDER BY number LIMIT ${raw(String(size))}`,
        connection,
      );
      const seals = rows.map(toSeal);
      yield* seals;
      if (seals.length < size) return;
      last = seals.at(-1)?.number;
    }
  }
}

function toSeal(row: ResultRow): SealRow {
  // SQLite lets any column hold text. Such a seal sorts last, and fails its signature.
  const number = Number.isSafeInteger(Number(row.number)) ? Number(row.number) : 2 ** 31 - 1;
  return { ...row, number } as SealRow;
}
