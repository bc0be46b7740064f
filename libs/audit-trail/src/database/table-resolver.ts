import { joinPath, splitPath } from '../metadata/table-location.js';
import { schemaIn, type Row, type Table } from '../metadata/table.js';
import { sql, type Sql } from '../sql/sql.js';
import type { ResultRow, SqlConnection } from './sql-connection.js';

/** Asks which schema a table name without one resolves to. On MariaDB, a schema is a database. */
export interface SchemaLookup {
  /** Runs at boot, to find what `defaultOf()` returns. */
  load(connection: SqlConnection): Promise<void>;
  /** The schema in which a new connection finds a table of this name. */
  defaultOf(tableName: string): string | undefined;
  /** An expression for the table's schema, which row images select after their last column. */
  expression(table: Table): Sql;
  parse(value: ResultRow[string]): string | null;
  /** The table's schema on this connection. Null if the table is known not to exist. */
  query(connection: SqlConnection, table: Table): Promise<string | null>;
}

/**
 * Names the table that a statement really uses, which `search_path`, `USE` and a changed `tablePath`
 * decide. The name is an entry's `entityTable`, and null for the entity's usual table.
 */
export class TableResolver {
  /** The rows of one statement all have the same answer, and there may be very many. */
  private last?: { table: Table; path: string; schema: string | null; name: string | null };

  constructor(readonly schemas?: SchemaLookup) {}

  /** The table of a row that this connection has written or read. */
  ofRow(connection: SqlConnection, table: Table, row: Row): string | null {
    const [path, schema] = [connection.pathOf(table.location), schemaIn(table, row)];
    if (this.last?.table !== table || this.last.path !== path || this.last.schema !== schema) {
      this.last = { table, path, schema, name: this.nameOf(table, path, schema) };
    }
    return this.last.name;
  }

  /** The table that this connection would write or read now. */
  async ofConnection(connection: SqlConnection, table: Table): Promise<string | null> {
    const path = connection.pathOf(table.location);
    const schema = splitPath(path).schema ?? (await this.schemas?.query(connection, table));
    return this.nameOf(table, path, schema);
  }

  /** The table that a new connection would write or read. */
  byDefault(table: Table): string | null {
    return this.nameOf(table, table.location.currentPath());
  }

  /** Whether some connection could reach this `entityTable` while `tablePath` stays as it is. */
  isReachable(table: Table, entityTable: string | null): boolean {
    const { schema, name } = splitPath(table.location.currentPath());
    if (schema !== undefined || !this.schemas) return entityTable === this.byDefault(table);
    return splitPath(entityTable ?? table.path).name === name;
  }

  /** The schemas, besides the default one, in which the role can see a table of this name. */
  async otherSchemasWith(connection: SqlConnection, table: Table): Promise<string[]> {
    if (!this.schemas) return [];
    const { name, schema: usual } = splitPath(this.pathOf(table, null));
    const { records } = await connection.runOwn(
      sql`SELECT CONCAT(table_schema, '') AS found FROM information_schema.tables WHERE table_name = ${name}`,
    );
    return records.map(({ found }) => String(found)).filter((schema) => schema !== usual);
  }

  /** The path of an `entityTable`, with its schema. */
  pathOf(table: Table, entityTable: string | null): string {
    const { name, schema = this.schemas?.defaultOf(name) } = splitPath(entityTable ?? table.path);
    return joinPath(schema, name);
  }

  /** The table at this path. `found` is its schema, if the path has none. */
  nameOf(table: Table, path: string, found?: string | null): string | null {
    const { name, schema: given } = splitPath(path);
    const byDefault = this.schemas?.defaultOf(name);
    const schema = given ?? found ?? byDefault;
    const usual = splitPath(table.path);
    if (name === usual.name && schema === (usual.schema ?? byDefault)) return null;
    // The default schema is left out, so that the name survives a restore under another one.
    return joinPath(schema === byDefault && usual.schema === undefined ? undefined : schema, name);
  }
}
