import type { EntityMetadata } from 'typeorm';
import { hydrate, propertyValueOf } from '../../metadata/properties.js';
import { latestRowOf, type Row, type RowChange } from '../../metadata/table.js';
import { actionOf, differenceIn } from '../../metadata/values.js';
import type { LifecycleConventions } from '../conventions.js';
import type { EntityChange } from './entity-listener.js';

/** A row's change as listeners get it. Undefined if only the version or update date changed. */
export function entityChangeOf(
  metadata: EntityMetadata,
  change: RowChange,
  conventions: LifecycleConventions,
): EntityChange | undefined {
  const { table, before, after } = change;
  const columnOf = (name?: string) => table.columns.find((column) => column.name === name);
  const changes: EntityChange['changes'] = {};
  let hasChanged = !before || !after;

  for (const property of metadata.columns) {
    const column = columnOf(property.databaseName);
    if (!column || (before && after && !differenceIn(column, before, after))) continue;
    const read = (row?: Row) => (row ? propertyValueOf(property, column, row) : null);
    const relation = property.isVirtual ? property.relationMetadata : undefined;
    const name = relation?.joinColumns.length === 1 ? relation.propertyPath : property.propertyPath;
    changes[name] = { old: read(before), new: read(after) };
    hasChanged ||= !property.isVersion && !property.isUpdateDate;
  }
  if (!hasChanged) return undefined;

  return {
    action: actionOf(change, columnOf(conventions.softDeleteColumnOf(metadata)?.databaseName)),
    entityType: conventions.nameOf(metadata),
    entity: hydrate(metadata, table, latestRowOf(change)),
    ...(before && { previous: hydrate(metadata, table, before) }),
    changes,
  };
}
