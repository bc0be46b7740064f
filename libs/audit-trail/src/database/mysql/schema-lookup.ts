import { splitPath } from '../../metadata/table-location.js';
import type { Table } from '../../metadata/table.js';
import { raw, sql, type Sql } from '../../sql/sql.js';
import type { SqlConnection } from '../sql-connection.js';
import type { SchemaLookup } from '../table-resolver.js';

/** In hexadecimal, which the connection's character set cannot alter. */
const DATABASE = raw('HEX(DATABASE())');

/** A table name without a database resolves to the one that `USE` has chosen. */
export class MysqlSchemaLookup implements SchemaLookup {
  private atBoot?: string;

  async load(connection: SqlConnection): Promise<void> {
    this.atBoot = (await this.select(connection, DATABASE)) ?? undefined;
  }

  defaultOf(): string | undefined {
    return this.atBoot;
  }

  expression(): Sql {
    return DATABASE;
  }

  parse(value: unknown): string | null {
    return value ? Buffer.from((value as string | Buffer).toString(), 'hex').toString() : null;
  }

  async query(connection: SqlConnection, table: Table): Promise<string | null> {
    const { schema, name } = splitPath(connection.pathOf(table.location));
    if (schema === undefined) return this.select(connection, DATABASE);
    const existing = sql`(SELECT HEX(TABLE_SCHEMA) FROM information_schema.TABLES
      WHERE TABLE_SCHEMA = ${schema} AND TABLE_NAME = ${name} LIMIT 1)`;
    return this.select(connection, existing);
  }

  private async select(connection: SqlConnection, hex: Sql): Promise<string | null> {
    const { records } = await connection.runOwn(sql`SELECT ${hex} AS found`);
    return this.parse(records[0]?.found);
  }
}
