import type { Table } from '../metadata/table.js';
import type { Access, Introspection } from './introspection.js';
import type { SqlConnection } from './sql-connection.js';

/** The current role's access to tables. It is cached by `SqlConnection`, as the role can change. */
export class TableAccess {
  private readonly cache = new WeakMap<SqlConnection, Map<Table, Access>>();

  constructor(private readonly introspection: Introspection) {}

  /** Asks the database, and refreshes the cache. */
  async read(connection: SqlConnection, tables: Table[]): Promise<Map<Table, Access>> {
    const found =
      (await this.introspection.accessTo?.(connection, tables)) ?? new Map<Table, Access>();
    this.cache.set(connection, new Map([...(this.cache.get(connection) ?? []), ...found]));
    return found;
  }

  /** Whether row-level security applies to the table. */
  async hidesRows(connection: SqlConnection, table: Table): Promise<boolean> {
    return (await this.of(connection, table))?.hidesRows ?? false;
  }

  /** Undefined in a database without row-level security. */
  async of(connection: SqlConnection, table: Table): Promise<Access | undefined> {
    if (!this.introspection.accessTo) return undefined;
    return (
      this.cache.get(connection)?.get(table) ?? (await this.read(connection, [table])).get(table)
    );
  }
}
