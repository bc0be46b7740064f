import type { Dialect } from '../dialects/dialect.js';
import type { Link, ResultRow } from '../dialects/link.js';
import type { Storage } from '../dialects/storage.js';
import type { AuditEntry, InexactFields } from '../entry/audit-entry.js';
import { clause, join, raw, sql, type Sql } from '../sql/sql.js';
import { conditionOf, type Filter } from './entry-filter.js';
import { inexactFieldsOf, toEntry, type EntryRecord, type EntryRow } from './entry-record.js';
import type { Read } from './reading.js';

export interface Window {
  order: 'newestFirst' | 'oldestFirst';
  /** Starts past the entry with this sequence number. */
  after?: bigint;
  limit?: number;
}

/** A row of the table, and its position in the log. */
export interface Stored {
  seq: bigint;
  row: EntryRow;
}

export interface Found extends Stored {
  entry: AuditEntry;
  inexact: InexactFields;
}

/** With 29 columns, well within SQLite's 32,766 parameters. */
const ROWS_PER_INSERT = 500;

const PLAIN_COLUMNS = raw(`format, action, entity_type, entity_id, actor_id, actor_type, actor_name,
  impersonator_id, impersonator_type, impersonator_name, tenant_id, request_id, ip_address,
  user_agent, level, group_name, title, description, changed_fields, salts, key_id, signature, erasure`);

/** The SQL with which entries are written and found. */
export class EntryStore {
  constructor(
    private readonly dialect: Dialect,
    private readonly table: Sql,
    private readonly read: Read,
  ) {}

  get maxEntryBytes(): number {
    return this.dialect.storage.maxStatementBytes;
  }

  async insert(link: Link, records: EntryRecord[]): Promise<void> {
    const { storage } = this.dialect;
    for (const rows of this.batchesOf(records)) {
      const columns = raw(Object.keys(rows[0] ?? {}).join(', '));
      const tuples = rows.map((row) => {
        const values = Object.values({
          ...row,
          occurred_at: storage.instant(new Date(row.occurred_at)),
        });
        return sql`(${join(values)})`;
      });
      await storage.insertUnnoticed(
        link,
        sql`INSERT INTO ${this.table} (${columns}) VALUES ${join(tuples)}`,
      );
    }
  }

  async find(
    filters: readonly Filter[],
    { order, after, limit }: Window,
    link?: Link,
  ): Promise<Found[]> {
    const [direction, past] = order === 'newestFirst' ? ['DESC', '<'] : ['ASC', '>'];
    const start = after === undefined ? [] : [raw(`seq ${past} ${after}`)];
    const rows = await this.read(
      sql`SELECT ${selectList(this.dialect.storage)}
      FROM ${this.table}${this.where(filters, ...start)} ORDER BY seq ${raw(direction)}
      ${clause('LIMIT', limit === undefined ? undefined : raw(String(limit)))}`,
      link,
    );
    return rows
      .map(toStored)
      .map(({ seq, row }) => ({ seq, row, entry: toEntry(row), inexact: inexactFieldsOf(row) }));
  }

  async count(filters: readonly Filter[]): Promise<number> {
    const [row] = await this.read(
      sql`SELECT COUNT(*) AS total FROM ${this.table}${this.where(filters)}`,
    );
    return Number(row?.total);
  }

  private where(filters: readonly Filter[], ...more: Sql[]): Sql {
    const conditions = [
      ...filters.map((filter) => conditionOf(filter, this.dialect.storage)),
      ...more,
    ];
    return clause('WHERE', conditions.length > 0 ? join(conditions, ' AND ') : undefined);
  }

  private *batchesOf(records: EntryRecord[]): Iterable<EntryRow[]> {
    let rows: EntryRow[] = [];
    let bytes = 0;
    for (const record of records) {
      if (
        rows.length === ROWS_PER_INSERT ||
        (rows.length > 0 && bytes + record.bytes > this.maxEntryBytes)
      ) {
        yield rows;
        [rows, bytes] = [[], 0];
      }
      rows.push(record.row);
      bytes += record.bytes;
    }
    if (rows.length > 0) yield rows;
  }
}

/** Every column, in the very text that was written. */
export function selectList(storage: Storage): Sql {
  const asText = ['id', 'transaction_id', 'changes', 'context', 'inexact_fields'].map(
    (name) => sql`${storage.readText(raw(name))} AS ${raw(name)}`,
  );
  return sql`${storage.readText(raw('seq'))} AS position_in_log,
    ${storage.readInstant(raw('occurred_at'))} AS occurred_at, ${join(asText)}, ${PLAIN_COLUMNS}`;
}

export function toStored(row: ResultRow): Stored {
  return { seq: BigInt(String(row.position_in_log)), row: row as EntryRow };
}
