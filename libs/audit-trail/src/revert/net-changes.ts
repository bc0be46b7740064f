import type { Json } from '../entry/json.js';
import type { Catalog } from '../policy/catalog.js';
import type { Policy } from '../policy/policy.js';
import type { StoredEntry } from '../store/entry-store.js';
import { asEntityId } from '../metadata/entity-id.js';
import {
  formerIdOf,
  namesIn,
  recordedValueOf,
  type RecordedValue,
} from '../history/entry-values.js';
import { RevertRefusedError } from './errors.js';

export interface NetField {
  old: RecordedValue;
  new: RecordedValue;
  /** The values that the field had between `old` and `new`, newest first. */
  intermediate: Json[];
}

export interface NetMember {
  id: Json;
  wasIn: boolean;
  isIn: boolean;
}

/** What several entries did to one row, taken together. */
export interface NetChange {
  policy: Policy;
  /** The row's id before the entries. Undefined if they created the row. */
  formerId?: string;
  /** The row's id in the last entry. */
  id: string;
  isDeleted: boolean;
  /** The entry of the row's creation or deletion is erased, so its values are unknown. */
  isErased: boolean;
  last: StoredEntry;
  fields: Map<string, NetField>;
  collections: Map<string, Map<string, NetMember>>;
  /** The collections whose member ids are masked, shortened or erased. */
  inexactCollections: Map<string, NonNullable<RecordedValue['inexactReason']>>;
}

/** Folds entries, oldest first, into one change a row. The row that changed last comes first. */
export function netChangesOf(entries: StoredEntry[], catalog: Catalog): NetChange[] {
  const changes: NetChange[] = [];
  const byId = new Map<string, NetChange>();

  for (const found of entries) {
    const { action, entityType, entityId } = found.entry;
    const policy = catalog.policyNamed(entityType);
    if (!policy) {
      throw new RevertRefusedError(
        'not_revertible',
        `${entityType} is no longer an audited entity. If it was renamed, list "${entityType}" in its @Auditable({ formerNames }).`,
      );
    }
    const [formerId, id] = [formerIdOf(policy, found.entry), entityId ?? ''];
    const rowKey = (each: string) => `${policy.table.path} ${each}`;

    // A row that is created under the id of a deleted one counts as that one, changed.
    let change = byId.get(rowKey(formerId));
    if (!change) {
      change = {
        policy,
        formerId: action === 'create' ? undefined : formerId,
        id,
        isDeleted: false,
        isErased: false,
        last: found,
        fields: new Map(),
        collections: new Map(),
        inexactCollections: new Map(),
      };
      changes.push(change);
    }
    byId.delete(rowKey(formerId));
    byId.set(rowKey(id), change);
    Object.assign(change, { policy, id, last: found, isDeleted: action === 'delete' });
    change.isErased ||=
      (action === 'create' || action === 'delete') &&
      Object.values(found.inexact).includes('erased');
    namesIn(found).forEach((name) => add(change, found, name));
  }
  return changes
    .filter(({ formerId, isDeleted }) => formerId !== undefined || !isDeleted)
    .sort((one, other) => Number(other.last.seq - one.last.seq));
}

function add(net: NetChange, found: StoredEntry, name: string): void {
  const change = found.entry.changes[name];
  if (change ? 'old' in change : !net.policy.collections.has(name)) {
    const known = net.fields.get(name);
    // A row that was deleted and created again never really held the nulls in between.
    const intermediate =
      known && !known.new.inexactReason && found.entry.action !== 'create' ? [known.new.value] : [];
    net.fields.set(name, {
      old: known?.old ?? recordedValueOf(found, name, 'old'),
      new: recordedValueOf(found, name, 'new'),
      intermediate: [...intermediate, ...(known?.intermediate ?? [])],
    });
    return;
  }

  const members = net.collections.get(name) ?? new Map<string, NetMember>();
  net.collections.set(name, members);
  const inexactReason = found.inexact[name];
  if (inexactReason) net.inexactCollections.set(name, inexactReason);
  if (inexactReason || !change || !('added' in change)) return;
  for (const [ids, isIn] of [
    [change.removed, false],
    [change.added, true],
  ] as const) {
    for (const id of ids) {
      const wasIn = members.get(asEntityId(id))?.wasIn ?? !isIn;
      members.set(asEntityId(id), { id, wasIn, isIn });
    }
  }
}
