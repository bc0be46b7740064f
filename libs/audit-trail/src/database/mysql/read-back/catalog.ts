import type { Driver } from 'typeorm';
import type { Table } from '../../../metadata/table.js';
import { raw, sql, type Sql } from '../../../sql/sql.js';
import type { ResultRow, SqlConnection } from '../../sql-connection.js';
import { ACCESS_DENIED } from '../introspection.js';

/** A column as the server describes it, whatever the entities declare. */
export interface StoredColumn {
  /** In lower case, as the server compares the names of columns. */
  name: string;
  sql: Sql;
  /** Such as `varchar(20)`. */
  type: string;
  collation?: string;
  isAutoIncrement: boolean;
  isInvisible: boolean;
  /** A trigger or the column's own expression may store another value than the statement gives. */
  isOverwritten: boolean;
  /** A default such as `uuid()`, if a statement can safely repeat it. */
  defaultExpression?: Sql;
}

export interface StoredTable {
  columns: StoredColumn[];
  /** The columns of each unique index, by its quoted name. */
  uniqueIndexes: Map<string, string[]>;
  /** An inserted row has been found under the key that it was given, so no hidden trigger changes it. */
  keepsKeys?: boolean;
  /** The `CREATE TABLE` statement when the defaults were last read. */
  definition?: string;
}

/** Without names of columns, and without the characters that the catalog does not show as they are. */
const PLAIN_EXPRESSION = /^(?:[\w (),.:%+*/-]|\\')+$/;

/** What is needed to find a table's new rows. The server is asked once for each table. */
export class Catalog {
  private readonly known = new Map<string, StoredTable>();

  constructor(private readonly driver: Driver) {}

  async of(connection: SqlConnection, table: Table): Promise<StoredTable> {
    return this.known.get(connection.pathOf(table.location)) ?? this.read(connection, table);
  }

  /** Asks again, as a migration may have changed the table. */
  async read(connection: SqlConnection, table: Table): Promise<StoredTable> {
    const path = connection.pathOf(table.location);
    const { database, tableName } = this.driver.parseTableName(path);
    const recordsOf = async (query: Sql) => (await connection.runOwn(query)).records;
    const columns = await recordsOf(sql`SHOW FULL COLUMNS FROM ${table.sql}`);
    const indexes = await recordsOf(sql`SHOW INDEX FROM ${table.sql}`);
    // Only a role with the TRIGGER privilege sees any.
    const triggers = await recordsOf(sql`SELECT ACTION_STATEMENT AS body
      FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_TABLE = ${tableName}
      AND EVENT_OBJECT_SCHEMA = COALESCE(${database}, DATABASE())
      AND EVENT_MANIPULATION = 'INSERT' AND ACTION_TIMING = 'BEFORE'`);
    const assigned = triggers.flatMap(({ body }) => namesAssignedIn(String(body)));
    const stored = {
      columns: columns.map((record) => this.columnOf(record, assigned)),
      uniqueIndexes: this.uniqueIndexesIn(indexes),
    };
    this.known.set(path, stored);
    return stored;
  }

  /** A statement must not repeat a default that a migration has replaced. */
  async refreshDefaults(connection: SqlConnection, table: Table, stored: StoredTable) {
    // Unlike the other ways to ask, this takes no snapshot. It is denied to a role with only column grants.
    const definition = await connection.runOwn(sql`SHOW CREATE TABLE ${table.sql}`).then(
      ({ records }) => records[0]?.['Create Table'] as string | undefined,
      (error: { errno: number }) => {
        if (!ACCESS_DENIED.includes(error.errno)) throw error;
        return undefined;
      },
    );
    if (definition && definition === stored.definition) return;
    const { records } = await connection.runOwn(sql`SHOW FULL COLUMNS FROM ${table.sql}`);
    const present = records.map((record) => this.columnOf(record, []));
    for (const column of stored.columns) {
      column.defaultExpression = present.find(
        ({ name }) => name === column.name,
      )?.defaultExpression;
    }
    stored.definition = definition;
  }

  forget(connection: SqlConnection, table: Table): void {
    this.known.delete(connection.pathOf(table.location));
  }

  private columnOf(record: ResultRow, assigned: string[]): StoredColumn {
    const name = String(record.Field).toLowerCase();
    const [extra, byDefault] = [String(record.Extra), String(record.Default)];
    const isRepeatable = extra.includes('DEFAULT_GENERATED') && PLAIN_EXPRESSION.test(byDefault);
    return {
      name,
      sql: raw(this.driver.escape(String(record.Field))),
      type: String(record.Type),
      collation: (record.Collation as string | null) ?? undefined,
      isAutoIncrement: extra.includes('auto_increment'),
      isInvisible: extra.includes('INVISIBLE'),
      isOverwritten: assigned.includes(name) || /(STORED|VIRTUAL) GENERATED/.test(extra),
      defaultExpression: isRepeatable ? raw(byDefault.replaceAll('\\', '')) : undefined,
    };
  }

  private uniqueIndexesIn(records: ResultRow[]): Map<string, string[]> {
    const indexes = new Map<string, string[]>();
    for (const record of records) {
      if (Number(record.Non_unique) || record.Visible === 'NO') continue;
      const name = this.driver.escape(String(record.Key_name));
      indexes.set(name, [...(indexes.get(name) ?? []), String(record.Column_name).toLowerCase()]);
    }
    return indexes;
  }
}

/** The columns that a trigger may assign. One that it only compares with `=` is among them. */
function namesAssignedIn(trigger: string): string[] {
  const text = trigger.toLowerCase().replace(/[`"]/g, '');
  const uses = text.matchAll(/\bnew\.([\p{L}\p{N}_$]+)\s*:?=/gu);
  return [...uses].map(([, name = '']) => name);
}
