import { Cascades, RowSet } from '../capture/statements/cascades.js';
import type { PendingWrite, SavedRow } from '../capture/statements/write-interceptor.js';
import type { Statement } from '../capture/statements/statement-runner.js';
import { assignsAny } from '../sql/statement.js';
import type { Column, ColumnMetadata } from '../metadata/column.js';
import { cellFrom } from '../metadata/properties.js';
import { cellsOf, type Reference, type Row, type Table } from '../metadata/table.js';
import type { RollupPlan } from './rollups/plan.js';
import type { Touch } from './stamps/touches.js';
import type { LifecycleContext } from './lifecycle-context.js';

/** A way in which writing a row leads to writing another. */
interface Ascent {
  /** The columns whose change does so. */
  triggers: Column[];
  /** From a member down to its junction rows, if the way leads through those. */
  junction?: Reference;
  toParent: Reference;
}

/**
 * Locks the parents that a write will stamp or count in, before the write and always in one order.
 * Otherwise two inserts would each hold a foreign key's shared lock on the parent that both must
 * then change, and two moves in opposite directions would each hold the other's parent.
 */
export class ParentLocks {
  private readonly ascents = new Map<Table, Ascent[]>();
  /** Parents before their children. */
  private readonly order = new Set<Table>();

  constructor(touches: Touch[], rollups: RollupPlan[]) {
    const add = (table: Table, ascent: Ascent) =>
      this.ascents.set(table, [...this.ascentsFrom(table), ascent]);
    for (const { reference, triggers } of touches)
      add(reference.table, { triggers, toParent: reference });
    for (const { toOwner, toMember, members, weighing } of rollups) {
      const links = toMember ? toMember.columns : weighing;
      add(toOwner.table, { triggers: [...toOwner.columns, ...links], toParent: toOwner });
      if (toMember && weighing.length > 0)
        add(members, { triggers: weighing, junction: toMember, toParent: toOwner });
    }

    const entered = new Set<Table>();
    const visit = (table: Table) => {
      if (entered.has(table)) return;
      entered.add(table);
      this.ascentsFrom(table).forEach(({ toParent }) => visit(toParent.target));
      this.order.add(table);
    };
    [...this.ascents.keys()].sort((one, other) => (one.path < other.path ? -1 : 1)).forEach(visit);
  }

  /** All at once for a `save()`, whose statements come in the order of the caller's array. */
  async beforeSave(context: LifecycleContext, saved: SavedRow[]): Promise<void> {
    if (!this.isNeeded(context)) return;
    const rows = new RowSet();
    const planned: [Table, Row][] = [];

    const byTable = new Map<Table, SavedRow[]>();
    for (const row of saved.filter(({ willBe }) => willBe !== 'untouched')) {
      const table = context.unit.schema.tableOf(row.metadata);
      if (!byTable.get(table)?.push(row)) byTable.set(table, [row]);
    }
    for (const [table, own] of byTable) {
      const keysOf = (fate: SavedRow['willBe']) =>
        own
          .filter(({ willBe }) => willBe === fate)
          .map((row) =>
            cellsOf(
              imagine(table, (column) => column.getEntityValue(row.id() ?? {})),
              table.key,
            ),
          );
      if (this.order.has(table))
        rows.add(table, await context.find(table, table.key, keysOf('updated'), 'none'));
      await this.addDoomed(
        context,
        rows,
        table,
        await context.find(table, table.key, keysOf('removed'), 'none'),
      );
      own.forEach((row) => planned.push([table, imagine(table, (column) => row.valueFor(column))]));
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
    const ascents = this.ascentsFrom(table);
    const rows = new RowSet();

    if (statement.verb === 'delete') {
      if (!this.leadsUp(table)) return;
      await this.addDoomed(
        context,
        rows,
        table,
        await dialect.rows.targets(connection, table, statement, 'none'),
      );
    } else if (statement.verb === 'update') {
      if (!ascents.some(({ triggers }) => assignsAny(statement.assignments, triggers))) return;
      rows.add(table, await dialect.rows.targets(connection, table, statement, 'none'));
    }
    const planned = values.map((object): [Table, Row] => [
      table,
      imagine(table, (column) => column.getEntityValue(object)),
    ]);
    await this.lock(context, rows, ascents.length > 0 ? planned : []);
  }

  private isNeeded(context: LifecycleContext): boolean {
    return this.ascents.size > 0 && context.unit.dialect.locksRows;
  }

  private ascentsFrom(table: Table): Ascent[] {
    return this.ascents.get(table) ?? [];
  }

  /** Whether deleting from a table can reach, by cascades, one whose parents are written. */
  private leadsUp(table: Table): boolean {
    const reached = new Set([table]);
    for (const each of reached) {
      each.referencedBy.forEach((key) => key.onDelete !== 'none' && reached.add(key.table));
    }
    return [...reached].some((each) => this.ascents.has(each));
  }

  private async addDoomed(
    context: LifecycleContext,
    rows: RowSet,
    table: Table,
    doomed: Row[],
  ): Promise<void> {
    if (doomed.length === 0 || !this.leadsUp(table)) return;
    const reach = await new Cascades(
      context.unit.dialect,
      context.unit.connection,
      'none',
    ).reachOfDelete(table, doomed);
    reach.tables.forEach((found, each) => rows.add(each, [...found.values()]));
  }

  /** Reads upwards without locks from the rows that exist and the planned ones, then locks. */
  private async lock(
    context: LifecycleContext,
    rows: RowSet,
    planned: [Table, Row][],
  ): Promise<void> {
    const queue = [...rows.tables].map(([table, found]): [Table, Row[]] => [
      table,
      [...found.values()],
    ]);
    for (const table of new Set(planned.map(([each]) => each))) {
      queue.push([table, planned.flatMap(([each, row]) => (each === table ? [row] : []))]);
    }

    const parents = new Set<Table>();
    for (const [table, children] of queue) {
      for (const { junction, toParent } of this.ascentsFrom(table)) {
        const tuples = children.map((row) => cellsOf(row, junction?.targetColumns ?? []));
        const links = junction
          ? await context.find(junction.table, junction.columns, tuples, 'none')
          : children;
        const { columns, target, targetColumns } = toParent;
        const found = await context.find(
          target,
          targetColumns,
          links.map((row) => cellsOf(row, columns)),
          'none',
        );
        const fresh = rows.add(target, found);
        parents.add(target);
        if (fresh.length > 0) queue.push([target, fresh]);
      }
    }

    // Rows that the write itself will lock take their place in the same order.
    const isShared = (table: Table) =>
      parents.has(table) || (rows.tables.get(table)?.size ?? 0) > 1;
    for (const table of [...this.order].filter(isShared)) {
      const keys = [...(rows.tables.get(table)?.values() ?? [])].map((row) =>
        cellsOf(row, table.key),
      );
      await context.find(table, table.key, keys, 'write');
    }
  }
}

/** As much of a row as the application's values tell. The rest is null, and points nowhere. */
function imagine(table: Table, valueOf: (column: ColumnMetadata) => unknown): Row {
  return table.columns.map((column) => {
    const isKey = column.metadata.isPrimary || column.metadata.referencedColumn;
    return (isKey ? cellFrom(column, valueOf(column.metadata)) : null) ?? null;
  });
}
