import type { QueryFailedError } from 'typeorm';
import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import { asEntityId } from '../metadata/entity-id.js';
import { holds, type Values } from '../metadata/recorded.js';
import { fingerprint, type ForeignKey } from '../metadata/table.js';
import type { LiveRows } from '../history/live-rows.js';
import { RevertConflictError, RevertRefusedError } from './errors.js';
import type { Obstacles } from './obstacles.js';
import { labelOf, remainingValuesOf, conflictLocationIn, type RowPlan } from './plan.js';
import {
  foreignKeysOf,
  inverseNameOf,
  nameOf,
  referencedValuesOf,
  willBeReferenced,
} from './references.js';
import { RevertRowWriter } from './row-writer.js';
import { deleteRows } from './statements.js';
import { isViolation, refusalOf } from './violations.js';

/**
 * Writes rows in an order that their constraints allow. A row waits for the rows that it
 * references, and a delete for the rows that reference it. A write that violates a unique
 * constraint is retried after the others.
 */
export class WriteScheduler {
  private readonly pending: Set<RowPlan>;
  private readonly writer: RevertRowWriter;
  private readonly triedTemporaryValues = new Map<RowPlan, Set<string>>();
  private failure?: { plan: RowPlan; error: QueryFailedError };

  constructor(
    private readonly unit: UnitOfWork,
    private readonly rows: LiveRows,
    private readonly obstacles: Obstacles,
    plans: RowPlan[],
    private readonly options: { force: boolean; afterWrite?: () => Promise<void> },
  ) {
    this.pending = new Set(plans);
    this.writer = new RevertRowWriter(unit, plans);
  }

  async run(): Promise<void> {
    const { pending } = this;
    for (let isReversed = false; pending.size > 0; isReversed = !isReversed) {
      const before = pending.size;
      this.failure = undefined;
      // Alternate the direction, so that a long chain takes two passes whichever way it runs.
      for (const plan of isReversed ? [...pending].reverse() : [...pending]) {
        if (await this.isReady(plan)) await this.tryToComplete(plan);
      }
      if (pending.size < before || (await this.writeTemporaryValues())) continue;

      // A cycle of NOT NULL foreign keys can still be written if the constraints are deferred.
      for (const plan of [...pending]) {
        if (plan.verb !== 'delete' || !(await this.hasPendingDependants(plan)))
          await this.tryToComplete(plan);
      }
      if (pending.size === before) throw await this.refusalError();
    }
  }

  private async isReady(plan: RowPlan): Promise<boolean> {
    if (plan.verb !== 'delete') return (await this.pendingKeysOf(plan)).length === 0;
    return (await this.dependantsOf(plan)).every(({ waiting }) => waiting.length === 0);
  }

  private async tryToComplete(plan: RowPlan): Promise<void> {
    if (plan.verb === 'update' && !plan.row) {
      throw new RevertRefusedError(
        'invalid',
        `${labelOf(plan)} would be deleted with a row that it depends on.`,
      );
    }
    if (plan.verb === 'delete') await this.handleOutsideRows(plan);
    const write = () =>
      plan.verb === 'delete'
        ? this.writer.delete(plan)
        : this.writer.write(plan, remainingValuesOf(plan));
    if (await this.tryWrite(plan, write)) this.pending.delete(plan);
  }

  private async tryWrite(plan: RowPlan, write: () => Promise<void>): Promise<boolean> {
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

  /**
   * The foreign keys whose target rows are not written yet. Throws if a target will never exist.
   */
  private async pendingKeysOf(plan: RowPlan): Promise<ForeignKey[]> {
    const unmet: ForeignKey[] = [];
    for (const key of foreignKeysOf(plan.policy, this.unit.schema)) {
      const referenced =
        key.columns.some((column) => plan.values.has(column)) && referencedValuesOf(plan, key);
      if (!referenced || willBeReferenced(plan, key, referenced)) continue;
      const [target] = await this.rows.having(key.target, key.targetColumns, [referenced], 'share');
      const targetPlan = target && this.writer.planFor(key.target, target);
      if (
        target &&
        (!targetPlan ||
          !this.pending.has(targetPlan) ||
          willBeReferenced(targetPlan, key, referenced))
      )
        continue;
      if (![...this.pending].some((other) => willBeReferenced(other, key, referenced))) {
        const id = [...referenced.values()].map(asEntityId).join(', ');
        const isById = key.targetColumns.every((each) => key.target.key.includes(each));
        throw new RevertRefusedError(
          'invalid',
          `${nameOf(key)} of ${labelOf(plan)} would point at ${key.target.name} ` +
            `${id}, which no longer exists. Bring that back first.` +
            (isById ? await this.obstacles.lastNameOf(key.target, id, plan.net) : ''),
        );
      }
      unmet.push(key);
    }
    return unmet;
  }

  /** The rows that reference a row: those that the revert has yet to write, and all others. */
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
        outsideRows: others.filter(({ owner }) => !isWaiting(owner)).map((other) => other.row),
      });
    }
    return found;
  }

  private async hasPendingDependants(plan: RowPlan): Promise<boolean> {
    return (await this.dependantsOf(plan)).some(({ waiting }) =>
      waiting.some(({ verb }) => verb !== 'delete'),
    );
  }

  /** Refuses a delete that would cascade to rows outside the revert, unless it is forced. */
  private async handleOutsideRows(plan: RowPlan): Promise<void> {
    const referencing = (await this.dependantsOf(plan)).filter(
      ({ outsideRows }) => outsideRows.length > 0,
    );
    if (referencing.length > 0 && !this.options.force) {
      throw new RevertConflictError(
        referencing.map(({ key, outsideRows }) => ({
          ...conflictLocationIn(plan.net, inverseNameOf(key)),
          expected: 0,
          actual: outsideRows.length,
        })),
      );
    }
    for (const { key, outsideRows } of referencing) {
      if (key.table.entities.some(({ isJunction }) => isJunction))
        await deleteRows(this.unit, key.table, outsideRows);
    }
  }

  /** If the constraints form a cycle, one row is briefly given null or an intermediate value. */
  private async writeTemporaryValues(): Promise<boolean> {
    for (const plan of this.pending) {
      const tried = this.triedTemporaryValues.get(plan) ?? new Set<string>();
      this.triedTemporaryValues.set(plan, tried);
      for (const values of await this.temporaryValuesOf(plan)) {
        const { row, policy } = plan;
        const name = JSON.stringify([
          row && fingerprint(row, policy.table.key),
          [...values].map(([{ index }, value]) => [index, value]),
        ]);
        const isAlreadySet = [...values].every(
          ([column, value]) => row && holds(row, column, value),
        );
        if (isAlreadySet || tried.has(name)) continue;
        const { failure } = this;
        const wasWritten = await this.tryWrite(plan, () => this.writer.write(plan, values));
        this.failure = failure;
        if (!wasWritten) continue;
        tried.add(name);
        return true;
      }
    }
    return false;
  }

  private async temporaryValuesOf(plan: RowPlan): Promise<Values[]> {
    const nullsFor = (keys: Pick<ForeignKey, 'columns'>[]): Values =>
      new Map(
        keys
          .flatMap(({ columns }) => columns.filter(({ metadata }) => metadata.isNullable))
          .map((column) => [column, null]),
      );
    if (plan.verb === 'delete')
      return plan.row ? [nullsFor(foreignKeysOf(plan.policy, this.unit.schema))] : [];

    const unmet = nullsFor(await this.pendingKeysOf(plan));
    const rest = remainingValuesOf(plan);
    const allButUnmet = new Map([...rest, ...unmet]);
    if (!plan.row) return [allButUnmet];
    return [
      allButUnmet,
      unmet,
      ...plan.intermediateValues,
      ...[...rest.keys()].map((column) => nullsFor([{ columns: [column] }])),
    ];
  }

  private async refusalError(): Promise<Error> {
    if (!this.failure) {
      const labels = [...this.pending].slice(0, 10).map(labelOf).join(', ');
      return new RevertRefusedError(
        'invalid',
        `${labels} depend on each other in a circle of required keys.`,
      );
    }
    const { plan, error } = this.failure;
    const fields = plan.verb === 'delete' ? 'the deletion' : 'the old values';
    return refusalOf(
      error,
      `${fields} of ${labelOf(plan)}`,
      await this.obstacles.takenKeysOf(plan),
    );
  }
}
