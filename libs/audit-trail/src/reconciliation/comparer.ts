import type { AuditAction } from '../entry/audit-entry.js';
import { ignoredIn } from '../history/past/state.js';
import { timeInRow } from '../lifecycle/stamps/stamp-times.js';
import { isSet } from '../metadata/values.js';
import type { Field } from '../policy/field.js';
import type { Policy } from '../policy/policy.js';
import { valueIn } from '../recording/diff.js';
import { Comparison } from './comparison.js';
import type { KeyChanges } from './key-changes.js';
import type { LoggedRow } from './logged-row.js';
import type { ReconciliationSource } from './reconciliation-source.js';
import type { UncheckedReason } from './report.js';
import type { TableRow } from './table-rows.js';
import type { Target } from './targets.js';
import { memberChangeOf, verdictOn } from './verdicts.js';

/** A create date may be in another zone than it is read in, and is from another clock. */
const CREATE_DATE_TOLERANCE_MS = 86_400_000;

/** The action of the write that would have made a difference. */
export function missedActionOf({ kind, policy, row, logged, changed }: Comparison): AuditAction {
  if (kind !== 'changed' || !row) return kind === 'deleted' ? 'delete' : 'create';
  const column = policy.softDeleteColumn;
  const mark = policy.fields.find((field) => marksDeletion(field, policy));
  if (!column || !mark || !changed.includes(mark.name)) return 'update';
  const isDeleted = isSet(column, row.cells);
  if (isDeleted === Boolean(logged.values.get(mark.name)?.value)) return 'update';
  return isDeleted ? 'soft_delete' : 'restore';
}

function marksDeletion({ columns }: Field, { softDeleteColumn }: Policy): boolean {
  return [...columns.values()].some((column) => column === softDeleteColumn);
}

/** Decides whether a row is what the log says, and whether the log is in a position to say. */
export class Comparer {
  private readonly ignored: Map<Policy, string[]>;
  private readonly hasVoters: boolean;

  constructor(
    private readonly source: ReconciliationSource,
    private readonly target: Target,
    private readonly keyChanges: KeyChanges,
  ) {
    this.ignored = new Map(target.policies.map((policy) => [policy, ignoredIn(policy)]));
    this.hasVoters = source.hasVoters();
  }

  /** Undefined if neither the table nor the log has an audited row with the id. */
  compare(
    row: TableRow | undefined,
    logged: LoggedRow,
    purgedBefore: Date | null,
  ): Comparison | undefined {
    const isLogged = logged.existence === 'alive' || (logged.existence === 'moved' && !!row);
    const policy = row?.policy ?? (isLogged ? logged.policy : undefined);
    if (!policy) return undefined;

    const comparison = new Comparison(policy, row, logged);
    if (row && isLogged) {
      const gap = logged.isFromCreation ? undefined : purgedBefore && 'purged';
      this.compareFields(comparison, row, gap ?? 'no_baseline');
      this.compareCollections(comparison, row, gap ?? 'no_baseline');
      if (comparison.changed.length > 0) comparison.kind = 'changed';
    } else {
      comparison.kind = row ? 'unrecorded' : 'deleted';
    }
    if (comparison.kind) comparison.excuse = this.excuseOf(comparison, purgedBefore);
    return comparison;
  }

  /** @param gap Why the log has no value for a field that no entry mentions. */
  private compareFields(comparison: Comparison, row: TableRow, gap: UncheckedReason): void {
    const { policy, logged } = comparison;
    const ignored = this.ignored.get(policy) ?? [];
    if (ignored.length > 0) comparison.skip('ignored', ...ignored);

    for (const field of policy.fields) {
      const { name, columns, property } = field;
      const all = [...columns.values()];
      // The id has matched the key. Of a row that is no longer audited, only that much is recorded.
      const isLeftOut = row.policy ? false : !property.isDiscriminator;
      const isKey = all.every((column) => policy.table.key.includes(column));
      if (field.isBookkeeping || isKey || isLeftOut || all.some(({ isAbsent }) => isAbsent))
        continue;

      const recorded = logged.values.get(name);
      if (!policy.actions.has('update') && !marksDeletion(field, policy)) {
        comparison.skip('action', name);
      } else if (recorded) {
        const verdict = verdictOn(field, recorded, row.cells, this.source.secrets);
        if (verdict === 'changed') comparison.changed.push(name);
        else if (verdict !== 'same') comparison.skip(verdict, name);
      } else if (!field.isBorrowed || valueIn(field, row.cells) !== null) {
        const reason = reasonForUnlisted(field, logged) ?? gap;
        comparison.skip(reason, name);
        if (reason === 'no_baseline' && policy.actions.has('update'))
          comparison.unlisted.push(name);
      }
    }
  }

  private compareCollections(comparison: Comparison, row: TableRow, gap: UncheckedReason): void {
    const { policy, logged } = comparison;
    for (const [name, members] of row.collections) {
      if (!Array.isArray(members) || !policy.actions.has('update')) {
        comparison.skip(Array.isArray(members) ? 'action' : members, name);
        continue;
      }
      const known = logged.collections.get(name);
      const reason = known?.inexactReason ?? (logged.isFromCreation ? undefined : gap);
      if (reason) comparison.skip(reason, name);
      const change = memberChangeOf(known, members, !reason);
      if (change.added.length + change.removed.length === 0) continue;
      comparison.changed.push(name);
      comparison.memberChanges.set(name, change);
    }
  }

  private excuseOf(comparison: Comparison, purgedBefore: Date | null): UncheckedReason | undefined {
    const { kind, policy, row, logged } = comparison;
    if (!policy.actions.has(missedActionOf(comparison))) return 'action';
    if (kind === 'deleted' && this.target.hidesRows) return 'hidden';
    // The row may have moved on, by an entry that no longer says from where.
    if (kind === 'deleted' && logged.isErased && logged.lastSeq < this.keyChanges.lastErased)
      return 'erased';
    if (kind !== 'unrecorded' && logged.isAmbiguous) return 'ambiguous';
    if (row && logged.existence === 'unknown' && purgedBefore && !this.isNewer(row, purgedBefore))
      return 'purged';
    const mayBeSkipped = [policy, logged.policy].some((each) => each?.conditions.length);
    return this.hasVoters || mayBeSkipped ? 'voter' : undefined;
  }

  /** Whether a row's create date shows that no purge can have deleted its entry. */
  private isNewer({ cells }: TableRow, purgedBefore: Date): boolean {
    const from = +purgedBefore + CREATE_DATE_TOLERANCE_MS;
    const until = +this.source.clock.now() + CREATE_DATE_TOLERANCE_MS;
    return this.source.stampTimes
      .columnsOf(this.target.table)
      .filter(({ column }) => column.metadata.isCreateDate)
      .map((stamp) => timeInRow(stamp, cells))
      .some((time) => time > from && time < until);
  }
}

/** Why a field that no entry mentions gets no baseline. */
function reasonForUnlisted({ name, mask }: Field, logged: LoggedRow): UncheckedReason | undefined {
  if (logged.isErased) return 'erased';
  return mask || logged.namedSecrets.has(name) ? 'masked' : undefined;
}
