import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import { RowSet } from '../capture/statements/cascades.js';
import type { LiveRows } from '../history/live-rows.js';
import type { Lifecycle } from '../lifecycle/lifecycle.js';
import { toCell } from '../metadata/recorded.js';
import type { Row, Table } from '../metadata/table.js';
import type { NetChange } from './net-changes.js';
import type { RowPlan } from './plan.js';

// Other writes lock the parents that they touch or roll up into before their own rows, and from the
// top down. A revert must keep to that order, or it deadlocks with them.

/** Call this before the rows themselves are locked. */
export async function lockCurrentParents(
  lifecycle: Lifecycle,
  unit: UnitOfWork,
  live: LiveRows,
  changes: NetChange[],
): Promise<void> {
  const rows = new RowSet();
  for (const policy of new Set(changes.map((change) => change.policy))) {
    if (!lifecycle.parentLocks.concerns(unit, policy.table)) continue;
    const ids = changes.filter((change) => change.policy === policy).map(({ id }) => id);
    rows.add(policy.table, [...(await live.byIds(policy.table, policy.key, ids, 'none')).values()]);
  }
  await lifecycle.parentLocks.lock(lifecycle.contextOf(unit), rows, []);
}

/** Locks the parents that the rows will refer to again. */
export async function lockFormerParents(
  lifecycle: Lifecycle,
  unit: UnitOfWork,
  plans: RowPlan[],
): Promise<void> {
  const planned = plans
    .filter(({ policy }) => lifecycle.parentLocks.concerns(unit, policy.table))
    .map(({ policy: { table }, values }): [Table, Row] => [
      table,
      table.columns.map((column) =>
        column.metadata.referencedColumn ? toCell(column, values.get(column) ?? null) : null,
      ),
    ]);
  await lifecycle.parentLocks.lock(lifecycle.contextOf(unit), new RowSet(), planned);
}
