import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import type { Drafter } from '../recording/drafts.js';
import type { Secrets } from '../policy/secrets.js';
import { holds, partsOf } from '../metadata/recorded.js';
import { identityOf, type RowChange } from '../metadata/table.js';
import { actionOf } from '../metadata/values.js';
import type { RevertSource } from './revert-source.js';
import type { LiveRows } from '../history/live-rows.js';
import { RevertConflictError, RevertRefusedError } from './errors.js';
import { JunctionRestorer } from './junction-restorer.js';
import type { NetChange } from './net-changes.js';
import { lockCurrentParents, lockFormerParents } from './parent-locking.js';
import { Obstacles } from './obstacles.js';
import { conflictLocationIn, labelOf, fieldLocationIn, type RowPlan } from './plan.js';
import { RevertPlanner } from './planner.js';
import type { RevertConflict, RevertResult, SkippedField } from './result.js';
import { WriteScheduler } from './write-scheduler.js';
import { refuseTruncation } from './truncation.js';
import { validate } from './validation.js';

/** One revert: locks the rows, writes their old values, and validates the result. */
export class RevertOperation {
  constructor(
    private readonly source: RevertSource,
    private readonly unit: UnitOfWork,
    private readonly rows: LiveRows,
    private readonly drafter: Drafter,
    private readonly secrets: Secrets,
  ) {}

  async run(
    changes: NetChange[],
    options: { force: boolean; dryRun: boolean; withLabels: boolean },
  ): Promise<RevertResult> {
    const { source, unit, rows } = this;
    const { lifecycle } = source;
    const planner = new RevertPlanner(source, rows, this.secrets);
    await lockCurrentParents(lifecycle, unit, rows, changes);
    await planner.plan(changes);
    const { plans, conflicts } = planner;
    if (conflicts.length > 0 && !options.force) throw new RevertConflictError(conflicts);

    await lockFormerParents(lifecycle, unit, plans);
    const obstacles = new Obstacles(source, rows);
    const junctions = new JunctionRestorer(unit, rows, obstacles, plans, options);
    await junctions.removeForDeletedRows();
    // Record after each write: once coalesced, a swap of two ids would look like no change of id.
    const session = source.capture.sessions.of(unit.connection.runner);
    const afterWrite = !options.dryRun && reusesIds(changes) ? () => session.flush() : undefined;
    await new WriteScheduler(unit, rows, obstacles, plans, {
      ...options,
      afterWrite,
    }).run();
    if (unit.dialect.syntax.truncatesValues?.())
      plans.forEach((plan) => plan.row && refuseTruncation(plan, plan.row));
    await junctions.restore();

    // Stops the lifecycle from regenerating a stamp or a slug that has its old value back.
    const context = lifecycle.contextOf(unit);
    for (const { policy, row, values } of plans) {
      if (row) values.forEach((_value, column) => context.markFinal(policy.table, row, column));
    }
    const firstStep = unit.steps.length;
    await lifecycle.runFollowUpWrites(unit);
    if (!options.force) this.refuseOrphaning(plans, unit.changes(firstStep));
    // A dry run never commits, so check deferred constraints now. The rollback undoes this setting.
    const { checkDeferred } = unit.dialect.syntax;
    if (options.dryRun && checkDeferred) await unit.connection.run(checkDeferred);
    await this.validateResult(plans);

    const entities = await unit.withCollections(unit.changes());
    const drafts = this.drafter.draftsOf(entities);
    return {
      applied: !options.dryRun && entities.length > 0,
      changes: drafts.map(({ action, subject, entityId, entityLabel = null, diff }) => ({
        action,
        entityType: subject?.name ?? null,
        entityId,
        ...(options.withLabels && { entityLabel }),
        changes: diff.changes,
      })),
      skipped: [
        ...planner.skipped,
        ...plans.flatMap((plan) => [...plan.skipped, ...unrestoredRollupsIn(plan)]),
      ],
    };
  }

  /** Refuses to delete the target of a polymorphic relation, which no foreign key protects. */
  private refuseOrphaning(plans: RowPlan[], followUpChanges: RowChange[]): void {
    const toDelete = new Map(
      plans
        .filter(({ verb }) => verb === 'delete')
        .map(({ net }) => [`${net.policy.table.path} ${net.id}`, net]),
    );
    const conflicts: RevertConflict[] = [];
    for (const { declaration, type, id, targets } of this.source.lifecycle.polymorphic.plans) {
      const counts = new Map<NetChange, number>();
      for (const { table, before, after } of followUpChanges) {
        if (table !== declaration.table || !before || after?.[id.column.index]) continue;
        const target = targets.get(before[type.column.index] ?? '');
        const net =
          target &&
          toDelete.get(`${this.unit.schema.tableOf(target).path} ${before[id.column.index]}`);
        if (net) counts.set(net, (counts.get(net) ?? 0) + 1);
      }
      const field = `${declaration.entity.name}.${declaration.path}`;
      counts.forEach((actual, net) =>
        conflicts.push({ ...conflictLocationIn(net, field), expected: 0, actual }),
      );
    }
    if (conflicts.length > 0) throw new RevertConflictError(conflicts);
  }

  /** Validates the rows as the database has them, with their defaults, stamps and rollups. */
  private async validateResult(plans: RowPlan[]): Promise<void> {
    const written = new Map(
      this.unit
        .changes()
        .map((change) => [change.after && identityOf(change.table, change.after), change]),
    );

    for (const plan of plans) {
      const { policy, row, verb } = plan;
      const change = row && written.get(identityOf(policy.table, row));
      const action = verb === 'delete' ? verb : change && actionOf(change, policy.softDeleteColumn);
      if (action && !policy.actions.has(action)) {
        throw new RevertRefusedError(
          'unaudited',
          `undoing ${labelOf(plan)} takes the action "${action}", which is not recorded for it. Add that to its "actions".`,
        );
      }
      if (!change?.after) continue;
      plan.row = change.after;
      const currentPolicy = this.source.catalog.policyFor(policy.table, change.after) ?? policy;
      if (plan.values.size > 0)
        await validate(currentPolicy, change.after, labelOf(plan), this.secrets);
    }
  }
}

/** Whether one row is to get an id that another has now. */
function reusesIds(changes: NetChange[]): boolean {
  const changingId = changes.filter(({ formerId, id, isDeleted }) => isDeleted || formerId !== id);
  const currentIds = new Set(
    changingId
      .filter(({ isDeleted }) => !isDeleted)
      .map(({ policy, id }) => `${policy.table.path} ${id}`),
  );
  return changingId.some(({ policy, formerId }) =>
    currentIds.has(`${policy.table.path} ${formerId}`),
  );
}

/** The rollups whose old values differ from what their current members add up to. */
function unrestoredRollupsIn({ net, row, rollups }: RowPlan): SkippedField[] {
  return [...rollups]
    .filter(([{ columns }, old]) =>
      [...partsOf(columns, old)].some(([column, value]) => row && !holds(row, column, value)),
    )
    .map(([{ name }]) => ({ ...fieldLocationIn(net, name), reason: 'derived' }));
}
