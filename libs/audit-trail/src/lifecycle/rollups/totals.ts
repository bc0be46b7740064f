import type { PendingWrite } from '../../capture/participant.js';
import { raw } from '../../sql/sql.js';
import type { Assignment } from '../../sql/statement.js';
import {
  cellsOf,
  differIn,
  fingerprint,
  type Reference,
  type Row,
  type RowChange,
} from '../../tables/table.js';
import { declaredFor, type Amendment, type Behaviour, type NewRows } from '../behaviour.js';
import type { Edit, Work } from '../work.js';
import { Amount } from './amount.js';
import type { RollupPlan } from './plan.js';

/** Amounts by the cells with which rows point at an owner. */
class Ledger {
  readonly lines = new Map<string, { owner: Row; amount: Amount }>();

  add(owner: Row | undefined, amount: Amount): void {
    if (!owner || amount.isZero) return;
    const key = JSON.stringify(owner);
    this.lines.set(key, { owner, amount: amount.plus(this.lines.get(key)?.amount ?? Amount.ZERO) });
  }
}

/**
 * Keeps totals by their differences, under the owner's row lock. So a write costs the same however
 * many members there are, and concurrent writers add up whatever their snapshots show.
 */
export class Totals implements Behaviour {
  constructor(readonly maintained: RollupPlan[]) {}

  fill(_work: Work, insert: NewRows): void {
    for (const plan of declaredFor(this.maintained, insert.write.metadata)) {
      insert.rows.forEach((row) => insert.set(row, plan, () => '0'));
    }
  }

  /** A total in the application's hands is as old as its entity, so it is never written back. */
  amend(work: Work, { table }: PendingWrite, assignments: Assignment[]): Amendment {
    const totals = this.maintained
      .filter(({ declaration }) => declaration.table === table)
      .map(({ column }) => column);
    const review = (rows: Required<RowChange>[]) =>
      work.edit(
        table,
        rows.map(({ before, after }) => ({
          row: after,
          values: work.restoring(
            totals.filter((column) => differIn([column], before, after)),
            before,
          ),
        })),
      );
    return { assignments, review };
  }

  async follow(work: Work, changes: RowChange[]): Promise<void> {
    // All are worked out first: one total may be the weight in another.
    const ledgers: [RollupPlan, Ledger][] = [];
    for (const plan of this.maintained) {
      const ledger = plan.toMember
        ? await throughJunction(work, plan, plan.toMember, changes)
        : ofChildren(plan, changes);
      ledgers.push([plan, ledger]);
    }
    for (const [plan, ledger] of ledgers) await this.apply(work, plan, ledger);
    for (const plan of this.maintained) await this.countEarlierMembers(work, plan, changes);
  }

  /** Sets the totals of these owners, which must be locked, from their members as they are. */
  async recompute(work: Work, plan: RollupPlan, owners: Row[]): Promise<number> {
    const { toOwner, toMember, column } = plan;
    const tuples = owners.map((owner) => cellsOf(owner, toOwner.targetColumns));
    const rows = await work.find(toOwner.table, toOwner.columns, tuples, 'none');
    const members = toMember && (await membersOf(work, toMember, rows));
    const ledger = new Ledger();
    for (const row of rows) {
      const member = toMember ? members?.get(fingerprint(row, toMember.columns)) : row;
      if (member) ledger.add(cellsOf(row, toOwner.columns), plan.weightOf(member));
    }

    const edits = owners
      .filter((owner) => plan.declaration.appliesTo(owner))
      .flatMap((owner) => {
        const total =
          ledger.lines.get(fingerprint(owner, toOwner.targetColumns))?.amount ?? Amount.ZERO;
        const stored = owner[column.index];
        return stored !== null && total.minus(Amount.parse(stored)).isZero
          ? []
          : [editOf(plan, owner, total)];
      });
    await work.edit(toOwner.target, edits);
    return edits.length;
  }

  /** Under a deferred key, members can be written before their owner. */
  private async countEarlierMembers(work: Work, plan: RollupPlan, changes: RowChange[]) {
    if (!work.unit.transaction.forwardReferences.has(plan.toOwner)) return;
    const { target } = plan.toOwner;
    const keys = changes.flatMap(({ table, before, after }) =>
      table === target && !before && after ? [cellsOf(after, target.key)] : [],
    );
    await this.recompute(work, plan, await work.find(target, target.key, keys, 'write'));
  }

  private async apply(work: Work, plan: RollupPlan, ledger: Ledger): Promise<void> {
    const { target, targetColumns } = plan.toOwner;
    const lines = [...ledger.lines.values()].filter(({ amount }) => !amount.isZero);
    const found = await work.find(
      target,
      targetColumns,
      lines.map(({ owner }) => owner),
      'write',
    );
    const byReference = new Map(found.map((row) => [fingerprint(row, targetColumns), row]));

    const totals = new Map<string, { row: Row; total: Amount }>();
    for (const { owner, amount } of lines) {
      // The database may hold a key equal to one that is spelled differently.
      const row =
        byReference.get(JSON.stringify(owner)) ??
        (await work.find(target, targetColumns, [owner], 'write'))[0];
      if (!row && !owner.includes(null)) {
        await work.unit.refuseIfHidden(target, `to keep ${plan.declaration.place} right`);
        work.unit.transaction.forwardReferences.add(plan.toOwner);
      }
      if (!row || !plan.declaration.appliesTo(row)) continue;
      const key = fingerprint(row, target.key);
      totals.set(key, {
        row,
        total: amount.plus(totals.get(key)?.total ?? Amount.parse(row[plan.column.index])),
      });
    }
    await work.edit(
      target,
      [...totals.values()].map(({ row, total }) => editOf(plan, row, total)),
    );
  }
}

function editOf({ column }: RollupPlan, row: Row, total: Amount): Edit {
  return { row, values: new Map([[column, raw(total.toString())]]) };
}

function ofChildren(plan: RollupPlan, changes: RowChange[]): Ledger {
  const ledger = new Ledger();
  const formerOwnerOf = following(plan.toOwner, changes);
  for (const { before, after } of changes.filter(({ table }) => table === plan.members)) {
    if (before) ledger.add(formerOwnerOf(before), Amount.ZERO.minus(plan.weightOf(before)));
    if (after) ledger.add(cellsOf(after, plan.toOwner.columns), plan.weightOf(after));
  }
  return ledger;
}

/** The old weight of each link that has gone or whose member has changed, against the new ones. */
async function throughJunction(
  work: Work,
  plan: RollupPlan,
  toMember: Reference,
  changes: RowChange[],
): Promise<Ledger> {
  const { toOwner } = plan;
  const junction = toOwner.table;
  const links = changes.filter(({ table }) => table === junction);
  const changed = changes.filter(({ table }) => table === plan.members);
  const reweighed = changed.flatMap(({ before, after }) =>
    before && after && differIn(plan.weighing, before, after)
      ? [cellsOf(after, toMember.targetColumns)]
      : [],
  );
  const touched = new Set(links.map(({ after }) => after && fingerprint(after, junction.key)));
  const standing = (await work.find(junction, toMember.columns, reweighed, 'share')).filter(
    (link) => !touched.has(fingerprint(link, junction.key)),
  );
  const gone = [...links.flatMap(({ before }) => (before ? [before] : [])), ...standing];
  const come = [...links.flatMap(({ after }) => (after ? [after] : [])), ...standing];

  // A plain count needs no look at the members.
  const isPlain = plan.weighing.length === 0;
  const now = await membersOf(work, toMember, isPlain ? [] : [...gone, ...come]);
  const then = new Map(
    changed.flatMap(({ before }) =>
      before ? [[fingerprint(before, toMember.targetColumns), before]] : [],
    ),
  );
  const isKnown = (link: Row) =>
    [now, then].some((rows) => rows.has(fingerprint(link, toMember.columns)));
  if (!isPlain && ![...gone, ...come].every(isKnown)) {
    await work.unit.refuseIfHidden(plan.members, `to keep ${plan.declaration.place} right`);
  }
  const weigh = (member?: Row) =>
    isPlain ? Amount.ONE : member ? plan.weightOf(member) : Amount.ZERO;

  const ledger = new Ledger();
  const formerOwnerOf = following(toOwner, changes);
  for (const link of gone) {
    const member = fingerprint(link, toMember.columns);
    ledger.add(formerOwnerOf(link), Amount.ZERO.minus(weigh(then.get(member) ?? now.get(member))));
  }
  for (const link of come) {
    ledger.add(cellsOf(link, toOwner.columns), weigh(now.get(fingerprint(link, toMember.columns))));
  }
  return ledger;
}

/** Locked, so that a member's weight cannot change while it joins or leaves. */
async function membersOf(work: Work, { columns, target, targetColumns }: Reference, links: Row[]) {
  const rows = await work.find(
    target,
    targetColumns,
    links.map((link) => cellsOf(link, columns)),
    'share',
  );
  return new Map(rows.map((row) => [fingerprint(row, targetColumns), row]));
}

/** Where the owner that a row used to point at is now: under another key, perhaps, or gone. */
function following({ columns, target, targetColumns }: Reference, changes: RowChange[]) {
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
