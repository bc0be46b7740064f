import type { Table } from '../../metadata/table.js';
import { sql, type Sql } from '../../sql/sql.js';
import type { SqlConnection } from '../sql-connection.js';
import type { SchemaLookup } from '../table-resolver.js';

/** Resolves a table's name as the statement does. `tableoid` would give a partition, and views lack it. */
export class PostgresSchemaLookup implements SchemaLookup {
  private first?: string;
  /** The tables that lie in a later schema of the default `search_path`. */
  private later = new Map<string, string>();

  async load(connection: SqlConnection): Promise<void> {
    const { records } = await connection.run(sql`SELECT CAST(current_schema() AS text) AS first,
      (SELECT CAST(json_object_agg(relname, nspname) AS text)
        FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
        WHERE nspname = ANY((current_schemas(false))[2:]) AND relkind IN ('r', 'p', 'v', 'f')
        AND pg_table_is_visible(pg_class.oid)) AS later`);
    const { first, later } = records[0] as Record<string, string | null>;
    this.first = first ?? undefined;
    this.later = new Map(Object.entries(JSON.parse(later ?? '{}') as Record<string, string>));
  }

  defaultOf(tableName: string): string | undefined {
    return this.later.get(tableName) ?? this.first;
  }

  expression(table: Table): Sql {
    return schemaOf(sql`CAST(${nameAsText(table)} AS regclass)`);
  }

  parse(value: unknown): string | null {
    return value as string | null;
  }

  async query(connection: SqlConnection, table: Table): Promise<string | null> {
    const schema = schemaOf(sql`to_regclass(${nameAsText(table)})`);
    return this.parse((await connection.run(sql`SELECT ${schema} AS found`)).records[0]?.found);
  }
}

function nameAsText(table: Table): Sql {
  return sql`$audit_trail$${table.sql}$audit_trail$`;
}

/** This function reads the catalog's cache, where a join with `pg_namespace` would have to be planned. */
function schemaOf(relation: Sql): Sql {
  return sql`(pg_identify_object_as_address(CAST('pg_class' AS regclass), ${relation}, 0)).object_names[1]`;
}
