import { canonicalJson } from '../entry/json.js';
import type { Filter } from '../store/entry-filter.js';
import type { Column } from '../metadata/column.js';
import type { HistorySource } from '../history/history-source.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { fieldsWith, recordedValueOf } from '../history/entry-values.js';
import type { RowPlan } from './plan.js';

const BEYOND_UTF8MB3 = /[\u{10000}-\u{10ffff}]/u;

/**
 * MariaDB: the columns whose old values have a 4-byte character that another client wrote. `wider`
 * columns have a wider character set than the connection, which stores such a character in a
 * different form. An entry does not tell the two forms apart, so a value counts as the
 * application's only if the log shows the application writing it.
 */
export async function foreignTextsOf(
  { policy, net, values }: RowPlan,
  wider: Set<Column>,
  { store }: HistorySource,
  connection: SqlConnection,
): Promise<Set<Column>> {
  const foreign = new Set<Column>();
  for (const column of wider) {
    const text = canonicalJson(values.get(column) ?? null);
    const [field] = fieldsWith(policy, [column]);
    if (!field || !BEYOND_UTF8MB3.test(text)) continue;
    const filters: Filter[] = [
      { column: 'entity_type', values: policy.storedNames },
      { column: 'entity_id', values: [net.id, net.formerId ?? net.id] },
      { changedFields: [field.name] },
    ];
    const isOwn = (await store.find(filters, { order: 'newestFirst' }, connection)).some(
      (found) =>
        !('revertedEntryId' in found.entry.context) &&
        canonicalJson(recordedValueOf(found, field.name, 'new').value) === text,
    );
    if (!isOwn) foreign.add(column);
  }
  return foreign;
}
