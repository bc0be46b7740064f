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

/** What a row is going to point at, by the target's columns. Nothing if it will point nowhere. */
export function pointerOf(
  plan: RowPlan,
  { columns, targetColumns }: Reference,
): Values | undefined {
  const pointer: Values = new Map();
  for (const [at, column] of columns.entries()) {
    const [value, target] = [finalValueOf(plan, column), targetColumns[at]];
    if (value === null || !target) return undefined;
    pointer.set(target, value);
  }
  return pointer;
}

/** Whether a row will be the one that is pointed at, once it is reverted. */
export function willAnswer(plan: RowPlan, { target }: Reference, pointer: Values): boolean {
  return (
    plan.verb !== 'delete' &&
    plan.policy.table === target &&
    [...pointer].every(([column, value]) => areAlike(column, finalValueOf(plan, column), value))
  );
}

/** The name of a foreign key, as its own entity has it. */
export function nameOf({ columns }: Reference): string {
  const { relationMetadata, propertyPath } = columns[0]?.metadata ?? {};
  return relationMetadata?.propertyPath ?? propertyPath ?? '';
}

/** The same as the entity at its other end has it, or else as `Line.order`. */
export function inverseNameOf(key: Reference): string {
  const { table, target, columns } = key;
  const collection = table.collections.find(
    (each) => each.target === target && each.columns[0] === columns[0],
  );
  const relation = collection?.relation ?? columns[0]?.metadata.relationMetadata?.inverseRelation;
  return relation?.propertyPath ?? `${table.name}.${nameOf(key)}`;
}

function finalValueOf({ values, row }: RowPlan, column: Column) {
  return values.has(column) ? (values.get(column) ?? null) : valueOf(column, row?.[column.index]);
}
