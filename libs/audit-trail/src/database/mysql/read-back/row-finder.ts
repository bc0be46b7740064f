import { fingerprint, type Row, type Table } from '../../../metadata/table.js';
import { keyNotUnique } from '../../../errors/audit-trail.error.js';
import { chunksOf } from '../../../sql/chunks.js';
import { clause, join, NOTHING, raw, sql, type Sql } from '../../../sql/sql.js';
import { PREFIX } from '../../prefix.js';
import type { RowImages } from '../../row-images.js';
import type { RowReader } from '../../row-reader.js';
import type { SqlConnection } from '../../sql-connection.js';
import type { Lock } from '../../syntax.js';
import type { StoredColumn, StoredTable } from './catalog.js';
import { asStored } from './stored-value.js';

const KEYS_PER_READ = 500;
const UNKNOWN_INDEX = 1176;

/**
 * Reads the rows of one table that a statement has just written. Under REPEATABLE READ, a plain read
 * would fix the transaction's snapshot, and a locking read locks gaps unless it hits a unique key.
 */
export class RowFinder {
  constructor(
    private readonly images: RowImages,
    private readonly rows: RowReader,
    private readonly connection: SqlConnection,
    private readonly table: Table,
    private readonly stored: StoredTable,
  ) {}

  /** The lock under which to read rows that exist: a harmless one, if there is any. */
  lockFor(columns: StoredColumn[]): Lock {
    return this.indexOn(columns) ? 'share' : 'none';
  }

  /** For each tuple, the row that has these values in these columns, if there is one. */
  async at(columns: StoredColumn[], tuples: Sql[][], lock: Lock, mayBeCut = false) {
    const found: (Row | undefined)[] = [];
    for (const some of chunksOf(tuples, KEYS_PER_READ)) {
      const values = some.map((tuple) =>
        columns.map((column, at) => asStored(column, tuple[at] ?? NOTHING, mayBeCut)),
      );
      const rows = await this.select(columns, values, lock);
      if (rows.length > some.length) throw keyNotUnique(this.table.name);
      const exists = (row?: Row) => this.table.key.some(({ index }) => row && row[index] !== null);
      found.push(...some.map((_, at) => (exists(rows[at]) ? rows[at] : undefined)));
    }
    return found;
  }

  where(condition: Sql, order: StoredColumn): Promise<Row[]> {
    const ending = sql` WHERE ${condition} ORDER BY ${order.sql}`;
    return this.rows.select(this.connection, this.table, ending, 'none');
  }

  /** The keys of the rows that meet a condition, by their fingerprints. */
  async keysWhere(condition: Sql | undefined): Promise<Map<string, Row>> {
    const { images, table } = this;
    const list = table.key.map(
      (column) => `${images.expressionOf(column)} AS ${PREFIX}old${column.index}`,
    );
    const { records } = await this.connection.run(
      sql`SELECT ${raw(list.join(', '))} FROM ${table.sql}${clause('WHERE', condition)}`,
    );
    const keys = records.map((record) => images.read(table, 'old', record));
    return new Map(keys.map((key) => [fingerprint(key, table.key), key]));
  }

  async idsWhere(condition: Sql, column: StoredColumn): Promise<string[]> {
    const { records } = await this.connection.runOwn(sql`SELECT CAST(${column.sql} AS CHAR) AS id
      FROM ${this.table.sql} WHERE ${condition} ORDER BY ${column.sql} + 0`);
    return records.map(({ id }) => String(id));
  }

  /** Under REPEATABLE READ, the rows that others commit from now on stay out of sight. */
  async takeSnapshot(): Promise<void> {
    await this.connection.run(sql`SELECT 1 FROM ${this.table.sql} LIMIT 1`);
  }

  /** The outer join gives a row for each tuple, and the hint keeps it from scanning the table. */
  private async select(columns: StoredColumn[], tuples: Sql[][], lock: Lock): Promise<Row[]> {
    const read = (ending: Sql) => this.rows.select(this.connection, this.table, ending, lock);
    const equalling = (values: Sql[]) =>
      join(
        columns.map((column, at) => sql`${column.sql} = ${values[at]}`),
        ' AND ',
      );
    const [only, second] = tuples;
    if (only && !second) return read(sql` WHERE ${equalling(only)}`);

    const [position, names] = [
      raw(`${PREFIX}at`),
      columns.map((_, at) => raw(`${PREFIX}key${at}`)),
    ];
    const selects = tuples.map((tuple, at) => sql`SELECT ${raw(`${at}`)}, ${join(tuple)}`);
    const joined = sql` RIGHT JOIN (${join(selects, ' UNION ALL ')})
      AS ${raw(PREFIX)}keys (${position}, ${join(names)}) ON ${equalling(names)} ORDER BY ${position}`;
    const index = this.indexOn(columns);
    if (!index) return read(joined);
    return read(sql` FORCE INDEX (${raw(index)})${joined}`).catch((error: unknown) => {
      if ((error as { errno?: number }).errno !== UNKNOWN_INDEX) throw error;
      // A migration has dropped or renamed the index.
      this.stored.uniqueIndexes.delete(index);
      return read(joined);
    });
  }

  private indexOn(columns: StoredColumn[]): string | undefined {
    const isKnown = (name: string) => columns.some((column) => column.name === name);
    return [...this.stored.uniqueIndexes].find(([, names]) => names.every(isKnown))?.[0];
  }
}
