import type { PendingWrite } from '../../capture/statements/write-interceptor.js';
import { raw } from '../../sql/sql.js';
import type { Assignment } from '../../sql/statement.js';
import {
  cellsOf,
  differIn,
  fingerprint,
  type Reference,
  type Row,
  type RowChange,
} from '../../metadata/table.js';
import {
  declaredFor,
  type UpdateAmendment,
  type Behaviour,
  type InsertRows,
} from '../behaviour.js';
import type { RowEdit, LifecycleContext } from '../lifecycle-context.js';
import { Decimal } from './decimal.js';
import type { RollupPlan } from './plan.js';

/** Sums amounts for each owner. An owner is identified by the foreign key's values. */
class OwnerAmounts {
  readonly byOwner = new Map<string, { owner: Row; amount: Decimal }>();

  add(owner: Row | undefined, amount: Decimal): void {
    if (!owner || amount.isZero) return;
    const key = JSON.stringify(owner);
    this.byOwner.set(key, {
      owner,
      amount: amount.plus(this.byOwner.get(key)?.amount ?? Decimal.ZERO),
    });
  }
}

/**
 * Maintains rollups by adding deltas under the owner's row lock. So the cost of a write does not
 * depend on the number of members, and concurrent writes add up at any isolation level.
 */
export class RollupBehaviour implements Behaviour {
  constructor(readonly maintained: RollupPlan[]) {}

  beforeInsert(_context: LifecycleContext, insert: InsertRows): void {
    for (const plan of declaredFor(this.maintained, insert.write.metadata)) {
      insert.rows.forEach((row) => insert.set(row, plan, () => '0'));
    }
  }

  /** Undoes the application's writes to rollup columns, as its loaded value may be stale. */
  beforeUpdate(
    context: LifecycleContext,
    { table }: PendingWrite,
    assignments: Assignment[],
  ): UpdateAmendment {
    const rollups = this.maintained
      .filter(({ declaration }) => declaration.table === table)
      .map(({ column }) => column);
    const afterUpdate = (rows: Required<RowChange>[]) =>
      context.updateRows(
        table,
        rows.map(({ before, after }) => ({
          row: after,
          values: context.previousValues(
            rollups.filter((column) => differIn([column], before, after)),
            before,
          ),
        })),
      );
    return { assignments, afterUpdate };
  }

  async afterChanges(context: LifecycleContext, changes: RowChange[]): Promise<void> {
    // Compute all deltas before applying any: one rollup may sum another rollup's column.
    const deltas: [RollupPlan, OwnerAmounts][] = [];
    for (const plan of this.maintained) {
      const amounts = plan.toMember
        ? await manyToManyDeltas(context, plan, plan.toMember, changes)
        : oneToManyDeltas(plan, changes);
      deltas.push([plan, amounts]);
    }
    for (const [plan, amounts] of deltas) await this.applyDeltas(context, plan, amounts);
    for (const plan of this.maintained) await this.countMembersWrittenFirst(context, plan, changes);
  }

  /** Recomputes the rollups of these owners from their members. The owners must be locked. */
  async recompute(context: LifecycleContext, plan: RollupPlan, owners: Row[]): Promise<number> {
    const { toOwner, toMember, column } = plan;
    const tuples = owners.map((owner) => cellsOf(owner, toOwner.targetColumns));
    const rows = await context.find(toOwner.table, toOwner.columns, tuples, 'none');
    const members = toMember && (await membersOf(context, toMember, rows));
    const amounts = new OwnerAmounts();
    for (const row of rows) {
      const member = toMember ? members?.get(fingerprint(row, toMember.columns)) : row;
      if (member) amounts.add(cellsOf(row, toOwner.columns), plan.contributionOf(member));
    }

    const edits = owners
      .filter((owner) => plan.declaration.appliesTo(owner))
      .flatMap((owner) => {
        const value =
          amounts.byOwner.get(fingerprint(owner, toOwner.targetColumns))?.amount ?? Decimal.ZERO;
        const stored = owner[column.index];
        return stored !== null && value.minus(Decimal.parse(stored)).isZero
          ? []
          : [editOf(plan, owner, value)];
      });
    await context.updateRows(toOwner.target, edits);
    return edits.length;
  }

  /** With a deferred foreign key, members can be written before their owner exists. */
  private async countMembersWrittenFirst(
    context: LifecycleContext,
    plan: RollupPlan,
    changes: RowChange[],
  ) {
    if (!context.unit.transaction.forwardReferences.has(plan.toOwner)) return;
    const { target } = plan.toOwner;
    const keys = changes.flatMap(({ table, before, after }) =>
      table === target && !before && after ? [cellsOf(after, target.key)] : [],
    );
    await this.recompute(context, plan, await context.find(target, target.key, keys, 'write'));
  }

  private async applyDeltas(
    context: LifecycleContext,
    plan: RollupPlan,
    amounts: OwnerAmounts,
  ): Promise<void> {
    const { target, targetColumns } = plan.toOwner;
    const byOwner = [...amounts.byOwner.values()].filter(({ amount }) => !amount.isZero);
    const found = await context.find(
      target,
      targetColumns,
      byOwner.map(({ owner }) => owner),
      'write',
    );
    const byReference = new Map(found.map((row) => [fingerprint(row, targetColumns), row]));

    const rollups = new Map<string, { row: Row; value: Decimal }>();
    for (const { owner, amount } of byOwner) {
      // The collation may match a key with another spelling, such as another letter case.
      const row =
        byReference.get(JSON.stringify(owner)) ??
        (await context.find(target, targetColumns, [owner], 'write'))[0];
      if (!row && !owner.includes(null)) {
        await context.unit.refuseIfHidden(target, `to keep ${plan.declaration.label} right`);
        context.unit.transaction.forwardReferences.add(plan.toOwner);
      }
      if (!row || !plan.declaration.appliesTo(row)) continue;
      const key = fingerprint(row, target.key);
      rollups.set(key, {
        row,
        value: amount.plus(rollups.get(key)?.value ?? Decimal.parse(row[plan.column.index])),
      });
    }
    await context.updateRows(
      target,
      [...rollups.values()].map(({ row, value }) => editOf(plan, row, value)),
    );
  }
}

function editOf({ column }: RollupPlan, row: Row, value: Decimal): RowEdit {
  return { row, values: new Map([[column, raw(value.toString())]]) };
}

function oneToManyDeltas(plan: RollupPlan, changes: RowChange[]): OwnerAmounts {
  const amounts = new OwnerAmounts();
  const formerOwnerOf = formerOwnerResolver(plan.toOwner, changes);
  for (const { before, after } of changes.filter(({ table }) => table === plan.members)) {
    if (before) amounts.add(formerOwnerOf(before), Decimal.ZERO.minus(plan.contributionOf(before)));
    if (after) amounts.add(cellsOf(after, plan.toOwner.columns), plan.contributionOf(after));
  }
  return amounts;
}

/** Subtracts the old amount and adds the new one, for each changed junction row or member. */
async function manyToManyDeltas(
  context: LifecycleContext,
  plan: RollupPlan,
  toMember: Reference,
  changes: RowChange[],
): Promise<OwnerAmounts> {
  const { toOwner } = plan;
  const junction = toOwner.table;
  const junctionRows = changes.filter(({ table }) => table === junction);
  const changed = changes.filter(({ table }) => table === plan.members);
  const changedMemberKeys = changed.flatMap(({ before, after }) =>
    before && after && differIn(plan.amountColumns, before, after)
      ? [cellsOf(after, toMember.targetColumns)]
      : [],
  );
  const changedJunctionKeys = new Set(
    junctionRows.map(({ after }) => after && fingerprint(after, junction.key)),
  );
  const unchanged = (
    await context.find(junction, toMember.columns, changedMemberKeys, 'share')
  ).filter((junctionRow) => !changedJunctionKeys.has(fingerprint(junctionRow, junction.key)));
  const subtracted = [
    ...junctionRows.flatMap(({ before }) => (before ? [before] : [])),
    ...unchanged,
  ];
  const added = [...junctionRows.flatMap(({ after }) => (after ? [after] : [])), ...unchanged];

  // A plain count does not need to read the members.
  const isPlainCount = plan.amountColumns.length === 0;
  const currentMembers = await membersOf(
    context,
    toMember,
    isPlainCount ? [] : [...subtracted, ...added],
  );
  const previousMembers = new Map(
    changed.flatMap(({ before }) =>
      before ? [[fingerprint(before, toMember.targetColumns), before]] : [],
    ),
  );
  const isKnown = (junctionRow: Row) =>
    [currentMembers, previousMembers].some((rows) =>
      rows.has(fingerprint(junctionRow, toMember.columns)),
    );
  if (!isPlainCount && ![...subtracted, ...added].every(isKnown)) {
    await context.unit.refuseIfHidden(plan.members, `to keep ${plan.declaration.label} right`);
  }
  const amountOf = (member?: Row) =>
    isPlainCount ? Decimal.ONE : member ? plan.contributionOf(member) : Decimal.ZERO;

  const amounts = new OwnerAmounts();
  const formerOwnerOf = formerOwnerResolver(toOwner, changes);
  for (const junctionRow of subtracted) {
    const member = fingerprint(junctionRow, toMember.columns);
    amounts.add(
      formerOwnerOf(junctionRow),
      Decimal.ZERO.minus(amountOf(previousMembers.get(member) ?? currentMembers.get(member))),
    );
  }
  for (const junctionRow of added) {
    amounts.add(
      cellsOf(junctionRow, toOwner.columns),
      amountOf(currentMembers.get(fingerprint(junctionRow, toMember.columns))),
    );
  }
  return amounts;
}

/** Reads members with a shared lock, so that their amounts cannot change meanwhile. */
async function membersOf(
  context: LifecycleContext,
  { columns, target, targetColumns }: Reference,
  junctionRows: Row[],
) {
  const rows = await context.find(
    target,
    targetColumns,
    junctionRows.map((junctionRow) => cellsOf(junctionRow, columns)),
    'share',
  );
  return new Map(rows.map((row) => [fingerprint(row, targetColumns), row]));
}

/** Maps an old row to its owner's current key, or to undefined if that owner was deleted. */
function formerOwnerResolver({ columns, target, targetColumns }: Reference, changes: RowChange[]) {
  const owners = new Map<string, Row | undefined>();
  for (const { table, before, after } of changes) {
    if (table === target && before)
      owners.set(fingerprint(before, targetColumns), after && cellsOf(after, targetColumns));
  }
  return (row: Row) => {
    const reference = fingerprint(row, columns);
    return owners.has(reference) ? owners.get(reference) : cellsOf(row, columns);
  };
}
