import type { Dialect } from '../../database/dialect.js';
import type { SqlConnection } from '../../database/sql-connection.js';
import type { RelationWrite } from '../../database/view-writes.js';
import { UncapturableError } from '../../errors/audit-trail.error.js';
import type { Schema } from '../../metadata/schema.js';
import type { Table } from '../../metadata/table.js';
import { actingKeys, withFollowingKeys } from './cascades.js';
import { keysOfDelete } from './hidden-rows.js';

/** Refuses a write through a view entity that reaches an audited table: it shows only part of a row. */
export async function checkViewWrite(
  { schema, dialect }: { schema: Schema; dialect: Dialect },
  connection: SqlConnection,
  view: string,
  first: RelationWrite,
): Promise<void> {
  const writes = new Map([[first.verb + first.path, first]]);
  for (const write of writes.values()) {
    // SQLite's names match in any letter case.
    const table =
      schema.findTable(write.path) ??
      schema.tables.find(({ path }) => path.toLowerCase() === write.path);
    const audited = table && tablesChangedBy(table, write).find(({ isAudited }) => isAudited);
    if (audited) {
      const reason = `The view's rows are not whole rows of ${audited.name}: write through ${table.name} instead.`;
      throw new UncapturableError(
        `a write through a view that changes ${audited.name}`,
        view,
        reason,
      );
    }
    for (const next of await dialect.introspection.writesBehind(connection, write)) {
      writes.set(next.verb + next.path, next);
    }
  }
}

/** The table itself, and those that its foreign keys can carry the write to. */
function tablesChangedBy(table: Table, { verb, columns }: RelationWrite): Table[] {
  if (verb === 'insert') return [table];
  // A name that the table lacks is the view's own, and can stand for any column.
  const mayBeSet = ({ name }: { name: string }) =>
    columns?.some(
      (each) =>
        each === name || !table.entities.some((entity) => entity.findColumnWithDatabaseName(each)),
    ) ?? true;
  const onDelete = verb === 'delete' ? keysOfDelete(table) : [];
  const updating =
    verb === 'delete'
      ? onDelete.filter((key) => key.onDelete === 'reset')
      : actingKeys(table, 'onUpdate').filter((key) => key.targetColumns.some(mayBeSet));
  return [table, ...[...onDelete, ...withFollowingKeys(updating)].map((key) => key.table)];
}
