import type { SqlConnection } from '../../database/sql-connection.js';
import { canonicalJson } from '../../entry/json.js';
import { mentions, recordedValueOf, WRITE_ACTIONS } from '../../history/entry-values.js';
import type { HistorySource } from '../../history/history-source.js';
import { asEntityId } from '../../metadata/entity-id.js';
import { entityTypesOf } from '../../policy/entity-names.js';
import { chunksOf } from '../../sql/chunks.js';
import type { Filter } from '../../store/entry-filter.js';
import type { EntryStore, StoredEntry } from '../../store/entry-store.js';
import type { Loss } from './loss.js';

/** What has become of a loss since. */
export interface Fate {
  /** The entry that brought it back, if it is back now. */
  backSince?: StoredEntry;
  /** It has been back, whether or not it still is. */
  wasBack: boolean;
  /** The row that it would be put back on has been deleted. */
  isOutOfReach: boolean;
}

type RecreationTest = (create: StoredEntry, deletion: StoredEntry) => boolean;

const IDS_PER_READ = 500;

/** Reads the later entries of the losses' rows, those of all tenants. */
export async function fatesOf(
  losses: Loss[],
  { catalog, store }: HistorySource,
  connection: SqlConnection,
): Promise<(loss: Loss) => Fate> {
  const fates = new Map<Loss, Fate>();
  for (const table of new Set(losses.map(({ policy }) => policy.table))) {
    const own = [...new Set(losses)].filter(({ policy }) => policy.table === table);
    for (const some of chunksOf(own, IDS_PER_READ)) {
      const filters = [
        { column: 'entity_type', values: entityTypesOf(catalog.policiesOn(table)) } as const,
        ...filtersFor(some),
      ];
      const byRow = new Map<string, StoredEntry[]>();
      const entries = await store.find(filters, { order: 'oldestFirst' }, connection);
      const recreates = await recreationTest(entries, store, connection);
      for (const found of entries) {
        if (!byRow.get(rowOf(found))?.push(found)) byRow.set(rowOf(found), [found]);
      }
      for (const loss of some) {
        const later = byRow.get(rowOf(loss.found))?.filter(({ seq }) => seq > loss.found.seq);
        fates.set(loss, fateOf(loss, later ?? [], recreates));
      }
    }
  }
  return (loss) => fates.get(loss) as Fate;
}

function filtersFor(losses: Loss[]): Filter[] {
  const from = losses
    .map(({ found }) => found.seq)
    .reduce((one, other) => (one < other ? one : other));
  const ids = new Set(losses.map(({ found }) => found.entry.entityId ?? ''));
  const changedFields = [...new Set(losses.flatMap(({ fields = [] }) => fields))];
  const comingsAndGoings = WRITE_ACTIONS.filter((action) => action !== 'update');
  return [
    { column: 'entity_id', values: [...ids] },
    { span: { from: from + 1n } },
    {
      anyOf: [
        [{ column: 'action', values: comingsAndGoings }],
        [{ column: 'action', values: ['update'] }, { changedFields }],
      ],
    },
  ];
}

function rowOf({ entry }: StoredEntry): string {
  return JSON.stringify([entry.entityTable, entry.entityId]);
}

function fateOf(loss: Loss, later: StoredEntry[], recreates: RecreationTest): Fate {
  const isOfRow = !loss.fields && loss.found.entry.action === 'delete';
  const deletions = loss.found.entry.action === 'delete' ? [loss.found] : [];
  let exists = deletions.length === 0;
  const fate: Fate = { wasBack: false, isOutOfReach: false };
  for (const found of later) {
    const { action } = found.entry;
    if (action === 'create') exists = deletions.some((deletion) => recreates(found, deletion));
    // The id may have passed to another row meanwhile.
    if (!exists) continue;
    if (action === 'delete') {
      deletions.push(found);
      exists = false;
    }
    const isBack = isOfRow || !exists ? exists : isBackAfter(found, loss);
    if (isBack === undefined) continue;
    fate.backSince = isBack ? (fate.backSince ?? found) : undefined;
    fate.wasBack ||= isBack;
  }
  return { ...fate, isOutOfReach: !exists && !isOfRow };
}

/**
 * A create brings a deleted row back if it is in the transaction of the deletion, or reverts an
 * entry of that transaction: a child's create names its parent's entry.
 */
async function recreationTest(
  entries: StoredEntry[],
  store: EntryStore,
  connection: SqlConnection,
): Promise<RecreationTest> {
  const ids = entries.flatMap(({ entry: { action, context } }) =>
    action === 'create' && typeof context.revertedEntryId === 'string'
      ? context.revertedEntryId
      : [],
  );
  const transactionOf = new Map<unknown, string>();
  for (const values of chunksOf([...new Set(ids)], IDS_PER_READ)) {
    const reverted = await store.find(
      [{ column: 'id', values }],
      { order: 'oldestFirst' },
      connection,
    );
    for (const { entry } of reverted) transactionOf.set(entry.id, entry.transactionId);
  }
  return ({ entry }, deletion) =>
    [entry.transactionId, transactionOf.get(entry.context.revertedEntryId)].includes(
      deletion.entry.transactionId,
    );
}

/** Undefined if the entry does not say. */
function isBackAfter(found: StoredEntry, loss: Loss): boolean | undefined {
  const { fields, member, policy } = loss;
  if (!fields) {
    const { action, changes } = found.entry;
    if (action !== 'create') return action === 'update' ? undefined : action === 'restore';
    const flag = changes[policy.softDeleteColumn?.metadata.propertyPath ?? ''];
    return !!flag && 'new' in flag && !flag.new;
  }
  const changed = fields.filter((name) => mentions(found, name));
  if (changed.length === 0) return undefined;
  if (member === undefined) {
    const textOf = (each: StoredEntry, name: string, side: 'old' | 'new') =>
      canonicalJson(recordedValueOf(each, name, side).value);
    return changed.every((name) => textOf(found, name, 'new') === textOf(loss.found, name, 'old'));
  }
  const change = found.entry.changes[changed[0] ?? ''];
  if (!change || !('added' in change)) return undefined;
  const [isAdded, isRemoved] = [change.added, change.removed].map((ids) =>
    ids.some((id) => asEntityId(id) === asEntityId(member)),
  );
  return isAdded || isRemoved ? isAdded : undefined;
}
