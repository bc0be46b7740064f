import type { QueryFailedError } from 'typeorm';
import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import { asEntityId } from '../metadata/entity-id.js';
import { holds, type Values } from '../metadata/recorded.js';
import { fingerprint, type ForeignKey } from '../metadata/table.js';
import type { LiveRows } from '../history/live-rows.js';
import { RevertConflictError, RevertRefusedError } from './errors.js';
import { labelOf, outstanding, placeIn, type RowPlan } from './plan.js';
import { foreignKeysOf, inverseNameOf, nameOf, pointerOf, willAnswer } from './references.js';
import { RowWriter } from './row-writer.js';
import { deleteRows } from './statements.js';
import { isViolation, refusalOf } from './violations.js';

/**
 * Writes rows in an order that their constraints allow. A row waits for those that it points at,
 * and a delete for those that point at it. The database says when a unique value is still held.
 */
export class WriteScheduler {
  private readonly pending: Set<RowPlan>;
  private readonly writer: RowWriter;
  private readonly triedDetours = new Map<RowPlan, Set<string>>();
  private failure?: { plan: RowPlan; error: QueryFailedError };

  constructor(
    private readonly unit: UnitOfWork,
    private readonly rows: LiveRows,
    plans: RowPlan[],
    private readonly options: { force: boolean; afterWrite?: () => Promise<void> },
  ) {
    this.pending = new Set(plans);
    this.writer = new RowWriter(unit, plans);
  }

  async run(): Promise<void> {
    const { pending } = this;
    for (let isReversed = false; pending.size > 0; isReversed = !isReversed) {
      const before = pending.size;
      this.failure = undefined;
      // In turns from either end, so that a long chain takes two passes whichever way it runs.
      for (const plan of isReversed ? [...pending].reverse() : [...pending]) {
        if (await this.isReady(plan)) await this.finish(plan);
      }
      if (pending.size < before || (await this.takeDetour())) continue;

      // A circle of required keys can still be closed where their constraints are deferred.
      for (const plan of [...pending]) {
        if (plan.verb !== 'delete' || !(await this.endangersOthers(plan))) await this.finish(plan);
      }
      if (pending.size === before) throw this.refusal();
    }
  }

  private async isReady(plan: RowPlan): Promise<boolean> {
    if (plan.verb !== 'delete') return (await this.unmetKeysOf(plan)).length === 0;
    return (await this.dependantsOf(plan)).every(({ waiting }) => waiting.length === 0);
  }

  private async finish(plan: RowPlan): Promise<void> {
    if (plan.verb === 'update' && !plan.row) {
      throw new RevertRefusedError(
        'invalid',
        `${labelOf(plan)} would be deleted with a row that it depends on.`,
      );
    }
    if (plan.verb === 'delete') await this.releaseStrangers(plan);
    const write = () =>
      plan.verb === 'delete'
        ? this.writer.delete(plan)
        : this.writer.write(plan, outstanding(plan));
    if (await this.attempt(plan, write)) this.pending.delete(plan);
  }

  private async attempt(plan: RowPlan, write: () => Promise<void>): Promise<boolean> {
    try {
      await this.unit.connection.withSavepoint('row', write);
    } catch (error) {
      if (!isViolation(error, this.unit.dialect)) throw error;
      this.failure ??= { plan, error };
      return false;
    }
    await this.options.afterWrite?.();
    return true;
  }

  /** The foreign keys whose targets are yet to be put in place. One that never will be is an error. */
  private async unmetKeysOf(plan: RowPlan): Promise<ForeignKey[]> {
    const unmet: ForeignKey[] = [];
    for (const key of foreignKeysOf(plan.policy, this.unit.schema)) {
      const pointer = key.columns.some((column) => plan.values.has(column)) && pointerOf(plan, key);
      if (!pointer || willAnswer(plan, key, pointer)) continue;
      const [target] = await this.rows.having(key.target, key.targetColumns, [pointer], 'share');
      const holder = target && this.writer.planFor(key.target, target);
      if (target && (!holder || !this.pending.has(holder) || willAnswer(holder, key, pointer)))
        continue;
      if (![...this.pending].some((other) => willAnswer(other, key, pointer))) {
        throw new RevertRefusedError(
          'invalid',
          `${nameOf(key)} of ${labelOf(plan)} would point at ${key.target.name} ` +
            `${[...pointer.values()].map(asEntityId).join(', ')}, which no longer exists. Bring that back first.`,
        );
      }
      unmet.push(key);
    }
    return unmet;
  }

  /** The rows that point at one: those that the revert has yet to write, and all others. */
  private async dependantsOf(plan: RowPlan) {
    const { row, policy } = plan;
    const found = [];
    for (const key of policy.table.referencedBy) {
      const rows = await this.rows.matching(
        key.table,
        key.columns,
        row ? [row] : [],
        key.targetColumns,
      );
      const others = rows
        .map((each) => ({ row: each, owner: this.writer.planFor(key.table, each) }))
        .filter(({ owner }) => owner !== plan);
      const isWaiting = (owner?: RowPlan) =>
        !!owner &&
        this.pending.has(owner) &&
        (owner.verb === 'delete' || key.columns.some((each) => owner.values.has(each)));
      found.push({
        key,
        waiting: others.flatMap(({ owner }) => (owner && isWaiting(owner) ? [owner] : [])),
        strangers: others.filter(({ owner }) => !isWaiting(owner)).map((other) => other.row),
      });
    }
    return found;
  }

  private async endangersOthers(plan: RowPlan): Promise<boolean> {
    return (await this.dependantsOf(plan)).some(({ waiting }) =>
      waiting.some(({ verb }) => verb !== 'delete'),
    );
  }

  /** Rows that have come to depend on a row would go with it, or lose it, unasked. */
  private async releaseStrangers(plan: RowPlan): Promise<void> {
    const held = (await this.dependantsOf(plan)).filter(({ strangers }) => strangers.length > 0);
    if (held.length > 0 && !this.options.force) {
      throw new RevertConflictError(
        held.map(({ key, strangers }) => ({
          ...placeIn(plan.net, inverseNameOf(key)),
          expected: 0,
          actual: strangers.length,
        })),
      );
    }
    for (const { key, strangers } of held) {
      if (key.table.entities.some(({ isJunction }) => isJunction))
        await deleteRows(this.unit, key.table, strangers);
    }
  }

  /** Breaks a circle: one row steps aside, to null or to a value that it had on its way. */
  private async takeDetour(): Promise<boolean> {
    for (const plan of this.pending) {
      const tried = this.triedDetours.get(plan) ?? new Set<string>();
      this.triedDetours.set(plan, tried);
      for (const values of await this.detoursOf(plan)) {
        const { row, policy } = plan;
        const name = JSON.stringify([
          row && fingerprint(row, policy.table.key),
          [...values].map(([{ index }, value]) => [index, value]),
        ]);
        const isThere = [...values].every(([column, value]) => row && holds(row, column, value));
        if (isThere || tried.has(name)) continue;
        const { failure } = this;
        const hasMoved = await this.attempt(plan, () => this.writer.write(plan, values));
        this.failure = failure;
        if (!hasMoved) continue;
        tried.add(name);
        return true;
      }
    }
    return false;
  }

  private async detoursOf(plan: RowPlan): Promise<Values[]> {
    const emptied = (keys: Pick<ForeignKey, 'columns'>[]): Values =>
      new Map(
        keys
          .flatMap(({ columns }) => columns.filter(({ metadata }) => metadata.isNullable))
          .map((column) => [column, null]),
      );
    if (plan.verb === 'delete')
      return plan.row ? [emptied(foreignKeysOf(plan.policy, this.unit.schema))] : [];

    const unmet = emptied(await this.unmetKeysOf(plan));
    const rest = outstanding(plan);
    const allButUnmet = new Map([...rest, ...unmet]);
    if (!plan.row) return [allButUnmet];
    return [
      allButUnmet,
      unmet,
      ...plan.detours,
      ...[...rest.keys()].map((column) => emptied([{ columns: [column] }])),
    ];
  }

  private refusal(): Error {
    if (!this.failure) {
      const labels = [...this.pending].slice(0, 10).map(labelOf).join(', ');
      return new RevertRefusedError(
        'invalid',
        `${labels} depend on each other in a circle of required keys.`,
      );
    }
    const { plan, error } = this.failure;
    const fields = plan.verb === 'delete' ? 'the deletion' : 'the old values';
    return refusalOf(error, `${fields} of ${labelOf(plan)}`);
  }
}
