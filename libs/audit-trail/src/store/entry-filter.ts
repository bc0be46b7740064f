import { validate as isUuid } from 'uuid';
import type { Storage } from '../dialects/storage.js';
import { join, raw, sql, type Sql } from '../sql/sql.js';
import { fit, MAX_LENGTHS } from './limits.js';

const TEXT_COLUMNS = {
  action: MAX_LENGTHS.name,
  level: MAX_LENGTHS.name,
  entity_type: MAX_LENGTHS.entityType,
  entity_id: MAX_LENGTHS.entityId,
  actor_id: MAX_LENGTHS.name,
  impersonator_id: MAX_LENGTHS.name,
  request_id: MAX_LENGTHS.name,
  group_name: MAX_LENGTHS.group,
};

const NEVER = raw('1 = 0');

export type FilterColumn = keyof typeof TEXT_COLUMNS | 'id' | 'transaction_id';

/** One condition on entries. A list is met by any of its items. */
export type Filter =
  | { column: FilterColumn; values: string[] }
  | { tenantId: string | null }
  | { changedFields: string[] }
  | { since: Date }
  | { until: Date };

export function conditionOf(filter: Filter, storage: Storage): Sql {
  if ('since' in filter) return sql`occurred_at >= ${storage.instant(filter.since)}`;
  if ('until' in filter) return sql`occurred_at <= ${storage.instant(filter.until)}`;
  if ('tenantId' in filter) {
    const { tenantId } = filter;
    return tenantId === null
      ? sql`tenant_id IS NULL`
      : sql`tenant_id = ${fit(tenantId, MAX_LENGTHS.name)}`;
  }
  if ('changedFields' in filter) {
    // The name of an embedded object stands for all of its columns.
    const needles = filter.changedFields
      .filter((name) => !name.includes(','))
      .flatMap((name) => [`,${name},`, `,${name}.`]);
    const tests = needles.map(
      (needle) => sql`${raw(storage.position)}(changed_fields, ${fit(needle, Infinity)}) > 0`,
    );
    return tests.length > 0 ? sql`(${join(tests, ' OR ')})` : NEVER;
  }

  const { column } = filter;
  const values =
    column === 'id' || column === 'transaction_id'
      ? filter.values.filter(isUuid).map((id) => id.toLowerCase())
      : filter.values.map((value) => fit(value, TEXT_COLUMNS[column]));
  return values.length > 0 ? sql`${raw(column)} IN (${join(values)})` : NEVER;
}
