import { compareIds } from '../../capture/collections.js';
import { canonicalJson, type Json } from '../../entry/json.js';
import { valueIn } from '../../recording/diff.js';
import { maskedValueOf } from '../../policy/field-masking.js';
import type { Field, Policy } from '../../policy/policy.js';
import type { Secrets } from '../../policy/secrets.js';
import { flatten } from '../../recording/shorten.js';
import type { StoredEntry } from '../../store/entry-store.js';
import { isStored, isTreeBookkeeping } from '../../metadata/column.js';
import { areAlike, keyFrom, partsOf } from '../../metadata/recorded.js';
import type { RelationMetadata } from '../../metadata/table.js';
import { fieldsWith, mentions, readingOf, type Reading } from '../entry-values.js';
import type { RowLifetime } from './row-history.js';
import type { Point } from './moment.js';

/** A row as it once was. */
export interface PastState {
  /** Named and written as in an entry's `changes`. A many-to-many collection is a list of ids. */
  values: Record<string, Json>;
  /** The fields and collections whose values the log cannot tell. They are not in `values`. */
  unknown: string[];
}

/** What there is to go by, besides the row's entries. */
export interface Evidence {
  point: Point;
  /** Entries may have been purged, or the row may have been gone already. */
  hasGap: boolean;
  /** The members that the row has now, by collection. */
  members: Map<string, Json[]>;
  secrets: Secrets;
}

/**
 * A value is known from the entry that set it before the point, or from what was found after it: by
 * the next entry, or in the row. Where the two differ, a write went unrecorded at an unknown time.
 */
export function stateOf(life: RowLifetime, evidence: Evidence): PastState {
  const { policy } = life;
  const state: PastState = { values: {}, unknown: [] };
  const note = (name: string, value: Json | undefined) => {
    if (value === undefined) state.unknown.push(name);
    else state.values[name] = value;
  };

  for (const field of policy.fields.filter(({ isBorrowed }) => !isBorrowed)) {
    const value = valueAt(field, life, evidence);
    const isHidden =
      value !== undefined && value !== null && hides(field, value, life, evidence.secrets);
    note(field.name, isHidden ? undefined : value);
  }
  for (const { propertyPath: name } of policy.metadata.manyToManyRelations) {
    const collection = policy.collections.get(name);
    note(name, collection && !collection.mask ? membersAt(name, life, evidence) : undefined);
  }
  state.unknown.push(...ignoredIn(policy));
  return state;
}

/** Whether an entry would not hold this value as it is. */
function hides(field: Field, value: Json, life: RowLifetime, secrets: Secrets): boolean {
  if (field.mask || flatten(maskedValueOf(field, value, [life.live], secrets)) !== value)
    return true;
  // A setting that was renamed may still hold its secret, so every name that it had counts.
  const names = fieldsWith(life.policy, field.nameColumns).flatMap(({ name }) =>
    [...life.earlier, ...life.later].flatMap((found) => [
      readingOf(found, name, 'old').value,
      readingOf(found, name, 'new').value,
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

export function recordedManyToMany({ metadata, collections }: Policy): RelationMetadata[] {
  return metadata.manyToManyRelations.filter(({ propertyPath }) => collections.has(propertyPath));
}

function valueAt(field: Field, life: RowLifetime, { point, hasGap }: Evidence): Json | undefined {
  const { policy, id, earlier, later, live } = life;
  const { name, columns } = field;
  const setter = earlier.findLast((found) => mentions(found, name));
  const set = setter && exact(readingOf(setter, name, 'new'));
  if (set !== undefined && setter?.seq === point.seq) return set;
  if (hasGap || field.isBookkeeping) return undefined;

  const [column] = columns.values();
  const keyPart = column && columns.size === 1 ? keyFrom(policy.key, id)?.get(column) : undefined;
  if (keyPart !== undefined) return keyPart;

  const next = later.find((found) => mentions(found, name));
  const seen = next ? exact(readingOf(next, name, 'old')) : live && valueIn(field, live);
  if (set !== undefined && seen !== undefined) {
    const parts = partsOf(columns, seen);
    const agree = [...partsOf(columns, set)].every(([each, part]) =>
      areAlike(each, part, parts.get(each) ?? null),
    );
    return agree ? set : undefined;
  }
  // A create lists every column, so this one was added at a time that the log does not know.
  const isNewer = !setter && earlier[0]?.entry.action === 'create';
  if (isNewer || !recordsChangesOf(field, policy)) return undefined;
  return set === undefined ? seen : set;
}

function recordsChangesOf({ columns }: Field, { actions, softDeleteColumn }: Policy): boolean {
  const marksDeletion = [...columns.values()].some((column) => column === softDeleteColumn);
  return (
    actions.has('update') &&
    (!marksDeletion || (actions.has('soft_delete') && actions.has('restore')))
  );
}

/** Whether the row went without an entry, at a time that may have been before the point. */
export function mayHaveGone({ earlier, later, live }: RowLifetime, { time }: Point): boolean {
  const lastSeen = earlier.at(-1)?.entry.occurredAt;
  return !live && later.length === 0 && !!lastSeen && !!time && lastSeen < time;
}

function exact({ value, flaw }: Reading): Json | undefined {
  return flaw ? undefined : value;
}

function membersAt(
  name: string,
  life: RowLifetime,
  { members, hasGap }: Evidence,
): Json[] | undefined {
  const { policy, earlier, later, live } = life;
  if (hasGap) return undefined;
  const hasEnd = live !== undefined || later.at(-1)?.entry.action === 'delete';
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
