import type { ObjectLiteral } from 'typeorm';
import type { InexactFields } from '../entry/audit-entry.js';
import type { Json } from '../entry/json.js';
import type { RecordedValue } from '../history/entry-values.js';
import { hydrate } from '../metadata/properties.js';
import { keyFrom, partsOf, toCell, type Values } from '../metadata/recorded.js';
import type { Row } from '../metadata/table.js';
import { DEFAULT_MASK } from '../policy/auditable.decorator.js';
import { maskedValueOf } from '../policy/field-masking.js';
import type { Field } from '../policy/field.js';
import type { RowLabels } from '../policy/row-labels.js';
import { tenantIn } from '../policy/row-tenants.js';
import type { Secrets } from '../policy/secrets.js';
import { diffOf, type Diff } from '../recording/diff.js';
import type { EntryDraft } from '../recording/entry-composer.js';
import { descriptionOf, titleOf } from '../recording/wording.js';
import { missedActionOf } from './comparer.js';
import type { Comparison } from './comparison.js';
import type { TableRow } from './table-rows.js';

/** The entries that bring the log in line with a row: first what it never had, then what changed. */
export function draftsOf(
  comparison: Comparison,
  secrets: Secrets,
  labels: RowLabels,
): EntryDraft[] {
  const { id, kind, policy, row, logged, unlisted } = comparison;
  const { label, metadata, table, tenantColumn } = policy;
  const cells = row?.cells ?? loggedCellsOf(comparison);
  // Of a row that is gone, the log may not know the tenant's column.
  const tenantId = tenantColumn && (tenantIn(tenantColumn, cells) ?? (row && null));
  const draft = (action: EntryDraft['action'], diff: Diff): EntryDraft => ({
    action,
    subject: policy,
    entityId: id,
    entityLabel: logged.isErased ? null : labels.ofRow(policy, [cells]),
    tenantId,
    // A contributor could copy an erased value from the row into the entry.
    entity: (): ObjectLiteral =>
      hydrate(metadata, table, row && !logged.isErased ? row.cells : loggedCellsOf(comparison)),
    diff,
  });
  /** A baseline is no write, so its title does not claim one. */
  const baseline = (action: 'create' | 'update', diff: Diff): EntryDraft => ({
    ...draft(action, diff),
    given: {
      title: titleOf(action, label, id, diff.changes).replace(/^\S+/, 'Found'),
      description: descriptionOf('create', diff.changes),
    },
  });

  if (!row) return [draft('delete', deletionOf(comparison, secrets))];
  const current = currentOf(comparison, row, secrets);
  if (kind === 'unrecorded') return [baseline('create', current)];
  return [
    ...(unlisted.length > 0 ? [baseline('update', unchangedIn(current, unlisted))] : []),
    ...(kind ? [draft(missedActionOf(comparison), changeOf(comparison, current, secrets))] : []),
  ];
}

/** The row as a `create` entry would hold it, without what must not come back into the log. */
function currentOf({ kind, policy, logged }: Comparison, row: TableRow, secrets: Secrets): Diff {
  const diff = diffOf(policy, { table: policy.table, after: row.cells }, secrets);
  for (const name of logged.namedSecrets) {
    if (newValueIn(diff, name) === null) continue;
    diff.changes[name] = { old: null, new: DEFAULT_MASK };
    diff.inexact[name] = 'masked';
  }
  for (const [name, members] of kind === 'unrecorded' ? row.collections : []) {
    if (!Array.isArray(members)) diff.inexact[name] = members === 'masked' ? members : 'shortened';
    else if (members.length > 0) diff.changes[name] = { added: members, removed: [] };
  }
  return logged.isErased
    ? asErased([...Object.keys(diff.changes), ...Object.keys(diff.inexact)])
    : diff;
}

function unchangedIn(current: Diff, names: string[]): Diff {
  const diff: Diff = { changes: {}, inexact: {} };
  for (const name of names) {
    const value = { value: newValueIn(current, name), inexactReason: current.inexact[name] };
    put(diff, name, value, value);
  }
  return diff;
}

function changeOf(comparison: Comparison, current: Diff, secrets: Secrets): Diff {
  const { policy, logged, changed, memberChanges } = comparison;
  if (logged.isErased) return asErased(changed);
  const diff: Diff = { changes: {}, inexact: {} };
  for (const field of policy.fields.filter(({ name }) => changed.includes(name))) {
    const { name } = field;
    const value = { value: newValueIn(current, name), inexactReason: current.inexact[name] };
    put(diff, name, oldValueOf(field, comparison, secrets), value);
  }
  for (const [name, change] of memberChanges)
    if (changed.includes(name)) diff.changes[name] = change;
  return diff;
}

/** A deleted row's values are the log's. Its last update date and version are not known. */
function deletionOf(comparison: Comparison, secrets: Secrets): Diff {
  const { policy, logged } = comparison;
  const diff: Diff = { changes: {}, inexact: {} };
  for (const field of policy.fields) {
    if (field.isBookkeeping || !logged.values.has(field.name)) continue;
    put(diff, field.name, oldValueOf(field, comparison, secrets), { value: null });
  }
  for (const [name, { known, inexactReason }] of logged.collections) {
    const removed = [...known.values()].filter((id) => id !== null);
    const reason = policy.collections.get(name)?.mask ? 'masked' : inexactReason;
    if (!policy.collections.has(name)) continue;
    if (reason) diff.inexact[name] = reason;
    else if (removed.length > 0) diff.changes[name] = { added: [], removed };
  }
  return diff;
}

/** A value from the log is masked again, as it may be older than a rule that masks it. */
function oldValueOf(field: Field, comparison: Comparison, secrets: Secrets): RecordedValue {
  const { row, logged } = comparison;
  const recorded: RecordedValue = logged.values.get(field.name) ?? { value: null };
  const { value } = recorded;
  if (value === null) return recorded;
  const masked = logged.namedSecrets.has(field.name)
    ? DEFAULT_MASK
    : maskedValueOf(field, value, [row?.cells], secrets);
  return masked === value ? recorded : { value: masked, inexactReason: 'masked' };
}

function put(diff: Diff, name: string, old: RecordedValue, current: RecordedValue): void {
  const reasons = [old.inexactReason, current.inexactReason];
  const reason = (['erased', 'masked', 'shortened'] as const).find((each) =>
    reasons.includes(each),
  );
  if (reason) diff.inexact[name] = reason;
  if (reason !== 'erased') diff.changes[name] = { old: old.value, new: current.value };
}

function newValueIn({ changes }: Diff, name: string): Json {
  const change = changes[name];
  return change && 'new' in change ? change.new : null;
}

/** Like an entry after an erasure, this names the fields and has no values. */
function asErased(names: string[]): Diff {
  const inexact: InexactFields = Object.fromEntries(names.map((name) => [name, 'erased']));
  return { changes: {}, inexact };
}

/** The row as far as the log knows it exactly. Any other cell is null. */
function loggedCellsOf({ id, policy, logged }: Comparison): Row {
  const values: Values = keyFrom(policy.key, id) ?? new Map<never, never>();
  for (const { name, columns } of policy.fields) {
    const recorded = logged.values.get(name);
    if (!recorded || recorded.inexactReason) continue;
    partsOf(columns, recorded.value).forEach((value, column) => values.set(column, value));
  }
  return policy.table.columns.map((column) => {
    const value = values.get(column) ?? null;
    return value === null ? null : toCell(column, value);
  });
}
