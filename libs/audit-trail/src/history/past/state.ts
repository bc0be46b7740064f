import { compareIds } from '../../capture/collections.js';
import { canonicalJson, type Json } from '../../entry/json.js';
import { valueIn } from '../../recording/diff.js';
import { maskedValueOf } from '../../policy/field-masking.js';
import type { Policy } from '../../policy/policy.js';
import type { Field } from '../../policy/field.js';
import type { Secrets } from '../../policy/secrets.js';
import { flatten } from '../../entry/shorten.js';
import type { StoredEntry } from '../../store/entry-store.js';
import { isStored, isTreeBookkeeping } from '../../metadata/column.js';
import { areAlike, keyFrom, partsOf } from '../../metadata/recorded.js';
import {
  fieldsWith,
  isReconciled,
  mentions,
  recordedValueOf,
  type RecordedValue,
} from '../entry-values.js';
import type { RowLifetime } from './row-history.js';
import type { LogPosition } from './moment.js';

/** A row as it once was. */
export interface PastState {
  /** Named and written as in an entry's `changes`. A many-to-many collection is a list of ids. */
  values: Record<string, Json>;
  /** The fields and collections whose values the log cannot tell. They are not in `values`. */
  unknown: string[];
}

/** What a past state is computed from, besides the row's entries. */
export interface StateInputs {
  point: LogPosition;
  /** Entries may have been purged, or the row may already have been deleted without an entry. */
  hasGap: boolean;
  /** The members that the row has now, by collection. */
  members: Map<string, Json[]>;
  secrets: Secrets;
}

/**
 * A value comes from the last entry that set it before the point, and is checked against the next
 * entry's old value or the live row. If the two differ, a write went unrecorded at an unknown time,
 * so the value is unknown.
 */
export function stateOf(lifetime: RowLifetime, inputs: StateInputs): PastState {
  const { policy } = lifetime;
  const state: PastState = { values: {}, unknown: [] };
  const note = (name: string, value: Json | undefined) => {
    if (value === undefined) state.unknown.push(name);
    else state.values[name] = value;
  };

  for (const field of policy.fields.filter(({ isBorrowed }) => !isBorrowed)) {
    const value = valueAt(field, lifetime, inputs);
    const isHidden =
      value !== undefined && value !== null && isMasked(field, value, lifetime, inputs.secrets);
    note(field.name, isHidden ? undefined : value);
  }
  for (const { propertyPath: name } of policy.metadata.manyToManyRelations) {
    const collection = policy.collections.get(name);
    note(name, collection && !collection.mask ? membersAt(name, lifetime, inputs) : undefined);
  }
  state.unknown.push(...ignoredIn(policy));
  return state;
}

/** Whether an entry would mask this value, wholly or in part. */
function isMasked(field: Field, value: Json, lifetime: RowLifetime, secrets: Secrets): boolean {
  if (field.mask || flatten(maskedValueOf(field, value, [lifetime.live], secrets)) !== value)
    return true;
  // A setting that was renamed may still hold its secret, so every name that it had counts.
  const names = fieldsWith(lifetime.policy, field.nameColumns).flatMap(({ name }) =>
    [...lifetime.earlier, ...lifetime.later].flatMap((found) => [
      recordedValueOf(found, name, 'old').value,
      recordedValueOf(found, name, 'new').value,
    ]),
  );
  return names.some((name) => secrets.namesSecret(name, field.property.propertyPath));
}

/** The stored properties that entries leave out. */
export function ignoredIn({ metadata, fields }: Policy): string[] {
  const recorded = new Set(
    fields.flatMap(({ columns }) => [...columns.values()].map(({ name }) => name)),
  );
  const paths = metadata.columns
    .filter(
      (column) =>
        isStored(column) && !isTreeBookkeeping(column) && !recorded.has(column.databaseName),
    )
    .map((column) => ((column.isVirtual && column.relationMetadata) || column).propertyPath);
  return [...new Set(paths)];
}

function valueAt(
  field: Field,
  lifetime: RowLifetime,
  { point, hasGap }: StateInputs,
): Json | undefined {
  const { policy, id, earlier, later, live } = lifetime;
  const { name, columns } = field;
  const lastChange = earlier.findLast((found) => mentions(found, name));
  const set = lastChange && exact(recordedValueOf(lastChange, name, 'new'));
  if (set !== undefined && lastChange?.seq === point.seq) return set;
  if (hasGap || field.isBookkeeping) return undefined;

  const [column] = columns.values();
  const keyPart = column && columns.size === 1 ? keyFrom(policy.key, id)?.get(column) : undefined;
  if (keyPart !== undefined) return keyPart;

  const next = later.find((found) => mentions(found, name));
  if (next && isFoundChanged(next, name)) return undefined;
  const seen = next ? exact(recordedValueOf(next, name, 'old')) : live && valueIn(field, live);
  if (set !== undefined && seen !== undefined) {
    const parts = partsOf(columns, seen);
    const areEqual = [...partsOf(columns, set)].every(([each, part]) =>
      areAlike(each, part, parts.get(each) ?? null),
    );
    return areEqual ? set : undefined;
  }
  // A create lists every column, so this one was added at a time that the log does not know.
  const isNewer = !lastChange && earlier[0]?.entry.action === 'create';
  if (isNewer || !recordsChangesOf(field, policy)) return undefined;
  return set === undefined ? seen : set;
}

/** Whether a reconciliation found a field or a collection changed. The log cannot tell since when. */
function isFoundChanged(found: StoredEntry, name: string): boolean {
  if (!isReconciled(found) || found.entry.action === 'delete' || !mentions(found, name))
    return false;
  const change = found.entry.changes[name];
  return !change || 'added' in change || canonicalJson(change.old) !== canonicalJson(change.new);
}

/** The entry has the row as the log last knew it, and not as it was when it was deleted. */
function isFoundDeleted(found: StoredEntry): boolean {
  return isReconciled(found) && found.entry.action === 'delete';
}

function recordsChangesOf({ columns }: Field, { actions, softDeleteColumn }: Policy): boolean {
  const marksDeletion = [...columns.values()].some((column) => column === softDeleteColumn);
  return (
    actions.has('update') &&
    (!marksDeletion || (actions.has('soft_delete') && actions.has('restore')))
  );
}

/** Whether the row was deleted without an entry, possibly before the point. */
export function mayBeDeletedUnrecorded(
  { earlier, later, live }: RowLifetime,
  { time }: LogPosition,
): boolean {
  const lastSeen = earlier.at(-1)?.entry.occurredAt;
  return !live && later.every(isFoundDeleted) && !!lastSeen && !!time && lastSeen < time;
}

function exact({ value, inexactReason }: RecordedValue): Json | undefined {
  return inexactReason ? undefined : value;
}

function membersAt(
  name: string,
  lifetime: RowLifetime,
  { members, hasGap }: StateInputs,
): Json[] | undefined {
  const { policy, earlier, later, live } = lifetime;
  if (hasGap || later.some((found) => isFoundChanged(found, name))) return undefined;
  const end = later.at(-1);
  const hasEnd = live !== undefined || (end?.entry.action === 'delete' && !isFoundDeleted(end));
  const backwards = hasEnd
    ? replay(members.get(name) ?? [], later.toReversed(), name, 'removed')
    : undefined;
  const forwards =
    earlier[0]?.entry.action === 'create' ? replay([], earlier, name, 'added') : undefined;
  if (backwards && forwards)
    return canonicalJson(backwards) === canonicalJson(forwards) ? forwards : undefined;
  return policy.actions.has('update') ? (backwards ?? forwards) : undefined;
}

function replay(
  start: Json[],
  entries: StoredEntry[],
  name: string,
  joining: 'added' | 'removed',
): Json[] | undefined {
  const members = new Map(start.map((id) => [canonicalJson(id), id]));
  for (const found of entries.filter((each) => mentions(each, name))) {
    const change = found.entry.changes[name];
    if (found.inexact[name] || !change || !('added' in change)) return undefined;
    change[joining === 'added' ? 'removed' : 'added'].forEach((id) =>
      members.delete(canonicalJson(id)),
    );
    change[joining].forEach((id) => members.set(canonicalJson(id), id));
  }
  return [...members.values()].sort(compareIds);
}
