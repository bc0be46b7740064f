import type { PendingWrite } from '../../capture/participant.js';
import { assignsAny } from '../../dialects/dialect.js';
import { raw, type Sql } from '../../sql/sql.js';
import type { Assignment } from '../../sql/statement.js';
import { differIn, type Row, type RowChange, type Table } from '../../tables/table.js';
import {
  declaredFor,
  withChanges,
  type Amendment,
  type Behaviour,
  type NewRows,
} from '../behaviour.js';
import type { Edit, Work } from '../work.js';
import { givenTestOf, type GivenTest } from './given.js';
import { dueThroughRelations } from './related.js';
import { isDue, isLifted, isWanted, stampValue, type Stamp, type StampColumn } from './stamp.js';

const NULL = raw('NULL');

/**
 * A stamp that a statement is likely to call for goes into that statement. The rows' images then
 * tell whether it did: a stamp that was not due is taken back, and one that was missed is added.
 */
export class Stamps implements Behaviour {
  constructor(readonly maintained: Stamp[]) {}

  async fill(work: Work, insert: NewRows): Promise<void> {
    for (const stamp of declaredFor(this.maintained, insert.write.metadata)) {
      const isRequired = mustBeFilled(stamp);
      if (!work.isStamping && !isRequired) continue;

      for (const row of insert.rows) {
        const isEmpty = (insert.given(row, stamp.metadata) ?? null) === null;
        const hasValue =
          stamp.on === 'change' &&
          stamp.declaration.options.value !== undefined &&
          stamp.triggers.some(({ metadata }) => isWanted(stamp, insert.given(row, metadata)));
        if (!isEmpty || !(stamp.on === 'create' || stamp.on === 'update' || isRequired || hasValue))
          continue;
        const value = await stampValue(work, stamp);
        if (value !== undefined) insert.set(row, stamp, value);
      }
    }
  }

  async amend(work: Work, write: PendingWrite, assignments: Assignment[]): Promise<Amendment> {
    const { table } = write;
    const stamps = this.maintained.filter(({ declaration }) => declaration.table === table);
    const given = new Map<Stamp, GivenTest>();
    const added: Stamp[] = [];
    const unasked: Stamp[] = [];
    let amended = assignments;
    const assign = ({ column }: Stamp, value: Sql) => {
      const others = amended.filter((each) => !assignsAny([each], [column]));
      amended = [...others, work.assignment(column, value)];
    };

    for (const stamp of stamps) {
      const isGiven = await givenTestOf(work, stamp, write, assignments);
      if (isGiven) {
        given.set(stamp, isGiven);
        continue;
      }
      const value = await likelyValue(work, stamp, write, assignments);
      if (value) {
        assign(stamp, value);
        added.push(stamp);
      } else if (assignsAny(assignments, [stamp.column]) && !stamp.metadata.isDeleteDate) {
        // In an upsert the column's bare name would be ambiguous, so there it is put back later.
        if (!write.mayConflict) assign(stamp, work.nameOf(stamp.column));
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
        for (const { column } of right) work.settle(table, after, column);
        // The entities of one table may each have a stamp in the same column.
        const wrong = assigned
          .filter(hasMoved)
          .map(({ column }) => column)
          .filter((column) => !right.some((stamp) => stamp.column === column));
        return { row: after, values: work.restoring(wrong, before) };
      });
      return work.edit(table, edits);
    };
    return { assignments: amended, review };
  }

  async follow(work: Work, changes: RowChange[]): Promise<void> {
    if (!work.isStamping) return;
    const due = new DueStamps(work);

    for (const [stamp, own] of withChanges(this.maintained, changes)) {
      for (const { table, before, after } of own) {
        if (!after) continue;
        // A new row keeps the stamp that it came with.
        if (!before && after[stamp.column.index] !== null) work.settle(table, after, stamp.column);
        if (isDue(stamp, before, after)) await due.add(table, after, stamp);
        else if (isLifted(stamp, before, after)) due.set(table, after, stamp, NULL);
      }
    }
    for (const stamp of this.maintained) {
      for (const row of await dueThroughRelations(work, stamp, changes)) {
        await due.add(stamp.declaration.table, row, stamp);
      }
    }
    await this.addForCollections(work, changes, due);
    await due.write();
  }

  /** A collection's change is an update of the side that it was made through. */
  private async addForCollections(work: Work, changes: RowChange[], due: DueStamps): Promise<void> {
    const isClaimed = work.unit.claims.length > 0;
    const stamps = this.maintained.filter(
      ({ on, collections }) => collections.length > 0 && (on === 'change' || isClaimed),
    );
    const owners = new Set(
      [...new Set(changes.map(({ table }) => table))].flatMap(({ collections }) =>
        collections.map(({ target }) => target),
      ),
    );
    if (!stamps.some(({ declaration }) => owners.has(declaration.table))) return;

    for (const { table, before, after, collections } of await work.unit.withCollections(changes)) {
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

  constructor(private readonly work: Work) {}

  async add(table: Table, row: Row, stamp: StampColumn): Promise<void> {
    const value = await bound(this.work, stamp);
    if (value) this.set(table, row, stamp, value);
  }

  set(table: Table, row: Row, { column }: StampColumn, value: Sql): void {
    if (!this.work.settle(table, row, column)) return;
    const rows = this.tables.get(table) ?? new Map<Row, Edit['values']>();
    const values = rows.get(row) ?? (new Map() as Edit['values']);
    this.tables.set(table, rows.set(row, values.set(column, value)));
  }

  async write(): Promise<void> {
    for (const [table, rows] of this.tables) {
      await this.work.edit(
        table,
        [...rows].map(([row, values]) => ({ row, values })),
      );
    }
  }
}

async function bound(work: Work, stamp: StampColumn): Promise<Sql | undefined> {
  const value = await stampValue(work, stamp);
  return value === undefined ? undefined : work.bind(stamp, value);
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
  work: Work,
  stamp: Stamp,
  write: PendingWrite,
  assignments: Assignment[],
): Promise<Sql | undefined> {
  // Without its delete date, a row would not be deleted.
  const isNeeded = work.isStamping || stamp.metadata.isDeleteDate;
  if (!isNeeded || !isLikely(stamp, write, assignments)) return undefined;
  return write.kind === 'restore' && stamp.on === 'softDelete' ? NULL : bound(work, stamp);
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
