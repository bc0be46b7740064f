import type { SqlConnection } from '../../database/sql-connection.js';
import { chunksOf } from '../../sql/chunks.js';
import { NOTHING, raw, sql, type Sql } from '../../sql/sql.js';
import { literal, type JournalNames } from './schema/names.js';

/**
 * The first four are changes of a row. `unchanged` is an update that changed no cell, and `move`
 * says that a delete and the next insert are one update. `referenced` and `links` are rows that a
 * trigger has read, and `incomplete` says that a TRUNCATE removed rows which it could not read. The
 * application adds the last three: see `journal-notes.ts`.
 */
export type Kind =
  | 'insert'
  | 'update'
  | 'delete'
  | 'truncate'
  | 'unchanged'
  | 'move'
  | 'referenced'
  | 'links'
  | 'incomplete'
  | 'row'
  | 'contexts'
  | 'entry';

/** A row of the journal. Its instants are microseconds since 1970. */
export interface JournalRow {
  id: string;
  txid: string;
  began_at: string;
  statement_at: string;
  changed_at: string;
  login_role: string;
  set_role: string | null;
  application_name: string | null;
  kind: Kind;
  context: string | null;
  layout: string | null;
  table_schema: string | null;
  table_name: string | null;
  /** Where the row's version lies, which links the changes of one row. Null for a view's row. */
  old_tuple: string | null;
  new_tuple: string | null;
  old_row: string | null;
  new_row: string | null;
  redactions: string | null;
  details: string | null;
}

/** What is read of a journal row in order to choose a batch. */
export interface Pending {
  id: string;
  txid: string;
  /** The same for the rows of one statement, or of one operation of the application's. */
  groupKey: string;
  bytes: number;
}

export type Note = Pick<JournalRow, 'kind'> &
  Partial<Pick<JournalRow, 'layout' | 'new_row' | 'redactions' | 'details'>>;

/** Which rows a drain takes. */
export interface Selection {
  /** Layouts that only a later deploy can read. */
  exceptLayouts: string[];
  /** Only those of the connection's open transaction. */
  isOwn: boolean;
}

export interface Limits {
  rows: number;
  bytes: number;
}

/** The changes that wait for their entries. */
export interface AuditJournalStatus {
  /** The rows that wait. A change takes one, or a few if it involves a collection. */
  size: number;
  /** When the oldest of them was written, by the database's clock. */
  oldestAt: Date | null;
  /** The rows that could not be read. They stay in the journal, and are tried again at each boot. */
  setAside: number;
}

const NOTES_PER_CALL = 500;
const SERIALIZATION_FAILURE = '40001';
/** `extract()` would take several times as long, as it gives a `numeric`. */
const inMicroseconds = (instant: string) =>
  `CAST(CAST(date_part('epoch', ${instant}) * 1e6 AS bigint) AS text)`;

const ROW_COLUMNS = raw(
  [
    ...['id', 'txid'].map((name) => `CAST(${name} AS text) AS ${name}`),
    ...['began_at', 'statement_at', 'changed_at'].map(
      (name) => `${inMicroseconds(name)} AS ${name}`,
    ),
    'login_role, set_role, application_name, kind, context, layout, table_schema, table_name',
    'old_tuple, new_tuple, old_row, new_row, redactions, details',
  ].join(', '),
);

// Transaction ids can repeat after a restore, but not with the same start.
const GROUP_KEY = raw(`concat_ws(' ', txid, extract(epoch FROM began_at),
  coalesce(NULLIF(split_part(context, '.', 1), ''), CAST(extract(epoch FROM statement_at) AS text)))`);
const BYTES = raw(
  ['context', 'old_row', 'new_row', 'details']
    .map((column) => `coalesce(octet_length(${column}), 0)`)
    .join(' + '),
);

/** The SQL with which the journal is read and emptied. It selects only text, which no type parser changes. */
export class Journal {
  private readonly table: Sql;

  constructor(private readonly names: JournalNames) {
    this.table = raw(names.journal);
  }

  /** The id of the last waiting row, if there is one. */
  async lastId(connection: SqlConnection, selection: Selection): Promise<bigint | undefined> {
    const { records } = await connection.run(
      sql`SELECT CAST(max(id) AS text) AS last FROM ${this.table} WHERE ${conditionOf(selection)}`,
    );
    return records[0]?.last ? BigInt(records[0].last as string) : undefined;
  }

  /** Waits until no other transaction drains, and keeps others out until this one ends. */
  async lock(connection: SqlConnection): Promise<void> {
    const key = raw(`hashtext(${literal(this.names.journal)})`);
    await connection.run(sql`SELECT pg_advisory_xact_lock(hashtext('nestjs-audit-trail'), ${key})`);
  }

  /**
   * Locks the journal for a caller's transaction. False if its snapshot still shows rows that another
   * drain has taken, since to delete those would fail the transaction.
   */
  async lockUnlessOutdated(connection: SqlConnection): Promise<boolean> {
    try {
      await connection.withSavepoint('journal', async () => {
        await this.lock(connection);
        await connection.run(sql`SELECT count(*) FROM (SELECT FROM ${this.table}
          WHERE current_setting('transaction_isolation') NOT LIKE 'read %'
          AND ${conditionOf({ exceptLayouts: [], isOwn: false })} FOR UPDATE) waiting`);
      });
      return true;
    } catch (error) {
      if ((error as { code?: string }).code === SERIALIZATION_FAILURE) return false;
      throw error;
    }
  }

  async oldest(connection: SqlConnection, selection: Selection, limit: number): Promise<Pending[]> {
    return this.pending(connection, sql`${conditionOf(selection)} ORDER BY j.id LIMIT ${limit}`);
  }

  /** The groups of these rows that have further rows after the last of them. */
  async unfinishedGroups(connection: SqlConnection, selection: Selection, rows: Pending[]) {
    const txids = [...new Set(rows.map(({ txid }) => txid))];
    const { records } = await connection.run(sql`SELECT next.group_key
      FROM unnest(CAST(${txids} AS bigint[])) AS given (id), LATERAL (
        SELECT ${GROUP_KEY} AS group_key FROM ${this.table} j WHERE txid = given.id AND j.id > ${rows.at(-1)?.id}
        AND ${conditionOf(selection)} ORDER BY j.id LIMIT 1) next`);
    return new Set(records.map(({ group_key: key }) => key as string));
  }

  /** A group's deletes from these tables, with the rows that they refer to. None if it also adds to them. */
  onlyRemovals(
    connection: SqlConnection,
    { txid, groupKey }: Pending,
    layouts: string[],
    limit: number,
  ): Promise<Pending[]> {
    const inGroup = sql`txid = ${txid} AND ${GROUP_KEY} = ${groupKey} AND failure IS NULL`;
    const exists = (kinds: string[]) =>
      sql`EXISTS (SELECT FROM ${this.table} WHERE ${inGroup} AND layout = ANY(${layouts}) AND kind = ANY(${kinds}))`;
    return this.pending(
      connection,
      sql`${inGroup} AND ${exists(['delete', 'truncate'])} AND NOT ${exists(['insert', 'update'])}
      AND (layout = ANY(${layouts}) OR kind = 'referenced' AND new_row IS NOT NULL) ORDER BY j.id LIMIT ${limit}`,
    );
  }

  /** The marks of the tables whose TRUNCATE is not recorded whole. */
  async incomplete(connection: SqlConnection): Promise<JournalRow[]> {
    const marks = await this.pending(connection, sql`kind = 'incomplete' AND failure IS NULL`);
    const ids = marks.map(({ id }) => id);
    return ids.length > 0 ? this.read(connection, ids) : [];
  }

  read(connection: SqlConnection, ids: string[]): Promise<JournalRow[]> {
    return this.select(connection, sql`id = ANY(${ids})`);
  }

  /** All the waiting rows, or none if they reach either limit. */
  readAll(connection: SqlConnection, selection: Selection, limits: Limits): Promise<JournalRow[]> {
    const waiting = conditionOf(selection);
    return this.select(
      connection,
      sql`${waiting} AND (SELECT count(*) < ${limits.rows} AND sum(bytes) < ${limits.bytes} FROM
        (SELECT ${BYTES} AS bytes FROM ${this.table} WHERE ${waiting} LIMIT ${limits.rows}) some_rows)`,
    );
  }

  async delete(connection: SqlConnection, ids: string[]): Promise<void> {
    await connection.run(sql`DELETE FROM ${this.table} WHERE id = ANY(${ids})`);
  }

  async setAside(connection: SqlConnection, ids: string[], reason: string): Promise<void> {
    await connection.run(sql`UPDATE ${this.table} SET failure = ${reason} WHERE id = ANY(${ids})`);
  }

  async retrySetAside(connection: SqlConnection): Promise<void> {
    await connection.run(sql`UPDATE ${this.table} SET failure = NULL WHERE failure IS NOT NULL`);
  }

  async add(connection: SqlConnection, notes: Note[]): Promise<void> {
    const note = raw(this.names.function('note'));
    for (const some of chunksOf(notes, NOTES_PER_CALL))
      await connection.run(sql`SELECT ${note}(${JSON.stringify(some)})`);
  }

  /** Whether the connection's current role can drain, which after a SET ROLE it may not. */
  async mayDrain(connection: SqlConnection): Promise<boolean> {
    const { schema, prefix } = this.names;
    const { records } =
      await connection.run(sql`SELECT FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE nspname = ${schema} AND has_schema_privilege(n.oid, 'USAGE') AND current_setting('transaction_read_only') = 'off'
      AND (relname = ${`${prefix}entry`} AND has_table_privilege(c.oid, 'INSERT')
        OR relname = ${`${prefix}journal`} AND has_table_privilege(c.oid, 'SELECT')
          AND has_table_privilege(c.oid, 'UPDATE') AND has_table_privilege(c.oid, 'DELETE'))`);
    return records.length === 2;
  }

  /** Whether a trigger function still writes this layout. */
  async isInstalled(connection: SqlConnection, layout: string): Promise<boolean> {
    const inSource = literal(JSON.stringify(layout)).replace(/^E?'|'$/g, '');
    const { records } = await connection.run(sql`SELECT FROM pg_proc
      WHERE starts_with(proname, ${this.names.functionPrefix}) AND strpos(prosrc, ${inSource}) > 0`);
    return records.length > 0;
  }

  /** Null if there is no journal. */
  async status(connection: SqlConnection): Promise<AuditJournalStatus | null> {
    if (!(await this.exists(connection))) return null;
    const { records } = await connection.run(sql`SELECT
      CAST(count(*) FILTER (WHERE failure IS NULL) AS text) AS size, CAST(count(failure) AS text) AS failed,
      ${raw(inMicroseconds('min(changed_at) FILTER (WHERE failure IS NULL)'))} AS oldest FROM ${this.table}`);
    const { size, failed, oldest } = records[0] ?? {};
    return {
      size: Number(size),
      oldestAt: oldest ? new Date(millisecondsOf(oldest as string)) : null,
      setAside: Number(failed),
    };
  }

  /** An application may have a table of its own by this name. */
  async exists(connection: SqlConnection): Promise<boolean> {
    const { schema, prefix } = this.names;
    const { records } = await connection.run(sql`SELECT FROM pg_attribute
      JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
      WHERE nspname = ${schema} AND relname = ${`${prefix}journal`} AND attname = 'old_tuple'`);
    return records.length > 0;
  }

  private async select(connection: SqlConnection, condition: Sql): Promise<JournalRow[]> {
    const { records } = await connection.run(
      sql`SELECT ${ROW_COLUMNS} FROM ${this.table} j WHERE ${condition} ORDER BY j.id`,
    );
    return records as unknown as JournalRow[];
  }

  private async pending(connection: SqlConnection, ending: Sql): Promise<Pending[]> {
    const { records } =
      await connection.run(sql`SELECT CAST(id AS text) AS id, CAST(txid AS text) AS txid,
      ${GROUP_KEY} AS "groupKey", CAST(${BYTES} AS text) AS bytes FROM ${this.table} j WHERE ${ending}`);
    return records.map((record) => ({
      ...(record as unknown as Pending),
      bytes: Number(record.bytes),
    }));
  }
}

/** Equal for the rows that have one `groupKey` in `Pending`. */
export function groupKeyOf({ txid, began_at, statement_at, context }: JournalRow): string {
  return `${txid} ${began_at} ${context?.split('.', 1)[0] || `at ${statement_at}`}`;
}

export function millisecondsOf(microseconds: string): number {
  return Math.floor(Number(microseconds) / 1000);
}

function conditionOf({ exceptLayouts, isOwn }: Selection): Sql {
  const known =
    exceptLayouts.length > 0 ? sql` AND coalesce(layout <> ALL(${exceptLayouts}), true)` : NOTHING;
  const own = isOwn
    ? sql` AND txid = txid_current_if_assigned() AND began_at = transaction_timestamp()`
    : NOTHING;
  return sql`failure IS NULL AND kind <> 'incomplete'${known}${own}`;
}
