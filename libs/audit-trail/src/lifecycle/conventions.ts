import type { EntityMetadata } from 'typeorm';
import { isStored, isTreeBookkeeping, type ColumnMetadata } from '../metadata/column.js';
import type { RelationMetadata } from '../metadata/table.js';
import { usesOf } from './declaration.js';

/** The audit options that the lifecycle also follows, so that both treat a column alike. */
export interface LifecycleConventions {
  isIgnored(entity: EntityMetadata, member: ColumnMetadata | RelationMetadata): boolean;
  softDeleteColumnOf(entity: EntityMetadata): ColumnMetadata | undefined;
  /** The columns of an entity that is handed to the application's code. */
  visibleColumnsOf(entity: EntityMetadata): ColumnMetadata[];
  /** The name under which an entity is stored. */
  nameOf(entity: EntityMetadata): string;
}

/** Whether every update sets this column, so that its change says nothing about the update. */
export function changesOnEveryUpdate(entity: EntityMetadata, column: ColumnMetadata): boolean {
  const options = stampOptionsOf(entity, column);
  return (
    column.isUpdateDate || column.isVersion || (!!options && (options.on ?? 'update') === 'update')
  );
}

/** Whether a column holds the entity's own data, as opposed to a stamp or other bookkeeping. */
export function isContent(
  entity: EntityMetadata,
  column: ColumnMetadata,
  conventions: LifecycleConventions,
): boolean {
  const isSoftDelete = column.databaseName === conventions.softDeleteColumnOf(entity)?.databaseName;
  return (
    isStored(column) &&
    !isTreeBookkeeping(column) &&
    !changesOnEveryUpdate(entity, column) &&
    (isSoftDelete || !stampOptionsOf(entity, column)) &&
    !conventions.isIgnored(entity, column)
  );
}

function stampOptionsOf(entity: EntityMetadata, column: ColumnMetadata) {
  const paths = [column.propertyPath, column.relationMetadata?.propertyPath ?? ''];
  const uses = [usesOf(entity, 'Timestampable'), usesOf(entity, 'Blameable')];
  return uses.flatMap((use) => paths.map((path) => use.get(path))).find(Boolean);
}
