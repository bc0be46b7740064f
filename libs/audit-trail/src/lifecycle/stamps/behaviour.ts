import type { PendingWrite } from '../../capture/statements/write-interceptor.js';
import { raw, type Sql } from '../../sql/sql.js';
import { assignsAny, type Assignment } from '../../sql/statement.js';
import { differIn, type Row, type RowChange, type Table } from '../../metadata/table.js';
import {
  declaredFor,
  withChanges,
  type UpdateAmendment,
  type Behaviour,
  type InsertRows,
} from '../behaviour.js';
import type { RowEdit, LifecycleContext } from '../lifecycle-context.js';
import { providedTestOf, type ProvidedTest } from './provided-values.js';
import { dueThroughRelations } from './related.js';
import {
  isDue,
  isClearedByRestore,
  matchesValue,
  stampValue,
  type StampPlan,
  type StampColumn,
} from './stamp.js';

const NULL = raw('NULL');

/**
 * Maintains `@Timestampable()` and `@Blameable()` columns. A stamp that is probably due is added to
 * the application's statement, which saves a second one. The old and new rows are then compared: a
 * stamp that was not due is undone, and one that was missed is added.
 */
export class StampBehaviour implements Behaviour {
  constructor(readonly maintained: StampPlan[]) {}

  async beforeInsert(context: LifecycleContext, insert: InsertRows): Promise<void> {
    for (const stamp of declaredFor(this.maintained, insert.write.metadata)) {
      const isRequired = mustBeFilled(stamp);
      if (!context.isStamping && !isRequired) continue;

      for (const row of insert.rows) {
        const isEmpty = (insert.providedValue(row, stamp.metadata) ?? null) === null;
        const hasValue =
          stamp.on === 'change' &&
          stamp.declaration.options.value !== undefined &&
          stamp.triggers.some(({ metadata }) =>
            matchesValue(stamp, insert.providedValue(row, metadata)),
          );
        if (!isEmpty || !(stamp.on === 'create' || stamp.on === 'update' || isRequired || hasValue))
          continue;
        const value = await stampValue(context, stamp);
        if (value !== undefined) insert.set(row, stamp, value);
      }
    }
  }

  async beforeUpdate(
    context: LifecycleContext,
    write: PendingWrite,
    assignments: Assignment[],
  ): Promise<UpdateAmendment> {
    const { table } = write;
    const stamps = this.maintained.filter(({ declaration }) => declaration.table === table);
    const provided = new Map<StampPlan, ProvidedTest>();
    const added: StampPlan[] = [];
    const assignedByTypeOrm: StampPlan[] = [];
    let amended = assignments;
    const assign = ({ column }: StampPlan, value: Sql) => {
      const others = amended.filter((each) => !assignsAny([each], [column]));
      amended = [...others, context.assignment(column, value)];
    };

    for (const stamp of stamps) {
      const isProvided = await providedTestOf(context, stamp, write, assignments);
      if (isProvided) {
        provided.set(stamp, isProvided);
        continue;
      }
      const value = await likelyValue(context, stamp, write, assignments);
      if (value) {
        assign(stamp, value);
        added.push(stamp);
      } else if (assignsAny(assignments, [stamp.column]) && !stamp.metadata.isDeleteDate) {
        // In an upsert, `column = column` is ambiguous, so `afterUpdate` restores the value
        // instead.
        if (!write.mayConflict) assign(stamp, context.nameOf(stamp.column));
        assignedByTypeOrm.push(stamp);
      }
    }

    const afterUpdate = (rows: Required<RowChange>[]) => {
      const edits = rows.map(({ before, after }): RowEdit => {
        const hasChanged = ({ column }: StampPlan) => differIn([column], before, after);
        const assigned = [...provided.keys(), ...added, ...assignedByTypeOrm];
        const correct = [
          ...[...provided.keys()].filter(
            (stamp) => hasChanged(stamp) && provided.get(stamp)?.(after),
          ),
          ...added.filter(
            (stamp) => isDue(stamp, before, after) || isClearedByRestore(stamp, before, after),
          ),
        ];
        for (const { column } of correct) context.markFinal(table, after, column);
        // The entities of one table may each have a stamp in the same column.
        const toRestore = assigned
          .filter(hasChanged)
          .map(({ column }) => column)
          .filter((column) => !correct.some((stamp) => stamp.column === column));
        return { row: after, values: context.previousValues(toRestore, before) };
      });
      return context.updateRows(table, edits);
    };
    return { assignments: amended, afterUpdate };
  }

  async afterChanges(context: LifecycleContext, changes: RowChange[]): Promise<void> {
    if (!context.isStamping) return;
    const due = new DueStamps(context);

    for (const [stamp, tableChanges] of withChanges(this.maintained, changes)) {
      for (const { table, before, after } of tableChanges) {
        if (!after) continue;
        // A new row keeps a stamp that the insert provided.
        if (!before && after[stamp.column.index] !== null)
          context.markFinal(table, after, stamp.column);
        if (isDue(stamp, before, after)) await due.add(table, after, stamp);
        else if (isClearedByRestore(stamp, before, after)) due.set(table, after, stamp, NULL);
      }
    }
    for (const stamp of this.maintained) {
      for (const row of await dueThroughRelations(context, stamp, changes)) {
        await due.add(stamp.declaration.table, row, stamp);
      }
    }
    await this.addForCollections(context, changes, due);
    await due.write();
  }

  /** A change of a collection counts as an update of the entity through which it was written. */
  private async addForCollections(
    context: LifecycleContext,
    changes: RowChange[],
    due: DueStamps,
  ): Promise<void> {
    const hasCollectionWrites = context.unit.collectionWrites.length > 0;
    const stamps = this.maintained.filter(
      ({ on, collections }) => collections.length > 0 && (on === 'change' || hasCollectionWrites),
    );
    const owners = new Set(
      [...new Set(changes.map(({ table }) => table))].flatMap(({ collections }) =>
        collections.map(({ target }) => target),
      ),
    );
    if (!stamps.some(({ declaration }) => owners.has(declaration.table))) return;

    for (const { table, before, after, collections } of await context.unit.withCollections(
      changes,
    )) {
      for (const stamp of before && after ? stamps : []) {
        const triggersStamp = (path: string) => {
          const change = collections?.get(path);
          return change && (change.isWrittenThrough || stamp.on === 'change');
        };
        const applies =
          after && stamp.declaration.table === table && stamp.declaration.appliesTo(after);
        if (applies && stamp.collections.some(triggersStamp)) await due.add(table, after, stamp);
      }
    }
  }
}

/** Collects stamps, so that each row is stamped once, and all of its columns in one statement. */
export class DueStamps {
  private readonly tables = new Map<Table, Map<Row, RowEdit['values']>>();

  constructor(private readonly context: LifecycleContext) {}

  async add(table: Table, row: Row, stamp: StampColumn): Promise<void> {
    const value = await stampSql(this.context, stamp);
    if (value) this.set(table, row, stamp, value);
  }

  set(table: Table, row: Row, { column }: StampColumn, value: Sql): void {
    if (!this.context.markFinal(table, row, column)) return;
    const rows = this.tables.get(table) ?? new Map<Row, RowEdit['values']>();
    const values = rows.get(row) ?? (new Map() as RowEdit['values']);
    this.tables.set(table, rows.set(row, values.set(column, value)));
  }

  async write(): Promise<void> {
    for (const [table, rows] of this.tables) {
      await this.context.updateRows(
        table,
        [...rows].map(([row, values]) => ({ row, values })),
      );
    }
  }
}

async function stampSql(context: LifecycleContext, stamp: StampColumn): Promise<Sql | undefined> {
  const value = await stampValue(context, stamp);
  return value === undefined ? undefined : context.bind(stamp, value);
}

/**
 * Whether a new row needs the stamp even inside `withoutStamps()`: the column is NOT NULL, and has
 * no default other than the database's clock.
 */
function mustBeFilled({ metadata }: StampPlan): boolean {
  const { isNullable, isCreateDate, isUpdateDate } = metadata;
  return (
    !isNullable && ((metadata.default as unknown) === undefined || isCreateDate || isUpdateDate)
  );
}

/** The value to assign in the statement, if the stamp will probably be due. */
async function likelyValue(
  context: LifecycleContext,
  stamp: StampPlan,
  write: PendingWrite,
  assignments: Assignment[],
): Promise<Sql | undefined> {
  // Without its delete date, a row would not be deleted.
  const isNeeded = context.isStamping || stamp.metadata.isDeleteDate;
  if (!isNeeded || !isLikely(stamp, write, assignments)) return undefined;
  return write.kind === 'restore' && stamp.on === 'softDelete' ? NULL : stampSql(context, stamp);
}

function isLikely(stamp: StampPlan, write: PendingWrite, assignments: Assignment[]): boolean {
  if (stamp.on === 'create') return false;
  if (stamp.on === 'softDelete') {
    const usesDeleteDate = stamp.triggers.some(({ metadata }) => metadata.isDeleteDate);
    return usesDeleteDate && (write.kind === 'softDelete' || write.kind === 'restore');
  }
  const assigned = stamp.triggers.filter(({ column }) => assignsAny(assignments, [column]));
  const mayMatchValue = stamp.on === 'update' || write.values.length === 0;
  return assigned.some(
    ({ metadata }) =>
      mayMatchValue ||
      write.values.some((values) => matchesValue(stamp, metadata.getEntityValue(values))),
  );
}
