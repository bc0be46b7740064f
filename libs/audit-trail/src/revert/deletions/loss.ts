import type { FieldChange } from '../../entry/audit-entry.js';
import type { Json } from '../../entry/json.js';
import { asEntityId } from '../../metadata/entity-id.js';
import type { Policy } from '../../policy/policy.js';
import type { StoredEntry } from '../../store/entry-store.js';
import type { DeleteAction } from './ties.js';

/** What a deletion took away: a row, or another row's reference or link to the deleted one. */
export interface Loss {
  found: StoredEntry;
  policy: Policy;
  /** Of a reference or a link: its fields, or its collection. */
  fields?: string[];
  /** Of a link: the deleted row's id. */
  member?: Json;
  /** A link that the deleted row's own entry lists too, and so brings back. */
  isMirrored?: boolean;
}

export const DELETE_ACTIONS: DeleteAction[] = ['delete', 'soft_delete'];

export function deleteActionOf({ entry }: StoredEntry): DeleteAction | undefined {
  return DELETE_ACTIONS.find((action) => action === entry.action);
}

/** The losses by their entries. */
export function byEntry(losses: Loss[]): Map<bigint, [Loss, ...Loss[]]> {
  const groups = new Map<bigint, [Loss, ...Loss[]]>();
  for (const loss of losses) {
    if (!groups.get(loss.found.seq)?.push(loss)) groups.set(loss.found.seq, [loss]);
  }
  return groups;
}

/** An entry with only the changes that these losses of it are. */
export function entryOf(losses: [Loss, ...Loss[]]): StoredEntry {
  const [{ found }] = losses;
  if (losses.some(({ fields }) => !fields)) return found;
  const changes = new Map<string, FieldChange>();
  for (const { fields = [], member } of losses) {
    for (const name of fields) {
      const [known, change] = [changes.get(name), found.entry.changes[name]];
      if (member === undefined) changes.set(name, change as FieldChange);
      else if (known && 'removed' in known) known.removed.push(member);
      else changes.set(name, { added: [], removed: [member] });
    }
  }
  return {
    ...found,
    entry: { ...found.entry, action: 'update', changes: Object.fromEntries(changes) },
    inexact: Object.fromEntries(
      Object.entries(found.inexact).filter(([name]) => changes.has(name)),
    ),
  };
}

/** An entry without these references and links. Undefined if nothing is left of it. */
export function entryWithout(losses: [Loss, ...Loss[]]): StoredEntry | undefined {
  const [{ found }] = losses;
  const taken = entryOf(losses).entry.changes;
  const rest = Object.entries(found.entry.changes).flatMap(
    ([name, change]): [string, FieldChange][] => {
      const part = taken[name];
      if (!part) return [[name, change]];
      if (!('added' in change && 'added' in part)) return [];
      const ids = new Set(part.removed.map(asEntityId));
      const removed = change.removed.filter((id) => !ids.has(asEntityId(id)));
      return removed.length + change.added.length > 0 ? [[name, { ...change, removed }]] : [];
    },
  );
  if (rest.length === 0) return undefined;
  return { ...found, entry: { ...found.entry, changes: Object.fromEntries(rest) } };
}
