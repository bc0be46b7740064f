import type { EntityMetadata } from 'typeorm';
import type { ColumnMetadata } from './column.js';
import type { RelationMetadata } from './table.js';

/** A many-to-many relation's junction, as one side sees it. */
export interface Junction {
  entity: EntityMetadata;
  toOwner: ColumnMetadata[];
  toMember: ColumnMetadata[];
  /** Without foreign keys, a junction row can exist before or after its owner does. */
  hasForeignKeys: boolean;
}

/**
 * Finds the junction through the join columns of the side with the `@JoinTable()`. TypeORM's own
 * `junctionEntityMetadata` is missing where that side names no inverse, and is the other side's
 * where both have a `@JoinTable()`.
 */
export function junctionOf(relation: RelationMetadata): Junction | undefined {
  if (!relation.isManyToMany) return undefined;
  const owning = relation.isOwning ? relation : relation.inverseRelation;
  const entity = owning?.isManyToManyOwner && owning.joinColumns[0]?.entityMetadata;
  if (!entity) return undefined;
  const { joinColumns, inverseJoinColumns, createForeignKeyConstraints: hasForeignKeys } = owning;
  return owning === relation
    ? { entity, toOwner: joinColumns, toMember: inverseJoinColumns, hasForeignKeys }
    : { entity, toOwner: inverseJoinColumns, toMember: joinColumns, hasForeignKeys };
}

/** Whether a relation is to-many and stored. TypeORM also accepts those that no table backs. */
export function isCollection(relation: RelationMetadata): boolean {
  return relation.isOneToMany
    ? (relation.inverseRelation?.joinColumns.length ?? 0) > 0
    : junctionOf(relation) !== undefined;
}
