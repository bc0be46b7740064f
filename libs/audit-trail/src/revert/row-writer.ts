import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import { raw, type Sql } from '../sql/sql.js';
import type { Column } from '../metadata/column.js';
import { toCell, type Values } from '../metadata/recorded.js';
import { identityOf, type Row, type Table } from '../metadata/table.js';
import type { RowPlan } from './plan.js';
import { deleteRows, insertRow, updateRow } from './statements.js';

/** Writes the rows of a revert, and keeps each plan's `row` current, including after cascades. */
export class RevertRowWriter {
  private readonly byRow = new Map<string, RowPlan>();
  private readonly versionBumped = new Set<RowPlan>();

  constructor(
    private readonly unit: UnitOfWork,
    plans: RowPlan[],
  ) {
    plans.forEach((plan) => this.track(plan, plan.row));
  }

  planFor(table: Table, row: Row): RowPlan | undefined {
    return this.byRow.get(identityOf(table, row));
  }

  /** Inserts the row if it is not there, and else updates it. */
  async write(plan: RowPlan, values: Values): Promise<void> {
    const { unit } = this;
    const { row, policy } = plan;
    if (values.size === 0) return;
    const assigned = new Map(
      [...values].map(([column, value]) => [
        column,
        plan.foreignTexts.has(column)
          ? unit.dialect.syntax.literal(column, toCell(column, value))
          : unit.dialect.syntax.assignable(column, value),
      ]),
    );
    if (row)
      await this.trackingChanges(() =>
        updateRow(unit, policy.table, row, new Map([...assigned, ...this.versionBumpsOf(plan)])),
      );
    else this.track(plan, await insertRow(unit, policy.table, assigned));
    this.versionBumped.add(plan);
  }

  async delete({ policy, row }: RowPlan): Promise<void> {
    if (row) await this.trackingChanges(() => deleteRows(this.unit, policy.table, [row]));
  }

  /** Bumps the version and the update date, once for each row, so that optimistic locks notice. */
  private versionBumpsOf(plan: RowPlan): [Column, Sql][] {
    if (this.versionBumped.has(plan)) return [];
    const { schema, dialect } = this.unit;
    const { table, metadata } = plan.policy;
    const [version, date] = [metadata.versionColumn, metadata.updateDateColumn].map(
      (column) => column && schema.columnOf(table, column),
    );
    const bumps: [Column, Sql][] = [];
    if (version) bumps.push([version, raw(`${dialect.syntax.nameOf(version)} + 1`)]);
    if (date) bumps.push([date, raw('CURRENT_TIMESTAMP')]);
    return bumps;
  }

  private async trackingChanges(write: () => Promise<void>): Promise<void> {
    const first = this.unit.steps.length;
    await write();
    const moved = this.unit.changes(first).flatMap(({ table, before, after }) => {
      const plan = before && this.planFor(table, before);
      if (plan) this.byRow.delete(identityOf(table, before));
      return plan ? [{ plan, after }] : [];
    });
    moved.forEach(({ plan, after }) => this.track(plan, after));
  }

  private track(plan: RowPlan, row: Row | undefined): void {
    plan.row = row;
    if (row) this.byRow.set(identityOf(plan.policy.table, row), plan);
  }
}
