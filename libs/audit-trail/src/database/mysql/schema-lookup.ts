import { raw, sql, type Sql } from '../../sql/sql.js';
import type { SqlConnection } from '../sql-connection.js';
import type { SchemaLookup } from '../table-resolver.js';

/** In hexadecimal, which the connection's character set cannot alter. */
const DATABASE = raw('HEX(DATABASE())');

/** A table name without a database resolves to the one that `USE` has chosen. */
export class MysqlSchemaLookup implements SchemaLookup {
  private atBoot?: string;

  async load(connection: SqlConnection): Promise<void> {
    this.atBoot = (await this.query(connection)) ?? undefined;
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

  async query(connection: SqlConnection): Promise<string | null> {
    const { records } = await connection.runOwn(sql`SELECT ${DATABASE} AS found`);
    return this.parse(records[0]?.found);
  }
}
