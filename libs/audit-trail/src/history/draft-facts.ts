import type { SqlConnection } from '../database/sql-connection.js';
import type { Policy } from '../policy/policy.js';
import { tenantIn, tenantOfEntity } from '../policy/row-tenants.js';
import type { EntryDraft } from '../recording/entry-composer.js';
import type { Filter } from '../store/entry-filter.js';
import { WRITE_ACTIONS } from './entry-values.js';
import type { HistorySource } from './history-source.js';
import { LiveRows } from './live-rows.js';

/**
 * Gives the drafts of reads and events their rows' labels and tenants. A label is taken only from an
 * entity that the caller has at hand. A tenant decides who sees the entry, so it is read if need be.
 */
export async function withRowFacts(
  { catalog, dialect, store }: Pick<HistorySource, 'catalog' | 'dialect' | 'store'>,
  drafts: EntryDraft[],
  connection: SqlConnection,
): Promise<EntryDraft[]> {
  const unknown = new Map<Policy, EntryDraft[]>();
  const completed = drafts.map((draft) => {
    const [policy] = draft.subject ? catalog.policiesOf(draft.subject.metadata) : [];
    if (!policy) return draft;
    const { target } = policy.metadata;
    const given = draft.entity();
    // A DTO may have the same names for other values.
    const entity = typeof target === 'function' && given instanceof target ? given : {};
    const { tenantColumn } = policy;
    const tenantId = tenantColumn && tenantOfEntity(tenantColumn, entity);
    const complete = { ...draft, entityLabel: catalog.labels.ofEntity(policy, entity), tenantId };
    if (tenantColumn && tenantId === undefined && !unknown.get(policy)?.push(complete))
      unknown.set(policy, [complete]);
    return complete;
  });
  const rows = new LiveRows(catalog.schema, dialect, connection, 'none');
  for (const [{ table, key, tenantColumn, storedNames }, some] of unknown) {
    const found = await rows.byIds(
      table,
      key,
      some.flatMap(({ entityId }) => entityId ?? []),
    );
    for (const draft of some) {
      const row = found.get(draft.entityId ?? '');
      if (row && tenantColumn) {
        draft.tenantId = tenantIn(tenantColumn, row);
        continue;
      }
      // A row that is gone was last the tenant's who has its last entry.
      const filters: Filter[] = [
        { column: 'entity_type', values: storedNames },
        { column: 'entity_id', values: [draft.entityId ?? ''] },
        { column: 'action', values: WRITE_ACTIONS },
        { entityTable: await rows.entityTableOf(table) },
      ];
      const [last] = await store.find(filters, { order: 'newestFirst', limit: 1 }, connection);
      if (last) draft.tenantId = last.entry.tenantId;
    }
  }
  return completed;
}
