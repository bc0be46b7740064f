import type { EntityMetadata } from 'typeorm';
import { isStored, isTreeBookkeeping, type ColumnMetadata } from '../metadata/column.js';
import type { RelationMetadata } from '../metadata/table.js';
import { usesOf } from './declaration.js';

/** What the lifecycle takes from the audit options, so that the two agree. */
export interface Conventions {
  isIgnored(entity: EntityMetadata, member: ColumnMetadata | RelationMetadata): boolean;
  softDeleteColumnOf(entity: EntityMetadata): ColumnMetadata | undefined;
  /** The columns of an entity that is handed to the application's code. */
  visibleColumnsOf(entity: EntityMetadata): ColumnMetadata[];
  /** The name under which an entity is stored. */
  nameOf(entity: EntityMetadata): string;
}

/** Whether a column moves with every update, and so tells nothing about one. */
export function movesWithEveryUpdate(entity: EntityMetadata, column: ColumnMetadata): boolean {
  const options = stampOptionsOf(entity, column);
  return (
    column.isUpdateDate || column.isVersion || (!!options && (options.on ?? 'update') === 'update')
  );
}

/** Whether a change of this column is a change of the entity, and not a consequence of one. */
export function isContent(
  entity: EntityMetadata,
  column: ColumnMetadata,
  conventions: Conventions,
): boolean {
  const isSoftDelete = column.databaseName === conventions.softDeleteColumnOf(entity)?.databaseName;
  return (
    isStored(column) &&
    !isTreeBookkeeping(column) &&
    !movesWithEveryUpdate(entity, column) &&
    (isSoftDelete || !stampOptionsOf(entity, column)) &&
    !conventions.isIgnored(entity, column)
  );
}

function stampOptionsOf(entity: EntityMetadata, column: ColumnMetadata) {
  const paths = [column.propertyPath, column.relationMetadata?.propertyPath ?? ''];
  const uses = [usesOf(entity, 'Timestampable'), usesOf(entity, 'Blameable')];
  return uses.flatMap((use) => paths.map((path) => use.get(path))).find(Boolean);
}
