import type { EntityMetadata } from 'typeorm';

/** The entity at the top of a single-table inheritance, or the entity itself. */
export function rootOf(entity: EntityMetadata): EntityMetadata {
  const parent = entity.parentEntityMetadata as EntityMetadata | undefined;
  return parent ? rootOf(parent) : entity;
}

/** An entity and those that inherit from it within its table. */
export function familyOf(entity: EntityMetadata): EntityMetadata[] {
  const children = entity.childEntityMetadatas.filter(
    ({ tablePath }) => tablePath === entity.tablePath,
  );
  return [entity, ...children];
}
