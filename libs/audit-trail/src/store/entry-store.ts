import type { Dialect } from '../database/dialect.js';
import type { ResultRow, Sending, SqlConnection } from '../database/sql-connection.js';
import type { ColumnTypes, Storage } from '../database/storage.js';
import type { AuditAction, AuditEntry, InexactFields } from '../entry/audit-entry.js';
import { clause, join, raw, sql, type Sql } from '../sql/sql.js';
import { conditionOf, type Filter } from './entry-filter.js';
import { inexactFieldsOf, toEntry, type EntryRecord, type EntryRow } from './entry-record.js';
import { nearestQueries, type Probe } from './nearest-entries.js';
import { asTexts, type Read } from './reading.js';

export interface Window {
  order: 'newestFirst' | 'oldestFirst';
  /** Starts after the entry with this `seq`. */
  after?: bigint;
  limit?: number;
}

/** A row of the entry table, with its `seq`. */
export interface StoredRow {
  seq: bigint;
  row: EntryRow;
}

export interface StoredEntry extends StoredRow {
  entry: AuditEntry;
  inexact: InexactFields;
}

/** A tenant has entries about a table. */
export interface TableUse {
  entityTable: string | null;
  tenantId: string | null;
  /** The `seq` of the first of them. */
  firstSeq: bigint;
}

/** With 33 columns, well within SQLite's 32,766 parameters. */
const ROWS_PER_INSERT = 500;

const TEXT_COLUMNS = `id transaction_id action entity_type entity_id changes changed_fields
  inexact_fields actor_id actor_type actor_name impersonator_id impersonator_type impersonator_name
  tenant_id request_id ip_address user_agent level group_name title description context salts key_id
  signature erasure source entity_table entity_label label_salt`.split(/\s+/);

/** The SQL with which entries are written and found. */
export class EntryStore {
  private readonly types: ColumnTypes;

  constructor(
    private readonly dialect: Dialect,
    private readonly table: Sql,
    private readonly read: Read,
  ) {
    const { uuid, instant, json } = dialect.storage.types;
    this.types = {
      id: uuid,
      format: 'smallint',
      occurred_at: instant,
      transaction_id: uuid,
      changes: json,
      inexact_fields: json,
      context: json,
    };
  }

  get maxEntryBytes(): number {
    return this.dialect.storage.maxStatementBytes;
  }

  async insert(
    connection: SqlConnection,
    records: EntryRecord[],
    sending?: Sending,
  ): Promise<void> {
    const { storage } = this.dialect;
    for (const rows of this.batchesOf(records)) {
      const stored = rows.map((row) => {
        const instant = storage.instant(row.occurred_at);
        return instant === row.occurred_at ? row : { ...row, occurred_at: instant };
      });
      await storage.insertKeepingLastId(connection, this.table, stored, this.types, sending);
    }
  }

  async find(
    filters: readonly Filter[],
    { order, after, limit }: Window,
    connection?: SqlConnection,
  ): Promise<StoredEntry[]> {
    const [direction, past] = order === 'newestFirst' ? ['DESC', '<'] : ['ASC', '>'];
    const start = after === undefined ? [] : [raw(`seq ${past} ${after}`)];
    return this.select(
      sql`${this.table}${this.where(filters, ...start)} ORDER BY seq ${raw(direction)}
      ${clause('LIMIT', limit === undefined ? undefined : raw(String(limit)))}`,
      connection,
    );
  }

  /** The first entries with any of these stored ids: those of one id together, and oldest first. */
  findByEntityIds(
    ids: string[],
    filters: readonly Filter[],
    limit: number,
    connection: SqlConnection,
  ): Promise<StoredEntry[]> {
    const { storage } = this.dialect;
    const condition = join(
      filters.map((filter) => conditionOf(filter, storage)),
      ' AND ',
    );
    const entries =
      storage.lookUpEach?.(this.table, 'entity_id', ids, condition) ??
      sql`${this.table}${this.where([{ column: 'entity_id', values: ids }], condition)}`;
    // No index has this order, so none is scanned for the sake of it.
    const order = raw(`ORDER BY LENGTH(entity_id), entity_id, seq LIMIT ${limit}`);
    return this.select(sql`${entries} ${order}`, connection);
  }

  /** The distinct ids among the next `limit` entries in the order of their `entityId`. */
  async entityIds(
    filters: readonly Filter[],
    { after, limit }: { after?: string; limit: number },
    connection: SqlConnection,
  ): Promise<string[]> {
    const start = after === undefined ? raw('entity_id IS NOT NULL') : sql`entity_id > ${after}`;
    const rows = await this.read(
      sql`SELECT ${this.dialect.storage.readText(raw('entity_id'))} AS found
      FROM ${this.table}${this.where(filters, start)} ORDER BY entity_id LIMIT ${raw(String(limit))}`,
      connection,
    );
    return [...new Set(rows.map(({ found }) => String(found)))];
  }

  async distinctIds(filters: readonly Filter[], connection: SqlConnection): Promise<string[]> {
    const rows = await this.read(
      sql`SELECT DISTINCT ${this.dialect.storage.readText(raw('entity_id'))} AS found
      FROM ${this.table}${this.where(filters)}`,
      connection,
    );
    return rows.map(({ found }) => String(found));
  }

  /** The entries that each probe finds. */
  async findNearest(probes: Probe[], connection: SqlConnection): Promise<StoredEntry[][]> {
    const answers = probes.map((): StoredEntry[] => []);
    for (const query of nearestQueries(this.table, probes, this.dialect.storage)) {
      const hits = await this.read(query, connection);
      const seqs = [...new Set(hits.map(({ found }) => BigInt(String(found))))];
      const entries =
        seqs.length > 0 ? await this.find([{ seqs }], { order: 'oldestFirst' }, connection) : [];
      const bySeq = new Map(entries.map((each) => [String(each.seq), each]));
      for (const { probe, found } of hits) {
        const entry = bySeq.get(String(found));
        if (entry) answers[Number(probe)]?.push(entry);
      }
    }
    return answers;
  }

  /** The distinct `entityType`s. It skips from one to the next in the index, however many entries each has. */
  async entityTypes(limit: number): Promise<string[]> {
    const types: string[] = [];
    while (types.length < limit) {
      const [next] = await this.read(
        sql`SELECT ${this.dialect.storage.readText(raw('entity_type'))} AS found FROM ${this.table}
        WHERE entity_type > ${types.at(-1) ?? ''} ORDER BY entity_type LIMIT 1`,
      );
      if (!next || next.found === types.at(-1)) break;
      types.push(String(next.found));
    }
    return types;
  }

  async count(filters: readonly Filter[]): Promise<number> {
    const [row] = await this.read(
      sql`SELECT COUNT(*) AS total FROM ${this.table}${this.where(filters)}`,
    );
    return Number(row?.total);
  }

  /** The distinct tables and tenants of the matching entries, the most recently used first. */
  async tableUses(filters: readonly Filter[], connection?: SqlConnection): Promise<TableUse[]> {
    const { storage } = this.dialect;
    const rows = await this.read(
      sql`SELECT ${storage.readText(raw('entity_table'))} AS used_table,
      ${storage.readText(raw('tenant_id'))} AS tenant,
      ${storage.readText(raw('MIN(seq)'))} AS first_seq FROM ${this.table}${this.where(filters)}
      GROUP BY entity_table, tenant_id ORDER BY MAX(seq) DESC`,
      connection,
    );
    return rows.map((row) => ({
      entityTable: row.used_table as string | null,
      tenantId: row.tenant as string | null,
      firstSeq: BigInt(String(row.first_seq)),
    }));
  }

  /** Counts entries by action and interval. `starts` has the start of each interval, in order. */
  async countByInterval(
    filters: readonly Filter[],
    starts: Date[],
  ): Promise<{ index: number; action: AuditAction; count: number }[]> {
    // A binary search in CASE expressions avoids date arithmetic, which differs between databases.
    const indexAmong = (from: number, to: number): Sql => {
      if (to - from === 1) return raw(String(from));
      const middle = (from + to) >> 1;
      const start = (starts[middle] as Date).toISOString();
      return sql`CASE WHEN occurred_at < ${this.dialect.storage.instant(start)}
        THEN ${indexAmong(from, middle)} ELSE ${indexAmong(middle, to)} END`;
    };
    const rows = await this.read(
      sql`SELECT ${indexAmong(0, starts.length)} AS bucket,
      ${this.dialect.storage.readText(raw('action'))} AS action_name, COUNT(*) AS total
      FROM ${this.table}${this.where(filters)} GROUP BY 1, 2`,
    );
    return rows.map(({ bucket, action_name: action, total }) => ({
      index: Number(bucket),
      action: action as AuditAction,
      count: Number(total),
    }));
  }

  private async select(from: Sql, connection?: SqlConnection): Promise<StoredEntry[]> {
    const list = selectList(this.dialect.storage);
    return (await this.read(sql`SELECT ${list} FROM ${from}`, connection))
      .map(toStored)
      .map(({ seq, row }) => ({ seq, row, entry: toEntry(row), inexact: inexactFieldsOf(row) }));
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

/** Selects every column as exactly the text that was written, which signatures depend on. */
export function selectList(storage: Storage): Sql {
  return sql`${storage.readText(raw('seq'))} AS position_in_log,
    ${storage.readInstant(raw('occurred_at'))} AS occurred_at, format, ${asTexts(storage, TEXT_COLUMNS)}`;
}

export function toStored(row: ResultRow): StoredRow {
  return { seq: BigInt(String(row.position_in_log)), row: row as EntryRow };
}
