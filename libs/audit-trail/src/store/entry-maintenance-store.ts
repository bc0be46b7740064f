import { validate as isUuid } from 'uuid';
import { chunksOf } from '../sql/chunks.js';
import type { SqlConnection } from '../database/sql-connection.js';
import type { Storage } from '../database/storage.js';
import { clause, join, raw, sql, type Sql } from '../sql/sql.js';
import { conditionOf, type Filter } from './entry-filter.js';
import { BLANKS, type EntryRecord, type EntryRow } from './entry-record.js';
import { selectList, toStored, type StoredRow } from './entry-store.js';
import type { Read } from './reading.js';
import { conditionsOf, rangeOf, type SeqGap } from './seq-gaps.js';

export type { StoredRow };

export interface Bounds {
  /** The highest `seq` to include. */
  through?: bigint;
  /** Only entries that are older than this. */
  before?: Date;
  filters?: Filter[];
}

const ROWS_PER_READ = 500;
const ERASABLE = [
  ...Object.keys(BLANKS.changes),
  ...Object.keys(BLANKS.details),
  'entity_label',
  'label_salt',
  'salts',
  'erasure',
] as (keyof EntryRow)[];

/** The SQL that seals, verifies, delivers, purges and erases entries. It returns rows unparsed. */
export class EntryMaintenanceStore {
  constructor(
    readonly table: Sql,
    private readonly storage: Storage,
    private readonly read: Read,
  ) {}

  /** The rows in these gaps, in `seq` order, read in batches. */
  async *within(
    gaps: SeqGap[],
    bounds: Bounds,
    connection?: SqlConnection,
    size = ROWS_PER_READ,
  ): AsyncIterable<StoredRow> {
    for (const inGaps of conditionsOf(gaps)) {
      for (let after: bigint | undefined; ;) {
        const where = this.where(bounds, inGaps, rangeOf({ after }));
        const rows = await this.select(
          sql`${where} ORDER BY seq LIMIT ${raw(String(size))}`,
          connection,
        );
        yield* rows;
        if (rows.length < size) break;
        after = rows.at(-1)?.seq;
      }
    }
  }

  async first(
    count: number,
    gaps: SeqGap[],
    bounds: Bounds,
    connection: SqlConnection,
  ): Promise<StoredRow[]> {
    const rows: StoredRow[] = [];
    for await (const stored of this.within(gaps, bounds, connection, count)) {
      if (rows.push(stored) === count) break;
    }
    return rows;
  }

  /** Identifies the transactions that may hold an uncommitted `seq`. */
  writers(connection: SqlConnection): Promise<string> {
    return this.storage.openWriters(connection, this.table);
  }

  /** Whether the gaps have no row up to `through`, and none of these writers can still commit one. */
  async stayEmpty(
    connection: SqlConnection,
    gaps: SeqGap[],
    through: bigint,
    writers: string,
  ): Promise<boolean> {
    const conditions = conditionsOf(gaps).map(
      (each) => sql`${each} AND seq <= ${raw(String(through))}`,
    );
    if (!(await this.storage.writersFinished(connection, this.table, writers, conditions)))
      return false;
    return (await this.first(1, gaps, { through }, connection)).length === 0;
  }

  async at(positions: bigint[], connection?: SqlConnection): Promise<Map<bigint, StoredRow>> {
    const rows = await this.select(raw(` WHERE seq IN (${positions.join(', ')})`), connection);
    return new Map(rows.map((stored) => [stored.seq, stored]));
  }

  async positions(
    after: bigint | undefined,
    bounds: Bounds,
    connection?: SqlConnection,
  ): Promise<bigint[]> {
    const rows = await this.read(
      sql`SELECT ${this.storage.readText(raw('seq'))} AS position_in_log
      FROM ${this.table}${this.where(bounds, rangeOf({ after }))}
      ORDER BY seq LIMIT ${raw(String(ROWS_PER_READ))}`,
      connection,
    );
    return rows.map((row) => BigInt(String(row.position_in_log)));
  }

  /** 0 if there is no entry. */
  async lastPosition(bounds: Bounds, connection?: SqlConnection): Promise<bigint> {
    // With a plain MAX(seq), the database would scan backwards from the log's end to find an old
    // entry.
    const highest = raw(bounds.before ? 'MAX(seq + 0)' : 'MAX(seq)');
    const [row] = await this.read(
      sql`SELECT ${this.storage.readText(highest)} AS last FROM ${this.table}${this.where(bounds)}`,
      connection,
    );
    return BigInt((row?.last as string | null) ?? 0);
  }

  async count(gaps: SeqGap[], bounds: Bounds, connection?: SqlConnection): Promise<number> {
    let total = 0;
    for (const inGaps of conditionsOf(gaps)) {
      const [row] = await this.read(
        sql`SELECT COUNT(*) AS total FROM ${this.table}${this.where(bounds, inGaps)}`,
        connection,
      );
      total += Number(row?.total);
    }
    return total;
  }

  async anySigned(connection: SqlConnection): Promise<boolean> {
    return (
      (
        await this.read(
          sql`SELECT 1 FROM ${this.table} WHERE signature IS NOT NULL LIMIT 1`,
          connection,
        )
      ).length > 0
    );
  }

  /** The ids, among these, that are in the table. */
  existing(ids: string[]): Promise<Set<string>> {
    return this.values('id', ids.filter(isUuid), raw(''));
  }

  /** The records, among these, that are not stored yet. */
  async missing(records: EntryRecord[], connection: SqlConnection): Promise<EntryRecord[]> {
    const missing: EntryRecord[][] = [];
    for (const some of chunksOf(records, ROWS_PER_READ)) {
      const stored = await this.values(
        'id',
        some.map(({ row }) => row.id),
        raw(''),
        connection,
      );
      missing.push(some.filter(({ row }) => !stored.has(row.id)));
    }
    return missing.flat();
  }

  /** The signatures, among these, that more than one entry has. */
  sharedSignatures(signatures: string[]): Promise<Set<string>> {
    return this.values('signature', signatures, raw(' GROUP BY signature HAVING COUNT(*) > 1'));
  }

  /** The ids that more than one entry has, which is possible only if the unique index was dropped. */
  async sharedIds(limit: number): Promise<string[]> {
    const rows = await this.read(
      sql`SELECT ${this.storage.readText(raw('id'))} AS found FROM ${this.table}
      GROUP BY id HAVING COUNT(*) > 1 LIMIT ${raw(String(limit))}`,
    );
    return rows.map(({ found }) => String(found));
  }

  async delete(connection: SqlConnection, positions: bigint[]): Promise<number> {
    const { affected = 0 } = await connection.runOwn(
      sql`DELETE FROM ${this.table} WHERE seq IN (${raw(positions.join(', '))})`,
    );
    return affected;
  }

  /** Stores an erased row. False if another erasure has changed it since it was read. */
  async replace(
    connection: SqlConnection,
    { seq, row }: StoredRow,
    erased: EntryRow,
  ): Promise<boolean> {
    const assignments = ERASABLE.map((name) => sql`${raw(name)} = ${erased[name]}`);
    const { affected } = await connection.runOwn(sql`UPDATE ${this.table} SET ${join(assignments)}
      WHERE seq = ${raw(String(seq))} AND salts = ${row.salts}`);
    return affected === 1;
  }

  private async values(
    column: string,
    among: string[],
    ending: Sql,
    connection?: SqlConnection,
  ): Promise<Set<string>> {
    if (among.length === 0) return new Set();
    const rows = await this.read(
      sql`SELECT ${this.storage.readText(raw(column))} AS found FROM ${this.table}
      WHERE ${raw(column)} IN (${join(among)})${ending}`,
      connection,
    );
    return new Set(rows.map(({ found }) => String(found)));
  }

  private async select(ending: Sql, connection?: SqlConnection): Promise<StoredRow[]> {
    return (
      await this.read(
        sql`SELECT ${selectList(this.storage)} FROM ${this.table}${ending}`,
        connection,
      )
    ).map(toStored);
  }

  private where({ through, before, filters = [] }: Bounds, ...more: Sql[]): Sql {
    const conditions = [...more, ...filters.map((filter) => conditionOf(filter, this.storage))];
    if (through !== undefined) conditions.push(raw(`seq <= ${through}`));
    if (before) conditions.push(sql`occurred_at < ${this.storage.instant(before.toISOString())}`);
    return clause('WHERE', conditions.length > 0 ? join(conditions, ' AND ') : undefined);
  }
}
