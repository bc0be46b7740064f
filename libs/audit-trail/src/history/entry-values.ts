import type { AuditAction, AuditEntry } from '../entry/audit-entry.js';
import type { Json } from '../entry/json.js';
import { DEFAULT_MASK } from '../policy/auditable.decorator.js';
import type { Field, Policy } from '../policy/policy.js';
import { digestIn } from '../recording/shorten.js';
import type { StoredEntry } from '../store/entry-store.js';
import type { Column } from '../metadata/column.js';
import { entityIdWith, keyFrom, partsOf } from '../metadata/recorded.js';

/** The actions that change a row. */
export const WRITES: AuditAction[] = ['create', 'update', 'delete', 'soft_delete', 'restore'];

/** One side of a field's change. With a `flaw`, the value is not what the row held. */
export interface Reading {
  value: Json;
  flaw?: StoredEntry['inexact'][string];
}

/** The fields and collections that an entry changed, erased ones included. */
export function namesIn({ entry, inexact }: StoredEntry): string[] {
  return [...new Set([...Object.keys(entry.changes), ...Object.keys(inexact)])];
}

export function mentions({ entry, inexact }: StoredEntry, name: string): boolean {
  return Object.hasOwn(entry.changes, name) || Object.hasOwn(inexact, name);
}

/** A field is marked as a whole, though one of its two values may be intact. */
export function readingOf(
  { entry, inexact }: StoredEntry,
  name: string,
  side: 'old' | 'new',
): Reading {
  const change = entry.changes[name];
  if (!change || !('old' in change)) return { value: null, flaw: inexact[name] ?? 'erased' };
  const [value, flaw] = [change[side], inexact[name]];
  if (!flaw) return { value };
  // A mask of the whole column has any text, but stands on both sides, or opposite a null.
  const isMaskedByValue =
    typeof value === 'object' || hasMask(change[side === 'old' ? 'new' : 'old']);
  const isIntact =
    digestIn(value) === undefined && (flaw === 'shortened' || (isMaskedByValue && !hasMask(value)));
  return isIntact ? { value } : { value, flaw };
}

function hasMask(value: Json): boolean {
  return JSON.stringify(value).includes(DEFAULT_MASK);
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
