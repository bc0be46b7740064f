import type { CapturedChange, Redaction } from '../capture/changes.js';
import type { FieldChange, InexactFields } from '../entry/audit-entry.js';
import type { Json } from '../entry/json.js';
import { keyValueOf } from '../metadata/entity-id.js';
import { differIn, type Row } from '../metadata/table.js';
import { differenceIn } from '../metadata/values.js';
import { maskedValueOf } from '../policy/field-masking.js';
import type { Policy } from '../policy/policy.js';
import type { Field } from '../policy/field.js';
import type { Secrets } from '../policy/secrets.js';
import { flatten, shorten, shortenFlattened } from '../entry/shorten.js';
import { DEFAULT_MASK } from '../policy/auditable.decorator.js';
import { isSameSecret } from '../policy/same-secret.js';

export interface Diff {
  changes: Record<string, FieldChange>;
  inexact: InexactFields;
}

/** Builds the `changes` of an entry, with every secret masked. */
export function diffOf(policy: Policy, change: CapturedChange, secrets: Secrets): Diff {
  const diff: Diff = { changes: {}, inexact: {} };

  for (const field of policy.fields) {
    const redactions = change.redactions?.size ? redactionsOf(field, change) : [];
    if (redactions.length > 0) {
      const redacted = redactedChangeOf(field, change, redactions, secrets);
      if (redacted) [diff.changes[field.name], diff.inexact[field.name]] = [redacted, 'masked'];
      continue;
    }
    const values = valuesOf(field, change);
    if (!values) continue;
    const rows = [change.before, change.after];
    const old = maskedValueOf(field, values[0], rows, secrets);
    const current = maskedValueOf(field, values[1], rows, secrets);
    const flat = { old: flatten(old), new: flatten(current) };
    diff.changes[field.name] = flat;
    if (field.mask || old !== values[0] || current !== values[1])
      diff.inexact[field.name] = 'masked';
    else if (flat.old !== old || flat.new !== current) diff.inexact[field.name] = 'shortened';
  }

  // In the entity's order, so that titles and descriptions do not depend on the way of capture.
  for (const [name, collection] of policy.collections) {
    const members = change.collections?.get(name);
    if (!members) continue;
    const masked = (ids: Json[]) => ids.map((id) => collection.mask ?? id);
    diff.changes[name] = { added: masked(members.added), removed: masked(members.removed) };
    if (collection.mask) diff.inexact[name] = 'masked';
  }
  return diff;
}

function redactionsOf({ columns }: Field, { redactions }: CapturedChange): Redaction[] {
  return [...columns.values()].flatMap((column) => redactions?.get(column) ?? []);
}

/** The change of a field whose secrets were taken out before capture. */
function redactedChangeOf(
  field: Field,
  { before, after }: CapturedChange,
  redactions: Redaction[],
  secrets: Secrets,
): FieldChange | undefined {
  if (redactions.some((each) => each.before === 'missing' || each.after === 'missing'))
    return undefined;
  if (before && after) {
    const differs =
      redactions.some((each) => each.differs) ||
      differIn([...field.columns.values()], before, after);
    if (!differs || field.isBookkeeping) return undefined;
  }
  const shown = (side: 'before' | 'after', row: Row | undefined) =>
    redactions.some((each) => each[side] === 'withheld')
      ? (field.mask ?? DEFAULT_MASK)
      : flatten(maskedValueOf(field, valueIn(field, row), [before, after], secrets));
  return { old: shown('before', before), new: shown('after', after) };
}

function valuesOf(field: Field, change: CapturedChange): [Json, Json] | undefined {
  const { before, after, redactions } = change;
  // A journaled change says itself which columns its table lacked.
  for (const { isAbsent } of field.columns.values()) if (isAbsent && !redactions) return undefined;
  if (!before || !after) {
    const values: [Json, Json] = [valueIn(field, before), valueIn(field, after)];
    return field.isBorrowed && values.every((value) => value === null) ? undefined : values;
  }
  if (field.isBookkeeping) return undefined;

  for (const column of field.columns.values()) {
    const values = differenceIn(column, before, after);
    if (!values) continue;
    if (field.columns.size > 1) return [valueIn(field, before), valueIn(field, after)];
    return isSameSecret(field, before, after) ? undefined : values;
  }
  return undefined;
}

/** A field's value in a row, before any masking. */
export function valueIn({ columns }: Field, row: Row | undefined): Json {
  const isEmpty = !row || [...columns.values()].every(({ index }) => row[index] === null);
  return isEmpty ? null : keyValueOf(columns, row);
}

export function shortenDiff(diff: Diff, limit: number): Diff {
  let shortened = diff;
  for (const [name, change] of Object.entries(diff.changes)) {
    if (!('old' in change)) continue;
    const cut = diff.inexact[name] ? shortenFlattened : shorten;
    const [old, current] = [cut(change.old, limit), cut(change.new, limit)];
    if (old === change.old && current === change.new) continue;
    if (shortened === diff)
      shortened = { changes: { ...diff.changes }, inexact: { ...diff.inexact } };
    shortened.changes[name] = { old, new: current };
    shortened.inexact[name] ??= 'shortened';
  }
  return shortened;
}
