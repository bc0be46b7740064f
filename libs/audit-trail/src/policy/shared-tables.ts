import type { EntityMetadata } from 'typeorm';
import { rootOf } from '../metadata/inheritance.js';
import type { Schema } from '../metadata/schema.js';
import type { Table } from '../metadata/table.js';

// Several entities can map one table without a discriminator. Nothing in a row then says which of
// them it is, so all rows are recorded as one of them, with the columns of all.

/** The other entities on this one's table, apart from those of its single-table inheritance. */
export function twinsOf(entity: EntityMetadata, table: Table): EntityMetadata[] {
  return table.entities.filter(
    (other) => rootOf(other) !== rootOf(entity) && !other.isJunction && other.tableType !== 'view',
  );
}

/**
 * For each audited entity that is recorded as another, that other one. A base class comes before
 * its subclasses, and else the name decides, so that the order of the imports does not.
 */
export function standInsFor(
  audited: EntityMetadata[],
  schema: Schema,
): Map<EntityMetadata, EntityMetadata> {
  const standIns = new Map<EntityMetadata, EntityMetadata>();
  for (const entity of audited) {
    const rivals = twinsOf(entity, schema.tableOf(entity)).filter((each) => audited.includes(each));
    const [first = entity] = [entity, ...rivals].sort(byPrecedence);
    if (rootOf(first) !== rootOf(entity)) standIns.set(entity, first);
  }
  return standIns;
}

function byPrecedence(one: EntityMetadata, other: EntityMetadata): number {
  return depthOf(one.target) - depthOf(other.target) || (one.name < other.name ? -1 : 1);
}

function depthOf(type: unknown): number {
  return typeof type === 'function' ? 1 + depthOf(Object.getPrototypeOf(type)) : 0;
}

export function standInWarnings(standIns: Map<EntityMetadata, EntityMetadata>): string[] {
  return [...standIns].map(
    ([{ name }, standIn]) =>
      `${name} and ${standIn.name} both map the table ${standIn.tablePath}, whose rows are all ` +
      `recorded as ${standIn.name}. List one of them in "ignoredEntities" to choose the other.`,
  );
}
