import type { Json } from '../entry/json.js';
import type { Policy } from '../policy/policy.js';
import type { Column } from '../metadata/column.js';
import { areAlike, type Values } from '../metadata/recorded.js';
import type { Schema } from '../metadata/schema.js';
import type { ForeignKey, Reference } from '../metadata/table.js';
import { valueOf } from '../metadata/values.js';
import type { RowPlan } from './plan.js';

/** The foreign keys of an entity's table. */
export function foreignKeysOf({ table }: Policy, schema: Schema): ForeignKey[] {
  const targets = table.entities.flatMap(({ foreignKeys, relationsWithJoinColumns }) => [
    ...foreignKeys.map((key) => key.referencedEntityMetadata),
    ...relationsWithJoinColumns.map((relation) => relation.inverseEntityMetadata),
  ]);
  return [...new Set(targets.map((target) => schema.tableOf(target)))].flatMap(({ referencedBy }) =>
    referencedBy.filter((key) => key.table === table),
  );
}

/** The values that a row's foreign key will have, by target column. Undefined if any is null. */
export function referencedValuesOf(
  plan: RowPlan,
  { columns, targetColumns }: Reference,
): Values | undefined {
  const referenced: Values = new Map();
  for (const [at, column] of columns.entries()) {
    const [value, target] = [finalValueOf(plan, column), targetColumns[at]];
    if (value === null || !target) return undefined;
    referenced.set(target, value);
  }
  return referenced;
}

/** Whether a row will have these referenced values once it is reverted. */
export function willBeReferenced(
  plan: RowPlan,
  { target }: Reference,
  referenced: Values,
): boolean {
  return (
    plan.verb !== 'delete' &&
    plan.policy.table === target &&
    [...referenced].every(([column, value]) => areAlike(column, finalValueOf(plan, column), value))
  );
}

/** The property path of a foreign key, on the entity that holds the key. */
export function nameOf({ columns }: Reference): string {
  const { relationMetadata, propertyPath } = columns[0]?.metadata ?? {};
  return relationMetadata?.propertyPath ?? propertyPath ?? '';
}

/**
 * The property path of a foreign key's inverse side, or a name like `Line.order` if it has none.
 */
export function inverseNameOf(key: Reference): string {
  const { table, target, columns } = key;
  const collection = table.collections.find(
    (each) => each.target === target && each.columns[0] === columns[0],
  );
  const relation = collection?.relation ?? columns[0]?.metadata.relationMetadata?.inverseRelation;
  return relation?.propertyPath ?? `${table.name}.${nameOf(key)}`;
}

/** What a column will hold once its row is reverted. */
export function finalValueOf({ values, row }: RowPlan, column: Column): Json {
  return values.has(column) ? (values.get(column) ?? null) : valueOf(column, row?.[column.index]);
}
