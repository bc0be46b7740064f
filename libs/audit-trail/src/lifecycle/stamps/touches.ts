import type { EntityMetadata } from 'typeorm';
import { mustBeArrayOf, mustBeText } from '../../validation/checks.js';
import type { Column } from '../../metadata/column.js';
import { familyOf } from '../../metadata/inheritance.js';
import type { Schema } from '../../metadata/schema.js';
import {
  cellsOf,
  identityOf,
  latestRowOf,
  type Reference,
  type Row,
  type RowChange,
} from '../../metadata/table.js';
import { differenceIn } from '../../metadata/values.js';
import { withChanges, type Behaviour, type MaintainedColumn } from '../behaviour.js';
import { isContent, type LifecycleConventions } from '../conventions.js';
import { usesOf, type BehaviourDeclaration } from '../declaration.js';
import type { TouchesOptions } from '../decorators.js';
import type { SyncedColumn } from '../saved-objects.js';
import type { LifecycleContext } from '../lifecycle-context.js';
import { holdsDate, holdsTime, captureCollections } from './plan.js';
import type { StampPlan, StampColumn } from './stamp.js';
import { DueStamps } from './behaviour.js';

/** A `@Touches()`, with its names resolved. */
export interface TouchPlan {
  declaration: BehaviourDeclaration;
  parent: EntityMetadata;
  reference: Reference;
  /** The child's columns whose changes touch the parent. */
  triggers: Column[];
  /** The child's collections whose changes touch the parent, by property path. */
  collections: string[];
  /**
   * `fields` names columns of the child, so a touch of the child is not passed on to its parent.
   */
  isSelective: boolean;
  /** The parent's columns that are stamped. */
  stamps: (StampColumn & Partial<MaintainedColumn>)[];
}

export function planTouch(
  declaration: BehaviourDeclaration<TouchesOptions>,
  stamps: StampPlan[],
  schema: Schema,
  conventions: LifecycleConventions,
): TouchPlan {
  declaration.check({ fields: mustBeArrayOf(mustBeText(255)) });
  const { entity, path, options } = declaration;
  const relation = entity.findRelationWithPropertyPath(path);
  if (!relation?.isWithJoinColumn) {
    declaration.fail(
      'it belongs on a @ManyToOne(), or on the side of a @OneToOne() that has the @JoinColumn().',
    );
  }
  const parent = relation.inverseEntityMetadata;
  const reference = schema.referenceThrough(relation);
  declaration.capture(parent);

  const namedStamps: StampColumn[] = [];
  const namedTriggers: Column[] = [];
  for (const name of options.fields ?? []) {
    const own = declaration.columnsAt(declaration.pathFor(name));
    const content = own.filter(({ metadata }) => isContent(entity, metadata, conventions));
    const parents = declaration
      .columnsAt(name, parent)
      .filter(own.length > 0 ? holdsDate : holdsTime);
    if (content.length > 0 && parents.length > 0 && parent !== entity) {
      declaration.fail(
        `"fields" names "${name}", which both ${entity.name} and ${parent.name} have. Rename one.`,
      );
    }
    if (parents.length > 0)
      namedStamps.push(...parents.map((property) => ({ ...property, what: 'time' as const })));
    else if (own.length > 0) namedTriggers.push(...own.map(({ column }) => column));
    else
      declaration.fail(
        `"fields" names "${name}", which is neither a column of ${entity.name} nor a date column of ${parent.name}.`,
      );
  }

  const onUpdate = stamps.filter(
    ({ on, declaration: { table } }) => on === 'update' && table === reference.target,
  );
  // A column in `fields` is a stamp, so its change must not trigger the parent's other stamps.
  for (const stamp of onUpdate) {
    stamp.triggers = stamp.triggers.filter(
      ({ column }) => !namedStamps.some((each) => each.column === column),
    );
  }
  const defaultStamps: StampColumn[] = [...onUpdate];
  const updateDate =
    parent.updateDateColumn && declaration.propertyOf(parent.updateDateColumn, parent);
  if (updateDate) defaultStamps.push({ ...updateDate, what: 'time' });
  if (namedStamps.length + defaultStamps.length + usesOf(parent, 'Touches').size === 0) {
    declaration.fail(
      `${parent.name} has nothing to stamp. Give it a @Timestampable(), or name a date column of it in "fields".`,
    );
  }

  const content = entity.columns.filter((column) => isContent(entity, column, conventions));
  const triggers =
    namedTriggers.length > 0
      ? [...namedTriggers, ...reference.columns]
      : content.map((column) => declaration.propertyOf(column).column);
  const deleted = conventions.softDeleteColumnOf(entity);
  if (deleted) triggers.push(declaration.propertyOf(deleted).column);
  return {
    declaration,
    parent,
    reference,
    triggers,
    collections: namedTriggers.length > 0 ? [] : captureCollections(declaration, conventions),
    isSelective: namedTriggers.length > 0,
    stamps: namedStamps.length > 0 ? namedStamps : defaultStamps,
  };
}

/** Stamps the parents of changed rows, then theirs, and so on. No row is visited twice. */
export class TouchBehaviour implements Behaviour {
  constructor(readonly touches: TouchPlan[]) {}

  /** The parents' columns that no decorator of their own maintains. */
  get touched(): SyncedColumn[] {
    return this.touches.flatMap(({ stamps, parent }) =>
      stamps
        .filter(({ declaration }) => !declaration)
        .map((stamp) => ({ ...stamp, declaration: { family: familyOf(parent) } })),
    );
  }

  async afterChanges(context: LifecycleContext, changes: RowChange[]): Promise<void> {
    if (!context.isStamping) return;
    const visited = context.memo(this, () => new Set<string>());
    const due = new DueStamps(context);
    const queue = [...withChanges(this.touches, changes)].map(
      ([touch, own]): [TouchPlan, Row[]] => [
        touch,
        own
          .filter((change) => triggersTouch(touch, change))
          .flatMap(({ before, after }) => [before ?? [], after ?? []]),
      ],
    );
    queue.push(...(await this.throughCollections(context, changes)));

    for (const [touch, rows] of queue) {
      const { columns, target, targetColumns } = touch.reference;
      const tuples = rows
        .filter((row) => touch.declaration.appliesTo(row))
        .map((row) => cellsOf(row, columns));
      const parents = (await context.find(target, targetColumns, tuples, 'write')).filter((row) => {
        const visit = touch.declaration.label + identityOf(target, row);
        return !visited.has(visit) && visited.add(visit);
      });

      for (const row of parents) {
        const stamps = touch.stamps.filter(
          ({ declaration }) => declaration?.appliesTo(row) ?? true,
        );
        for (const stamp of stamps) await due.add(target, row, stamp);
      }
      const nextTouches = this.touches.filter(
        ({ declaration, isSelective }) => declaration.table === target && !isSelective,
      );
      if (parents.length > 0)
        queue.push(...nextTouches.map((next): [TouchPlan, Row[]] => [next, parents]));
    }
    await due.write();
  }

  /** A write to one of a child's collections also counts as a change of the child. */
  private async throughCollections(
    context: LifecycleContext,
    changes: RowChange[],
  ): Promise<[TouchPlan, Row[]][]> {
    const { collectionWrites, schema } = context.unit;
    const writtenTables = new Set(
      collectionWrites.map(({ relation }) => schema.tableOf(relation.entityMetadata)),
    );
    const touches = this.touches.filter(
      ({ declaration, collections }) =>
        collections.length > 0 && writtenTables.has(declaration.table),
    );
    if (touches.length === 0) return [];
    const owners = await context.unit.withCollections(changes);
    return touches.map((touch) => [
      touch,
      owners
        .filter(({ table }) => table === touch.declaration.table)
        .filter(({ collections }) =>
          touch.collections.some((path) => collections?.get(path)?.isWrittenThrough),
        )
        .map(latestRowOf),
    ]);
  }
}

function triggersTouch({ triggers }: TouchPlan, { before, after }: RowChange): boolean {
  return !before || !after || triggers.some((column) => differenceIn(column, before, after));
}
