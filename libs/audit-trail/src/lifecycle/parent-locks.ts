import { Cascades, RowSet } from '../capture/statements/cascades.js';
import type { PendingWrite, SavedRow } from '../capture/statements/write-interceptor.js';
import type { Statement } from '../capture/statements/statement.js';
import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import { assignsAny } from '../sql/statement.js';
import type { Column, ColumnMetadata } from '../metadata/column.js';
import { cellFrom } from '../metadata/properties.js';
import { cellsOf, type Reference, type Row, type Table } from '../metadata/table.js';
import type { RollupPlan } from './rollups/plan.js';
import type { TouchPlan } from './stamps/touches.js';
import type { LifecycleContext } from './lifecycle-context.js';

/** A relation along which a write to a row causes a write to its parent. */
interface ParentPath {
  /** The columns whose change causes the write to the parent. */
  triggers: Column[];
  /** From a member to its junction rows, in a many-to-many relation. */
  junction?: Reference;
  toParent: Reference;
}

/**
 * Locks the parents that a write will touch or roll up into, before the write and in a fixed order.
 * Otherwise two inserts deadlock, as each holds a foreign key's shared lock on the parent that both
 * must update. So do two moves between the same parents in opposite directions.
 */
export class ParentLocks {
  private readonly parentPaths = new Map<Table, ParentPath[]>();
  /** Parents before their children. */
  private readonly lockOrder = new Set<Table>();

  constructor(touches: TouchPlan[], rollups: RollupPlan[]) {
    const add = (table: Table, parentPath: ParentPath) =>
      this.parentPaths.set(table, [...this.parentPathsFrom(table), parentPath]);
    for (const { reference, triggers } of touches)
      add(reference.table, { triggers, toParent: reference });
    for (const { toOwner, toMember, members, amountColumns } of rollups) {
      const sources = toMember ? toMember.columns : amountColumns;
      add(toOwner.table, { triggers: [...toOwner.columns, ...sources], toParent: toOwner });
      if (toMember && amountColumns.length > 0)
        add(members, { triggers: amountColumns, junction: toMember, toParent: toOwner });
    }

    const visited = new Set<Table>();
    const visit = (table: Table) => {
      if (visited.has(table)) return;
      visited.add(table);
      this.parentPathsFrom(table).forEach(({ toParent }) => visit(toParent.target));
      this.lockOrder.add(table);
    };
    [...this.parentPaths.keys()]
      .sort((one, other) => (one.path < other.path ? -1 : 1))
      .forEach(visit);
  }

  /**
   * Locks for a whole `save()` at once, as its statements come in the order of the caller's array.
   */
  async beforeSave(context: LifecycleContext, saved: SavedRow[]): Promise<void> {
    if (!this.isNeeded(context)) return;
    const rows = new RowSet();
    const planned: [Table, Row][] = [];

    const byTable = new Map<Table, SavedRow[]>();
    for (const row of saved.filter(({ willBe }) => willBe !== 'untouched')) {
      const table = context.unit.schema.tableOf(row.metadata);
      if (!byTable.get(table)?.push(row)) byTable.set(table, [row]);
    }
    for (const [table, tableRows] of byTable) {
      const keysOf = (outcome: SavedRow['willBe']) =>
        tableRows
          .filter(({ willBe }) => willBe === outcome)
          .map((row) =>
            cellsOf(
              keyCellsFrom(table, (column) => column.getEntityValue(row.id() ?? {})),
              table.key,
            ),
          );
      if (this.lockOrder.has(table))
        rows.add(table, await context.find(table, table.key, keysOf('updated'), 'none'));
      await this.addDeletedRows(
        context,
        rows,
        table,
        await context.find(table, table.key, keysOf('removed'), 'none'),
      );
      tableRows.forEach((row) =>
        planned.push([table, keyCellsFrom(table, (column) => row.valueFor(column))]),
      );
    }
    await this.lock(context, rows, planned);
  }

  async beforeStatement(
    context: LifecycleContext,
    { table, values }: PendingWrite,
    statement: Statement,
  ): Promise<void> {
    if (!this.isNeeded(context)) return;
    const { dialect, connection } = context.unit;
    const parentPaths = this.parentPathsFrom(table);
    const rows = new RowSet();

    if (statement.verb === 'delete') {
      if (!this.deleteAffectsParents(table)) return;
      await this.addDeletedRows(
        context,
        rows,
        table,
        await dialect.rows.targets(connection, table, statement, 'none'),
      );
    } else if (statement.verb === 'update') {
      if (!parentPaths.some(({ triggers }) => assignsAny(statement.assignments, triggers))) return;
      rows.add(table, await dialect.rows.targets(connection, table, statement, 'none'));
    }
    const planned = values.map((object): [Table, Row] => [
      table,
      keyCellsFrom(table, (column) => column.getEntityValue(object)),
    ]);
    await this.lock(context, rows, parentPaths.length > 0 ? planned : []);
  }

  /** Whether a write to this table's rows needs `lock()`. */
  concerns({ dialect }: UnitOfWork, table: Table): boolean {
    return dialect.locksRows && this.lockOrder.has(table);
  }

  private isNeeded(context: LifecycleContext): boolean {
    return this.parentPaths.size > 0 && context.unit.dialect.locksRows;
  }

  private parentPathsFrom(table: Table): ParentPath[] {
    return this.parentPaths.get(table) ?? [];
  }

  /** Whether deleting from a table can reach, by cascades, one whose parents are written. */
  private deleteAffectsParents(table: Table): boolean {
    const reached = new Set([table]);
    for (const each of reached) {
      each.referencedBy.forEach((key) => key.onDelete !== 'none' && reached.add(key.table));
    }
    return [...reached].some((each) => this.parentPaths.has(each));
  }

  private async addDeletedRows(
    context: LifecycleContext,
    rows: RowSet,
    table: Table,
    deleted: Row[],
  ): Promise<void> {
    if (deleted.length === 0 || !this.deleteAffectsParents(table)) return;
    const reach = await new Cascades(
      context.unit.dialect,
      context.unit.connection,
      'none',
    ).reachOfDelete(table, deleted);
    reach.tables.forEach((found, each) => rows.add(each, [...found.values()]));
  }

  /** Finds all ancestors of the existing and the planned rows without locks, then locks them. */
  async lock(context: LifecycleContext, rows: RowSet, planned: [Table, Row][]): Promise<void> {
    const queue = [...rows.tables].map(([table, found]): [Table, Row[]] => [
      table,
      [...found.values()],
    ]);
    for (const table of new Set(planned.map(([each]) => each))) {
      queue.push([table, planned.flatMap(([each, row]) => (each === table ? [row] : []))]);
    }

    const parents = new Set<Table>();
    for (const [table, children] of queue) {
      for (const { junction, toParent } of this.parentPathsFrom(table)) {
        const tuples = children.map((row) => cellsOf(row, junction?.targetColumns ?? []));
        const sources = junction
          ? await context.find(junction.table, junction.columns, tuples, 'none')
          : children;
        const { columns, target, targetColumns } = toParent;
        const found = await context.find(
          target,
          targetColumns,
          sources.map((row) => cellsOf(row, columns)),
          'none',
        );
        const newlyFound = rows.add(target, found);
        parents.add(target);
        if (newlyFound.length > 0) queue.push([target, newlyFound]);
      }
    }

    // Rows that the write itself will lock are locked here too, to keep to the order.
    const needsLock = (table: Table) =>
      parents.has(table) || (rows.tables.get(table)?.size ?? 0) > 1;
    for (const table of [...this.lockOrder].filter(needsLock)) {
      const keys = [...(rows.tables.get(table)?.values() ?? [])].map((row) =>
        cellsOf(row, table.key),
      );
      await context.find(table, table.key, keys, 'write');
    }
  }
}

/** A row with the primary and foreign keys from the application's values, and null elsewhere. */
function keyCellsFrom(table: Table, valueOf: (column: ColumnMetadata) => unknown): Row {
  return table.columns.map((column) => {
    const isKey = column.metadata.isPrimary || column.metadata.referencedColumn;
    return (isKey ? cellFrom(column, valueOf(column.metadata)) : null) ?? null;
  });
}
