import type { AuditAction, AuditEntry } from '../entry/audit-entry.js';
import type { Json } from '../entry/json.js';
import { DEFAULT_MASK } from '../policy/auditable.decorator.js';
import type { Policy } from '../policy/policy.js';
import type { Field } from '../policy/field.js';
import { digestIn } from '../entry/shorten.js';
import type { StoredEntry } from '../store/entry-store.js';
import type { Column } from '../metadata/column.js';
import { entityIdWith, keyFrom, partsOf } from '../metadata/recorded.js';
import type { RelationMetadata } from '../metadata/table.js';

/** The actions that change a row. */
export const WRITE_ACTIONS: AuditAction[] = [
  'create',
  'update',
  'delete',
  'soft_delete',
  'restore',
];

/** The old or new value of a field. With an `inexactReason`, it is not what the row held. */
export interface RecordedValue {
  value: Json;
  inexactReason?: StoredEntry['inexact'][string];
}

/** The fields and collections that an entry changed, erased ones included. */
export function namesIn({ entry, inexact }: StoredEntry): string[] {
  return [...new Set([...Object.keys(entry.changes), ...Object.keys(inexact)])];
}

/** Whether an entry records a row that a reconciliation found. It does not say when that was created. */
export function isBaseline({ entry }: StoredEntry): boolean {
  return entry.action === 'create' && isReconciled({ entry });
}

/** Whether an entry records a change that was made at some earlier, unknown time. */
export function isReconciled({ entry }: Pick<StoredEntry, 'entry'>): boolean {
  return entry.source === 'reconciliation';
}

export function mentions({ entry, inexact }: StoredEntry, name: string): boolean {
  return Object.hasOwn(entry.changes, name) || Object.hasOwn(inexact, name);
}

/** An entry marks a field as inexact as a whole, though one of its two values may be intact. */
export function recordedValueOf(
  { entry, inexact }: StoredEntry,
  name: string,
  side: 'old' | 'new',
): RecordedValue {
  const change = entry.changes[name];
  if (!change || !('old' in change))
    return { value: null, inexactReason: inexact[name] ?? 'erased' };
  const [value, inexactReason] = [change[side], inexact[name]];
  if (!inexactReason) return { value };
  // A mask of the whole column can be any text, but is on both sides, or opposite a null.
  const isMaskedByValue =
    typeof value === 'object' || hasMask(change[side === 'old' ? 'new' : 'old']);
  const isIntact =
    digestIn(value) === undefined &&
    (inexactReason === 'shortened' || (isMaskedByValue && !hasMask(value)));
  return isIntact ? { value } : { value, inexactReason };
}

function hasMask(value: Json): boolean {
  return JSON.stringify(value).includes(DEFAULT_MASK);
}

export function recordedManyToMany({ metadata, collections }: Policy): RelationMetadata[] {
  return metadata.manyToManyRelations.filter(({ propertyPath }) => collections.has(propertyPath));
}

export function fieldsWith({ fields }: Policy, columns: readonly Column[]): Field[] {
  return fields.filter((field) =>
    [...field.columns.values()].some((each) => columns.includes(each)),
  );
}

/** The id that the row had before an entry, which is another than `entityId` if its key changed. */
export function formerIdOf(policy: Policy, { action, entityId, changes }: AuditEntry): string {
  const id = entityId ?? '';
  if (action === 'create' || action === 'delete') return id;
  const moved = fieldsWith(policy, policy.table.key).flatMap(({ name, columns }) => {
    const change = changes[name];
    return change && 'old' in change ? [...partsOf(columns, change.old)] : [];
  });
  if (moved.length === 0) return id;
  return entityIdWith(policy.key, new Map([...(keyFrom(policy.key, id) ?? []), ...moved]));
}
