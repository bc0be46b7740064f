import type { EntityMetadata } from 'typeorm';
import type { ColumnMetadata } from '../metadata/column.js';
import { familyOf, rootOf } from '../metadata/inheritance.js';
import { isCollection } from '../metadata/relations.js';
import type { Schema } from '../metadata/schema.js';
import type { RelationMetadata, Table } from '../metadata/table.js';

// Several entities can map one table without a discriminator. Nothing in a row then says which of
// them it is, so all rows are recorded as one of them, with the columns of all. Such entities are
// called twins here. What one twin ignores or masks, all do.

/** The other entities on this one's table, apart from those of its single-table inheritance. */
export function twinsOf(entity: EntityMetadata, table: Table): EntityMetadata[] {
  return table.entities.filter(
    (other) => rootOf(other) !== rootOf(entity) && !other.isJunction && other.tableType !== 'view',
  );
}

/** How each of `entities` maps a column of their table, if it does. */
export function columnMappingsOf(entities: EntityMetadata[], { databaseName }: ColumnMetadata) {
  return entities.flatMap((entity) =>
    entity.columns
      .filter((column) => column.databaseName === databaseName)
      .map((column) => [entity, column] as const),
  );
}

/** How each of `entities` maps a to-many relation of their table, under any property name. */
export function collectionMappingsOf(entities: EntityMetadata[], relation: RelationMetadata) {
  return entities.flatMap((entity) =>
    entity.relations
      .filter((other) => isCollection(other) && foreignKeyOf(other) === foreignKeyOf(relation))
      .map((other) => [entity, other] as const),
  );
}

/** The table and the columns through which a collection's rows point at their owner. */
function foreignKeyOf(relation: RelationMetadata): string {
  const { isOwning, junctionEntityMetadata: junction, inverseRelation } = relation;
  const columns = junction
    ? junction[isOwning ? 'ownerColumns' : 'inverseColumns']
    : (inverseRelation?.joinColumns ?? []);
  const { tablePath } = junction ?? relation.inverseEntityMetadata;
  return JSON.stringify([tablePath, ...columns.map(({ databaseName }) => databaseName).sort()]);
}

/** Under single-table inheritance, TypeORM also lists the children's columns in their parent. */
export function isChildColumn(entity: EntityMetadata, column: ColumnMetadata): boolean {
  const { target } = column.relationMetadata ?? column;
  return familyOf(entity)
    .slice(1)
    .some(
      (child) => child.target === target || !child.findColumnWithDatabaseName(column.databaseName),
    );
}

/**
 * Maps each audited twin to the entity that its rows are recorded as. A base class wins over its
 * subclasses. Otherwise the name decides, so that the order of imports does not matter.
 */
export function standInsFor(
  audited: EntityMetadata[],
  schema: Schema,
): Map<EntityMetadata, EntityMetadata> {
  const standIns = new Map<EntityMetadata, EntityMetadata>();
  for (const entity of audited) {
    const auditedTwins = twinsOf(entity, schema.tableOf(entity)).filter((each) =>
      audited.includes(each),
    );
    const [first = entity] = [entity, ...auditedTwins].sort(byPrecedence);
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
