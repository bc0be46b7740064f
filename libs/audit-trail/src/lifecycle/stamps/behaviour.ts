import type { PendingWrite } from '../../capture/statements/write-interceptor.js';
import { raw, type Sql } from '../../sql/sql.js';
import { assignsAny, type Assignment } from '../../sql/statement.js';
import { differIn, type Row, type RowChange, type Table } from '../../metadata/table.js';
import {
  declaredFor,
  withChanges,
  type Amendment,
  type Behaviour,
  type NewRows,
} from '../behaviour.js';
import type { Edit, LifecycleContext } from '../lifecycle-context.js';
import { givenTestOf, type GivenTest } from './given.js';
import { dueThroughRelations } from './related.js';
import { isDue, isLifted, isWanted, stampValue, type Stamp, type StampColumn } from './stamp.js';

const NULL = raw('NULL');

/**
 * A stamp that a statement is likely to call for goes into that statement. The rows' images then
 * tell whether it did: a stamp that was not due is taken back, and one that was missed is added.
 */
export class StampBehaviour implements Behaviour {
  constructor(readonly maintained: Stamp[]) {}

  async fill(context: LifecycleContext, insert: NewRows): Promise<void> {
    for (const stamp of declaredFor(this.maintained, insert.write.metadata)) {
      const isRequired = mustBeFilled(stamp);
      if (!context.isStamping && !isRequired) continue;

      for (const row of insert.rows) {
        const isEmpty = (insert.given(row, stamp.metadata) ?? null) === null;
        const hasValue =
          stamp.on === 'change' &&
          stamp.declaration.options.value !== undefined &&
          stamp.triggers.some(({ metadata }) => isWanted(stamp, insert.given(row, metadata)));
        if (!isEmpty || !(stamp.on === 'create' || stamp.on === 'update' || isRequired || hasValue))
          continue;
        const value = await stampValue(context, stamp);
        if (value !== undefined) insert.set(row, stamp, value);
      }
    }
  }

  async amend(
    context: LifecycleContext,
    write: PendingWrite,
    assignments: Assignment[],
  ): Promise<Amendment> {
    const { table } = write;
    const stamps = this.maintained.filter(({ declaration }) => declaration.table === table);
    const given = new Map<Stamp, GivenTest>();
    const added: Stamp[] = [];
    const unasked: Stamp[] = [];
    let amended = assignments;
    const assign = ({ column }: Stamp, value: Sql) => {
      const others = amended.filter((each) => !assignsAny([each], [column]));
      amended = [...others, context.assignment(column, value)];
    };

    for (const stamp of stamps) {
      const isGiven = await givenTestOf(context, stamp, write, assignments);
      if (isGiven) {
        given.set(stamp, isGiven);
        continue;
      }
      const value = await likelyValue(context, stamp, write, assignments);
      if (value) {
        assign(stamp, value);
        added.push(stamp);
      } else if (assignsAny(assignments, [stamp.column]) && !stamp.metadata.isDeleteDate) {
        // In an upsert the column's bare name would be ambiguous, so there it is put back later.
        if (!write.mayConflict) assign(stamp, context.nameOf(stamp.column));
        unasked.push(stamp);
      }
    }

    const review = (rows: Required<RowChange>[]) => {
      const edits = rows.map(({ before, after }): Edit => {
        const hasMoved = ({ column }: Stamp) => differIn([column], before, after);
        const assigned = [...given.keys(), ...added, ...unasked];
        const right = [
          ...[...given.keys()].filter((stamp) => hasMoved(stamp) && given.get(stamp)?.(after)),
          ...added.filter((stamp) => isDue(stamp, before, after) || isLifted(stamp, before, after)),
        ];
        for (const { column } of right) context.settle(table, after, column);
        // The entities of one table may each have a stamp in the same column.
        const wrong = assigned
          .filter(hasMoved)
          .map(({ column }) => column)
          .filter((column) => !right.some((stamp) => stamp.column === column));
        return { row: after, values: context.restoring(wrong, before) };
      });
      return context.edit(table, edits);
    };
    return { assignments: amended, review };
  }

  async follow(context: LifecycleContext, changes: RowChange[]): Promise<void> {
    if (!context.isStamping) return;
    const due = new DueStamps(context);

    for (const [stamp, own] of withChanges(this.maintained, changes)) {
      for (const { table, before, after } of own) {
        if (!after) continue;
        // A new row keeps the stamp that it came with.
        if (!before && after[stamp.column.index] !== null)
          context.settle(table, after, stamp.column);
        if (isDue(stamp, before, after)) await due.add(table, after, stamp);
        else if (isLifted(stamp, before, after)) due.set(table, after, stamp, NULL);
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

  /** A collection's change is an update of the side that it was made through. */
  private async addForCollections(
    context: LifecycleContext,
    changes: RowChange[],
    due: DueStamps,
  ): Promise<void> {
    const isClaimed = context.unit.collectionWrites.length > 0;
    const stamps = this.maintained.filter(
      ({ on, collections }) => collections.length > 0 && (on === 'change' || isClaimed),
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
        const counts = (path: string) => {
          const change = collections?.get(path);
          return change && (change.isClaimed || stamp.on === 'change');
        };
        const applies =
          after && stamp.declaration.table === table && stamp.declaration.appliesTo(after);
        if (applies && stamp.collections.some(counts)) await due.add(table, after, stamp);
      }
    }
  }
}

/** Collects stamps, so that each row is stamped once, and all of its columns in one statement. */
export class DueStamps {
  private readonly tables = new Map<Table, Map<Row, Edit['values']>>();

  constructor(private readonly context: LifecycleContext) {}

  async add(table: Table, row: Row, stamp: StampColumn): Promise<void> {
    const value = await bound(this.context, stamp);
    if (value) this.set(table, row, stamp, value);
  }

  set(table: Table, row: Row, { column }: StampColumn, value: Sql): void {
    if (!this.context.settle(table, row, column)) return;
    const rows = this.tables.get(table) ?? new Map<Row, Edit['values']>();
    const values = rows.get(row) ?? (new Map() as Edit['values']);
    this.tables.set(table, rows.set(row, values.set(column, value)));
  }

  async write(): Promise<void> {
    for (const [table, rows] of this.tables) {
      await this.context.edit(
        table,
        [...rows].map(([row, values]) => ({ row, values })),
      );
    }
  }
}

async function bound(context: LifecycleContext, stamp: StampColumn): Promise<Sql | undefined> {
  const value = await stampValue(context, stamp);
  return value === undefined ? undefined : context.bind(stamp, value);
}

/** Whether a new row needs the stamp whatever happens. The database's clock is no stand-in. */
function mustBeFilled({ metadata }: Stamp): boolean {
  const { isNullable, isCreateDate, isUpdateDate } = metadata;
  return (
    !isNullable && ((metadata.default as unknown) === undefined || isCreateDate || isUpdateDate)
  );
}

/** What to put in the statement for a stamp that it will probably call for. */
async function likelyValue(
  context: LifecycleContext,
  stamp: Stamp,
  write: PendingWrite,
  assignments: Assignment[],
): Promise<Sql | undefined> {
  // Without its delete date, a row would not be deleted.
  const isNeeded = context.isStamping || stamp.metadata.isDeleteDate;
  if (!isNeeded || !isLikely(stamp, write, assignments)) return undefined;
  return write.kind === 'restore' && stamp.on === 'softDelete' ? NULL : bound(context, stamp);
}

function isLikely(stamp: Stamp, write: PendingWrite, assignments: Assignment[]): boolean {
  if (stamp.on === 'create') return false;
  if (stamp.on === 'softDelete') {
    const isTypeOrms = stamp.triggers.some(({ metadata }) => metadata.isDeleteDate);
    return isTypeOrms && (write.kind === 'softDelete' || write.kind === 'restore');
  }
  const assigned = stamp.triggers.filter(({ column }) => assignsAny(assignments, [column]));
  const mayReach = stamp.on === 'update' || write.values.length === 0;
  return assigned.some(
    ({ metadata }) =>
      mayReach || write.values.some((values) => isWanted(stamp, metadata.getEntityValue(values))),
  );
}
