import { canonicalJson, type Json } from '../entry/json.js';
import { namesIn, recordedValueOf, type RecordedValue } from '../history/entry-values.js';
import type { Policy } from '../policy/policy.js';
import type { StoredEntry } from '../store/entry-store.js';
import type { Release } from './key-changes.js';

/** A field's last recorded value, and the entry that set it. */
export interface LoggedValue extends RecordedValue {
  seq: bigint;
}

/** What the entries say about a many-to-many collection. */
export class LoggedMembers {
  /** By the canonical JSON of the id. Null for a member that has left. */
  readonly known = new Map<string, Json>();
  /** Why the members from before some entry are not known. */
  inexactReason?: RecordedValue['inexactReason'];
  /** Entries of one collection do not commit in the order of `seq`, so they are counted. */
  entryCount = 0;

  add({ entry, inexact }: StoredEntry, name: string, isFromCreation: boolean): void {
    const change = entry.changes[name];
    this.entryCount++;
    if (inexact[name] || !change || !('added' in change)) {
      this.inexactReason = inexact[name] ?? 'erased';
      return this.known.clear();
    }
    for (const id of change.removed) {
      if (isFromCreation && !this.inexactReason) this.known.delete(canonicalJson(id));
      else this.known.set(canonicalJson(id), null);
    }
    for (const id of change.added) this.known.set(canonicalJson(id), id);
  }

  inherit(former: LoggedMembers): void {
    if (this.inexactReason) return;
    this.inexactReason = former.inexactReason;
    for (const [text, id] of former.known) if (!this.known.has(text)) this.known.set(text, id);
  }
}

/** What the log says that the row with one id holds. It takes the id's entries, oldest first. */
export class LoggedRow {
  /** `moved` is a row that gave up the id in the transaction in which a row, perhaps another, took it. */
  existence: 'unknown' | 'alive' | 'moved' | 'gone' = 'unknown';
  /** That of the last entry. */
  policy?: Policy;
  /** That of the last entry, which may be a former name of its entity. */
  entityType?: string | null;
  /** That of the last entry that has one: a job or another client may have written last. */
  tenantId: string | null = null;
  values = new Map<string, LoggedValue>();
  readonly collections = new Map<string, LoggedMembers>();
  /** The fields that another column has ever named as a secret. */
  readonly namedSecrets = new Set<string>();
  /** The log has the row from its creation on, or from its baseline. */
  isFromCreation = false;
  isErased = false;
  /** Some entry may be about another table's row. */
  isAmbiguous = false;
  /** Some entry fails its signature check. */
  isTampered = false;
  /** The entry from which the values are known. */
  start?: Release;
  lastSeq = 0n;
  entryCount = 0;

  /** The id that the row had before `start`. */
  private formerId?: string;

  /** @param skipped The collections that are too large to hold. */
  constructor(
    readonly id: string,
    private readonly skipped: readonly string[] = [],
  ) {}

  /** @param formerId The row's id before the entry. Undefined if that is not known. */
  add(found: StoredEntry, policy: Policy, formerId: string | undefined): void {
    const { entry, seq } = found;
    const isCreate = entry.action === 'create';
    const hasMoved = formerId !== this.id;
    if (isCreate || hasMoved || this.existence !== 'alive') {
      // A row that is merely found may be the erased one, restored from a backup.
      if (isCreate && entry.source !== 'reconciliation') this.isErased = false;
      this.reset('alive');
      this.start = { seq, transactionId: entry.transactionId };
      this.formerId = hasMoved ? formerId : undefined;
      this.isFromCreation = isCreate;
      this.tenantId = null;
    }
    this.count(found);
    this.policy = policy;
    this.entityType = entry.entityType;
    this.tenantId = entry.tenantId ?? this.tenantId;
    if (entry.action === 'delete') return this.reset('gone');

    for (const name of namesIn(found)) {
      const change = entry.changes[name];
      const isCollection = change ? 'added' in change : policy.collections.has(name);
      if (!isCollection) this.values.set(name, { ...recordedValueOf(found, name, 'new'), seq });
      else if (this.keepsMembersOf(name, policy))
        this.membersOf(name).add(found, name, this.isFromCreation);
    }
  }

  /** Takes an entry whose values cannot be relied on. */
  count({ seq, inexact }: StoredEntry): void {
    this.entryCount++;
    this.lastSeq = seq;
    this.isErased ||= Object.values(inexact).includes('erased');
  }

  release({ seq, transactionId }: Release): void {
    this.lastSeq = seq;
    if (this.existence === 'alive' && this.start?.transactionId === transactionId)
      this.existence = 'moved';
    else this.reset('gone');
  }

  reset(existence: LoggedRow['existence']): void {
    this.existence = existence;
    this.values.clear();
    this.collections.clear();
    this.isFromCreation = false;
    this.start = this.formerId = undefined;
  }

  /** An empty row for the entries under the former id, if the row had one. */
  predecessor(): LoggedRow | undefined {
    return this.formerId === undefined ? undefined : new LoggedRow(this.formerId, this.skipped);
  }

  /** Takes over what the entries under the row's former id say, unless its own say otherwise. */
  inherit(former: LoggedRow): void {
    this.isErased ||= former.isErased;
    former.namedSecrets.forEach((name) => this.namedSecrets.add(name));
    // Rows that swap ids in one operation have their entries in either order.
    const isOtherRow = former.start?.transactionId === this.start?.transactionId;
    if (former.existence !== 'alive' || isOtherRow) return;
    this.isFromCreation = former.isFromCreation;
    this.tenantId ??= former.tenantId;
    this.isAmbiguous ||= former.isAmbiguous;
    this.isTampered ||= former.isTampered;
    this.values = new Map([...former.values, ...this.values]);
    for (const [name, members] of former.collections) this.membersOf(name).inherit(members);
  }

  private keepsMembersOf(name: string, { metadata }: Policy): boolean {
    const isManyToMany = metadata.manyToManyRelations.some((each) => each.propertyPath === name);
    return isManyToMany && !this.skipped.includes(name);
  }

  private membersOf(name: string): LoggedMembers {
    const members = this.collections.get(name) ?? new LoggedMembers();
    this.collections.set(name, members);
    return members;
  }
}
