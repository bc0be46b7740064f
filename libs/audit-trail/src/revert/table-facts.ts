import type { Dialect } from '../database/dialect.js';
import type { ColumnFacts } from '../database/introspection.js';
import type { SqlConnection } from '../database/sql-connection.js';
import type { Column } from '../metadata/column.js';
import type { Table } from '../metadata/table.js';

export type TableFacts = Record<keyof ColumnFacts, Set<Column>>;

/** Read for each revert: a migration can make a column generated without the entity saying so. */
export async function factsOf(
  dialect: Dialect,
  connection: SqlConnection,
  table: Table,
): Promise<TableFacts> {
  const {
    computed,
    identities = [],
    wider = [],
  } = await dialect.introspection.columnFactsOf(connection, table);
  const named = (names: string[]) => {
    const wanted = names.map((name) => name.toLowerCase());
    return table.columns.filter(({ name }) => wanted.includes(name.toLowerCase()));
  };
  // The database's catalog does not list generated columns for a view, so trust the entity too.
  const declared = table.columns.filter(({ metadata }) => metadata.asExpression);
  return {
    computed: new Set([...named(computed), ...declared]),
    identities: new Set(named(identities)),
    wider: new Set(named(wider)),
  };
}
