import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { SavedRow, Translation } from '../../capture/statements/write-interceptor.js';
import { show } from '../../validation/checks.js';
import { raw } from '../../sql/sql.js';
import { canHold, type ColumnMetadata } from '../../metadata/column.js';
import { entityIdFrom, entityIdOf } from '../../metadata/entity-id.js';
import { differIn, type Row, type RowChange } from '../../metadata/table.js';
import { declaredFor, type Behaviour } from '../behaviour.js';
import type { RowEdit, LifecycleContext } from '../lifecycle-context.js';
import type { PolymorphicPlan } from './plan.js';

/** Keeps the type and id columns of polymorphic relations in sync with their targets. */
export class PolymorphicBehaviour implements Behaviour {
  /** Each property's value when it was last loaded or saved, to detect a new assignment. */
  private readonly synced = new WeakMap<ObjectLiteral, Map<PolymorphicPlan, unknown>>();

  constructor(readonly plans: PolymorphicPlan[]) {}

  /** Only a newly assigned property counts, so the columns can still be set directly. */
  translate(metadata: EntityMetadata, object: ObjectLiteral): Translation | undefined {
    const plans = declaredFor(this.plans, metadata).filter(
      ({ declaration }) => declaration.path in object,
    );
    if (plans.length === 0) return undefined;

    const values = new Map<ColumnMetadata, unknown>();
    for (const plan of plans) {
      const target: unknown = object[plan.declaration.path];
      const synced = this.synced.get(object);
      if (target === undefined || (synced?.has(plan) && synced.get(plan) === target)) continue;
      const [type, id] = target === null ? [null, null] : typeAndIdOf(plan, target);
      values.set(plan.type.metadata, type);
      values.set(
        plan.id.metadata,
        id !== null && plan.id.column.kind === 'integer' ? Number(id) : id,
      );
    }
    return { properties: plans.map(({ declaration }) => declaration.path), values };
  }

  /** Records that an object's type and id columns match its property's current value. */
  markSynced(plan: PolymorphicPlan, object: ObjectLiteral): void {
    const synced = this.synced.get(object) ?? new Map<PolymorphicPlan, unknown>();
    this.synced.set(object, synced.set(plan, object[plan.declaration.path]));
  }

  beforeSave(context: LifecycleContext, rows: SavedRow[]): void {
    context.unit.whenFinished(() => {
      for (const { metadata, entity } of rows) {
        if (entity)
          declaredFor(this.plans, metadata).forEach((plan) => this.markSynced(plan, entity));
      }
    });
  }

  async afterChanges(context: LifecycleContext, changes: RowChange[]): Promise<void> {
    const { schema } = context.unit;
    for (const plan of this.plans.filter(({ onDelete }) => onDelete !== 'NO ACTION')) {
      const { declaration, type, id } = plan;
      const edits: RowEdit[] = [];
      const orphans: Row[][] = [];

      for (const [name, target] of plan.targets) {
        const [table, key] = [schema.tableOf(target), schema.keyOf(target)];
        // Maps a target's old id to its new id, or to undefined if the target was deleted.
        const newIds = new Map<string, string | undefined>();
        for (const { table: changed, before, after } of changes) {
          if (changed !== table || !before || (after && !differIn(table.key, before, after)))
            continue;
          newIds.set(entityIdOf(key, before), after && entityIdOf(key, after));
        }
        const tuples = [...newIds.keys()]
          .filter((old) => canHold(id.column, old))
          .map((old) => [name, old]);
        const rows = await context.find(
          declaration.table,
          [type.column, id.column],
          tuples,
          'update',
        );

        orphans.push(
          rows.filter((row) => {
            const next = newIds.get(row[id.column.index] ?? '');
            if (next !== undefined)
              edits.push({
                row,
                values: new Map([
                  [id.column, context.unit.dialect.syntax.literal(id.column, next)],
                ]),
              });
            return next === undefined;
          }),
        );
      }

      if (plan.onDelete === 'CASCADE') await context.delete(declaration.table, orphans.flat());
      const toSetNull = plan.onDelete === 'SET NULL' ? orphans.flat() : [];
      const nulls = new Map([type, id].map(({ column }) => [column, raw('NULL')]));
      await context.updateRows(declaration.table, [
        ...edits,
        ...toSetNull.map((row) => ({ row, values: nulls })),
      ]);
    }
  }
}

/** The type's name and the id of an entity, as the two columns hold them. */
export function typeAndIdOf(
  { declaration, targets }: PolymorphicPlan,
  target: unknown,
): [string, string] {
  const matchesClass = ([, { target: type }]: [string, EntityMetadata]) =>
    (Object(target) as object).constructor === type;
  const [name, metadata] =
    [...targets].find(matchesClass) ??
    declaration.fail(
      `the target must be an instance of ${[...targets.values()].map((each) => each.name).join(' or ')}, ` +
        `but is ${typeof target === 'object' ? `a ${(target as object).constructor?.name}` : show(target)}.`,
    );
  const id =
    entityIdFrom(metadata, target) ??
    declaration.fail(`the ${metadata.name} has no id yet. Save it first.`);
  return [name, id];
}
