import { compareIds } from '../capture/collections.js';
import { canonicalJson, type Json } from '../entry/json.js';
import { digestIn, flatten, shorten, sizeIn } from '../entry/shorten.js';
import type { RecordedValue } from '../history/entry-values.js';
import type { Column } from '../metadata/column.js';
import { holds, holdsRoughly, partsOf } from '../metadata/recorded.js';
import type { Row } from '../metadata/table.js';
import { valueOf } from '../metadata/values.js';
import { DEFAULT_MASK } from '../policy/auditable.decorator.js';
import { maskedValueOf } from '../policy/field-masking.js';
import type { Field } from '../policy/field.js';
import type { Secrets } from '../policy/secrets.js';
import { valueIn } from '../recording/diff.js';
import type { LoggedMembers } from './logged-row.js';

type Verdict = 'same' | 'changed' | NonNullable<RecordedValue['inexactReason']>;

/** Whether a row holds a field's recorded value, or why that cannot be told. */
export function verdictOn(
  field: Field,
  recorded: RecordedValue,
  row: Row,
  secrets: Secrets,
): Verdict {
  const { value, inexactReason } = recorded;
  const actual = valueIn(field, row);
  if (inexactReason === 'erased') return 'erased';
  // Null is never masked or shortened.
  if (actual === null || value === null) return actual === value ? 'same' : 'changed';
  if (field.mask) return 'masked';
  if (inexactReason === 'shortened') return verdictOnShortened(value, actual);
  if (inexactReason === 'masked') {
    const isSame =
      mayHide(value, actual) ||
      canonicalJson(flatten(maskedValueOf(field, actual, [row], secrets))) === canonicalJson(value);
    return isSame ? 'masked' : 'changed';
  }
  const isSame =
    actual === value ||
    [...partsOf(field.columns, value)].every(([column, part]) => isHeld(row, column, part));
  return isSame ? 'same' : 'changed';
}

function isHeld(row: Row, column: Column, value: Json): boolean {
  if (holds(row, column, value) || holdsRoughly(row, column, value)) return true;
  // A migration to a wider type, as from int to bigint or decimal, changes only how a value is written.
  const actual = valueOf(column, row[column.index]);
  if (column.kind === 'json' || typeof actual === 'object' || typeof value === 'object')
    return false;
  return typeof actual !== typeof value && holds(row, column, valueOf(column, String(value)));
}

function verdictOnShortened(recorded: Json, actual: Json): Verdict {
  const flat = flatten(actual);
  const shortened = flat === actual ? shorten(actual, 0) : flat;
  if (digestIn(shortened) === digestIn(recorded)) return 'same';
  // JSON with its keys in another order is no change, but has another digest.
  const mayBeReordered = typeof actual === 'object' && sizeIn(shortened) === sizeIn(recorded);
  return mayBeReordered ? 'shortened' : 'changed';
}

/** Whether a value is what some rules of masking, perhaps earlier ones, would have made of another. */
function mayHide(masked: Json, actual: Json | undefined): boolean {
  if (typeof masked === 'string') return true;
  if (masked === null || typeof masked !== 'object') return masked === actual;
  if (actual === null || typeof actual !== 'object') return false;
  const members = Object.entries(masked);
  return (
    members.length === Object.keys(actual).length &&
    members.every(([name, member]) => {
      const other = (actual as Record<string, Json>)[name];
      const isClear = typeof member === 'string' && !member.includes(DEFAULT_MASK);
      return isClear ? member === other : mayHide(member, other);
    })
  );
}

/**
 * The members that have joined and left without an entry.
 * @param isComplete The log has every member, so one that it does not mention has joined.
 */
export function memberChangeOf(
  logged: LoggedMembers | undefined,
  actual: Json[],
  isComplete: boolean,
): { added: Json[]; removed: Json[] } {
  const known = logged?.known ?? new Map<string, Json>();
  const present = new Map(actual.map((id) => [canonicalJson(id), id]));
  const added = [...present].filter(
    ([text]) => known.get(text) === null || (isComplete && !known.has(text)),
  );
  const removed = [...known].filter(([text, id]) => id !== null && !present.has(text));
  const idsOf = (members: [string, Json][]) => members.map(([, id]) => id).sort(compareIds);
  return { added: idsOf(added), removed: idsOf(removed) };
}
