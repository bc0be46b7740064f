import type { EntityTarget, ObjectLiteral } from 'typeorm';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { show } from '../validation/checks.js';
import type { Filter } from '../store/entry-filter.js';
import type { StoredEntry } from '../store/entry-store.js';
import { asEntityId } from '../metadata/entity-id.js';
import { holds, partsOf } from '../metadata/recorded.js';
import type { RelationMetadata } from '../metadata/table.js';
import type { RevertSource } from './revert-source.js';
import type { EntityId } from '../history/entity-filter.js';
import {
  fieldsWith,
  formerIdOf,
  isBaseline,
  mentions,
  recordedValueOf,
  WRITE_ACTIONS,
} from '../history/entry-values.js';
import type { LiveRows } from '../history/live-rows.js';
import { belongsTo, RowHistory, type RowLifetime } from '../history/past/row-history.js';
import { positionOf, type AuditMoment } from '../history/past/moment.js';
import { DeletionTracer } from './deletions/deletion-tracer.js';
import { relatedOf } from './deletions/related.js';
import { RevertRefusedError } from './errors.js';
import type { RelatedRow, SkippedField } from './result.js';

/** The entries to undo. */
export interface SelectedEntries {
  /** Oldest first, and with their signatures checked. */
  entries: StoredEntry[];
  /** What the revert's own entries say in their `context`. */
  context: Record<string, string>;
  skipped: SkippedField[];
  /** What went with the deleted rows among them, and stays missing. */
  related?: RelatedRow[];
}

/** Finds the entries that each kind of revert undoes, among those of the current tenant. */
export class EntrySelector {
  constructor(
    private readonly source: RevertSource,
    private readonly rows: LiveRows,
    private readonly tenantId: string | null,
  ) {}

  async ofEntry(entryId: string, { withRelated = false } = {}): Promise<SelectedEntries> {
    const [found] = await this.find(
      { column: 'id', values: [entryId] },
      { tenantId: this.tenantId },
    );
    if (!found) throw new RevertRefusedError('not_found', `there is no entry ${show(entryId)}.`);
    const { id, action, transactionId } = found.entry;
    if (!WRITE_ACTIONS.includes(action)) {
      throw new RevertRefusedError(
        'not_revertible',
        `entry ${id} is of the action "${action}", which changes no row.`,
      );
    }

    const siblings = this.childrenIn(found).length > 0 ? await this.writesOf(transactionId) : [];
    const visible: StoredEntry[] = [];
    for (const each of siblings) {
      // One transaction may have written children with the same id in several schemas.
      const table = this.source.catalog.policyNamed(each.entry.entityType)?.table;
      const isHere = !table || each.row.entity_table === (await this.rows.entityTableOf(table));
      if (isHere && belongsTo(this.tenantId, [each])) visible.push(each);
    }
    const { children, skipped } = this.childEntriesOf([found], visible);
    const own = new Map([[found, found], ...children]);
    const { selection, related } = await relatedOf(own, this.tracer, { withRelated });
    await this.authenticate([...new Set([found, ...selection.keys()])]);
    return {
      entries: [...selection.values()].sort((one, other) => Number(one.seq - other.seq)),
      skipped,
      related,
      context: { revertedEntryId: id },
    };
  }

  async ofTransaction(transactionId: string): Promise<SelectedEntries> {
    const entries = await this.writesOf(transactionId);
    const [first] = entries;
    if (!first || !belongsTo(this.tenantId, entries)) {
      throw new RevertRefusedError(
        'not_found',
        `no entry of a write has the transaction id ${show(transactionId)}.`,
      );
    }
    if (entries.some((found) => !belongsTo(this.tenantId, [found]))) {
      throw new RevertRefusedError(
        'not_revertible',
        `transaction ${transactionId} wrote for several tenants. Revert its entries one by one.`,
      );
    }
    await this.refusePurged(first.entry.occurredAt, `transaction ${transactionId}`);
    await this.authenticate(entries);
    const { skipped } = this.childEntriesOf(entries, entries);
    const rest = await this.tracer.withoutRestored(entries);
    return {
      // If all is back, the conflicts say so.
      entries: rest.length > 0 ? rest : entries,
      skipped,
      context: { revertedTransactionId: first.entry.transactionId },
    };
  }

  /** The entries of a row since a moment. */
  async ofRowSince(
    type: EntityTarget<ObjectLiteral>,
    id: EntityId,
    when: AuditMoment,
  ): Promise<SelectedEntries> {
    const { source, rows, tenantId } = this;
    const history = new RowHistory(source, rows, type, id, { tenantId });
    const { name, table, key } = history.policy;
    // Locked before the first plain read, which on MariaDB fixes what the transaction sees.
    await rows.byIds(table, key, history.ids);
    const point = await positionOf(when, source.store, [{ tenantId }], rows.connection);
    const row = `${name} ${history.ids[0]}`;
    await this.refusePurged(point.time, row);

    const lifetime = await history.at(point);
    if (!lifetime || !belongsTo(tenantId, [...lifetime.earlier, ...lifetime.later])) {
      throw new RevertRefusedError(
        'not_found',
        `${row} did not exist at that moment. To remove a row, revert its creation.`,
      );
    }
    const entries = await this.withRecreations(lifetime.later, history);
    if (entries.some((found) => !belongsTo(tenantId, [found]))) {
      throw new RevertRefusedError(
        'not_revertible',
        `${row} has been written for another tenant, or for none, since. Revert its entries one by one.`,
      );
    }
    await this.authenticate(entries);
    const restoredTo = 'entryId' in when ? when.entryId : when.toISOString();
    return { entries, skipped: unrecordedIn(lifetime), context: { restoredTo } };
  }

  private get tracer(): DeletionTracer {
    return new DeletionTracer(this.source, this.rows.connection);
  }

  /** Adds the entries after each re-creation of the row, and skips other rows that used its id. */
  private async withRecreations(later: StoredEntry[], history: RowHistory): Promise<StoredEntry[]> {
    let entries = later;
    let end = entries.at(-1);
    while (end?.entry.action === 'delete') {
      const next = await history.after(end);
      const lifetime = next ? [...next.earlier, ...next.later] : [];
      if (lifetime[0] && (await this.isRecreation(lifetime[0], entries)))
        entries = [...entries, ...lifetime];
      end = lifetime.at(-1);
    }
    return entries;
  }

  /** Whether a create is in the transaction of one of a row's deletes, or reverts it. */
  private async isRecreation({ entry }: StoredEntry, entries: StoredEntry[]): Promise<boolean> {
    if (entry.entityId !== entries.at(-1)?.entry.entityId) return false;
    const { revertedEntryId: id } = entry.context;
    const reverted = typeof id === 'string' ? await this.find({ column: 'id', values: [id] }) : [];
    const transactions = [entry.transactionId, reverted[0]?.entry.transactionId];
    return entries.some(
      (each) => each.entry.action === 'delete' && transactions.includes(each.entry.transactionId),
    );
  }

  /**
   * A parent's entry lists only the ids of added and removed children. Their own entries have the
   * old and new parent, so those are undone: a create or a delete whole, any other only in its
   * foreign key and soft-delete column.
   */
  private childEntriesOf(parents: StoredEntry[], siblings: StoredEntry[]) {
    const { catalog } = this.source;
    const byRow = new Map<string, StoredEntry[]>();
    for (const found of siblings) {
      const policy = catalog.policyNamed(found.entry.entityType);
      const ids = policy ? [found.entry.entityId, formerIdOf(policy, found.entry)] : [];
      for (const rowKey of new Set(ids.map((id) => `${policy?.table.path} ${id}`))) {
        if (!byRow.get(rowKey)?.push(found)) byRow.set(rowKey, [found]);
      }
    }

    const children = new Map<StoredEntry, StoredEntry>();
    const skipped: SkippedField[] = [];
    for (const parent of parents) {
      for (const { relation, ids } of this.childrenIn(parent)) {
        const [policy] = catalog.policiesOf(relation.inverseEntityMetadata);
        const toParent =
          relation.inverseRelation && catalog.schema.referenceThrough(relation.inverseRelation);
        const columns = [
          ...(toParent?.columns ?? []),
          ...(policy?.softDeleteColumn ? [policy.softDeleteColumn] : []),
        ];
        const names = policy ? fieldsWith(policy, columns).map(({ name }) => name) : [];
        const distance = ({ seq }: StoredEntry) => Math.abs(Number(seq - parent.seq));
        const nearest = ids.map((id) =>
          byRow
            .get(`${policy?.table.path} ${id}`)
            ?.filter((found) => names.some((name) => mentions(found, name)))
            .sort((one, other) => distance(one) - distance(other))
            .at(0),
        );
        for (const found of nearest)
          if (found && found.seq !== parent.seq) children.set(found, limitedToFields(found, names));
        if (!nearest.includes(undefined)) continue;
        const { entityType, entityId } = parent.entry;
        skipped.push({
          entityType: entityType ?? '',
          entityId: entityId ?? '',
          field: relation.propertyPath,
          reason: 'unrecorded',
        });
      }
    }
    return { children, skipped };
  }

  private childrenIn({
    entry,
    inexact,
  }: StoredEntry): { relation: RelationMetadata; ids: string[] }[] {
    const relations = this.source.catalog.policyNamed(entry.entityType)?.metadata
      .oneToManyRelations;
    return (relations ?? []).flatMap((relation) => {
      const change = entry.changes[relation.propertyPath];
      if (!change || !('added' in change) || inexact[relation.propertyPath]) return [];
      return [{ relation, ids: [...change.added, ...change.removed].map(asEntityId) }];
    });
  }

  private async refusePurged(time: Date | undefined, subject: string): Promise<void> {
    const before = await this.source.chain.purgedBefore(this.rows.connection);
    if (!before || !time || time >= before) return;
    throw new RevertRefusedError(
      'not_revertible',
      `entries before ${before.toISOString()} were purged, and some of ${subject} may be among them.`,
    );
  }

  /** Ids repeat across schemas and shards, and a revert writes wherever its connection points. */
  private async refuseOtherTable(found: StoredEntry): Promise<void> {
    const { id, entityType, entityTable = null } = found.entry;
    const policy = this.source.catalog.policyNamed(entityType);
    if (!policy) return;
    const current = await this.rows.entityTableOf(policy.table);
    if (current === entityTable) return;
    throw new RevertRefusedError(
      'not_revertible',
      `entry ${id} is about the table ${show(entityTable ?? policy.table.path)}, but ` +
        `${policy.name} would be written to ${show(current ?? policy.table.path)}. Pass a "manager" ` +
        'whose search_path or database has that table, or set metadata.tablePath as it was.',
    );
  }

  private async authenticate(entries: StoredEntry[]): Promise<void> {
    refuseBaseline(entries);
    for (const found of entries) await this.refuseOtherTable(found);
    try {
      for (const found of entries)
        await this.source.verifier.assertAuthentic(found, this.rows.connection);
    } catch (error) {
      if (!(error instanceof AuditTrailError)) throw error;
      throw new RevertRefusedError('not_revertible', error.message);
    }
  }

  private writesOf(transactionId: string): Promise<StoredEntry[]> {
    return this.find(
      { column: 'transaction_id', values: [transactionId] },
      { column: 'action', values: WRITE_ACTIONS },
    );
  }

  private find(...filters: Filter[]): Promise<StoredEntry[]> {
    return this.source.store.find(filters, { order: 'oldestFirst' }, this.rows.connection);
  }
}

/** Undoing a baseline like a creation would delete rows that may be years old. */
function refuseBaseline(entries: StoredEntry[]): void {
  const baseline = entries.find(isBaseline)?.entry;
  if (!baseline) return;
  throw new RevertRefusedError(
    'not_revertible',
    `entry ${baseline.id} records that a reconciliation found ${baseline.entityType} ` +
      `${baseline.entityId}, not that it was created. If the row should not exist, delete it.`,
  );
}

/** The fields that changed without an entry, so that their values at the moment are unknown. */
function unrecordedIn({ policy, id, earlier, later, live }: RowLifetime): SkippedField[] {
  return policy.fields
    .filter(({ name, columns, isBookkeeping }) => {
      const lastChange = earlier.findLast((found) => mentions(found, name));
      if (!live || !lastChange || isBookkeeping || later.some((found) => mentions(found, name)))
        return false;
      const { value, inexactReason } = recordedValueOf(lastChange, name, 'new');
      return (
        !inexactReason &&
        [...partsOf(columns, value)].some(([column, part]) => !holds(live, column, part))
      );
    })
    .map(({ name }) => ({
      entityType: policy.name,
      entityId: id,
      field: name,
      reason: 'unrecorded',
    }));
}

function limitedToFields(found: StoredEntry, names: string[]): StoredEntry {
  const { entry, inexact } = found;
  if (entry.action === 'create' || entry.action === 'delete') return found;
  const only = <T>(all: Record<string, T>) =>
    Object.fromEntries(Object.entries(all).filter(([name]) => names.includes(name)));
  return { ...found, entry: { ...entry, changes: only(entry.changes) }, inexact: only(inexact) };
}
