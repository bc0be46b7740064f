import { validate as isUuid } from 'uuid';
import type { Searching } from '../database/search.js';
import type { Storage } from '../database/storage.js';
import { join, raw, sql, type Sql } from '../sql/sql.js';
import type { AuditSource } from '../entry/audit-entry.js';
import { fit, MAX_LENGTHS } from '../entry/limits.js';
import { HAS_ERASED_CHANGES } from './salts.js';
import { searchCondition } from './search.js';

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

/** One condition on entries. A list of values matches if any of them does. */
export type Filter =
  | { column: FilterColumn; values: string[] }
  | { tenantId: string | null }
  /** Of any tenant but this one. */
  | { otherTenantThan: string | null }
  /** With a label, or with erased changes. */
  | { hasOrHadLabel: true }
  /** The words of a search, all of which must occur. */
  | { words: string[]; searching: Searching }
  | { seqs: bigint[] }
  /** Null for the entity's usual table. */
  | { entityTable: string | null }
  | { sources: AuditSource[] }
  | { changedFields: string[] }
  | { since: Date }
  | { until: Date }
  /** A range of `seq`, both ends included. */
  | { span: SeqRange }
  /** Texts to look for in the JSON of `changes`. */
  | { mentions: string[] }
  /** Matches if all the filters of any one list match. */
  | { anyOf: Filter[][] };

export interface SeqRange {
  from?: bigint;
  to?: bigint;
}

export function conditionOf(filter: Filter, storage: Storage): Sql {
  if ('since' in filter) return sql`occurred_at >= ${storage.instant(filter.since.toISOString())}`;
  if ('until' in filter) return sql`occurred_at <= ${storage.instant(filter.until.toISOString())}`;
  if ('anyOf' in filter) {
    const all = (filters: Filter[]) => filters.map((each) => conditionOf(each, storage));
    return either(filter.anyOf.map((filters) => sql`(${join(all(filters), ' AND ')})`));
  }
  if ('span' in filter) {
    const { from = 0n, to } = filter.span;
    return raw(to === undefined ? `seq >= ${from}` : `seq BETWEEN ${from} AND ${to}`);
  }
  if ('mentions' in filter) {
    const changes = storage.readText(raw('changes'));
    return either(
      filter.mentions.map((text) => sql`${raw(storage.position)}(${changes}, ${text}) > 0`),
    );
  }
  if ('tenantId' in filter) {
    const { tenantId } = filter;
    return tenantId === null
      ? sql`tenant_id IS NULL`
      : sql`tenant_id = ${fit(tenantId, MAX_LENGTHS.name)}`;
  }
  if ('otherTenantThan' in filter) {
    const { otherTenantThan: own } = filter;
    return own === null
      ? sql`tenant_id IS NOT NULL`
      : sql`tenant_id <> ${fit(own, MAX_LENGTHS.name)}`;
  }
  if ('hasOrHadLabel' in filter) return raw(`(label_salt IS NOT NULL OR ${HAS_ERASED_CHANGES})`);
  if ('words' in filter) return searchCondition(filter.words, filter.searching, storage);
  if ('seqs' in filter) return raw(`seq IN (${filter.seqs.join(', ')})`);
  if ('entityTable' in filter) {
    const { entityTable } = filter;
    return entityTable === null
      ? sql`entity_table IS NULL`
      : sql`entity_table = ${fit(entityTable, MAX_LENGTHS.entityTable)}`;
  }
  if ('sources' in filter) {
    // The application's entries are stored without a source, as are all entries of format 1.
    return either(
      filter.sources.map((source) =>
        source === 'application' ? sql`source IS NULL` : sql`source = ${source}`,
      ),
    );
  }
  if ('changedFields' in filter) {
    // The name of an embedded object stands for all of its columns.
    const needles = filter.changedFields
      .filter((name) => !name.includes(','))
      .flatMap((name) => [`,${name},`, `,${name}.`]);
    const tests = needles.map(
      (needle) => sql`${raw(storage.position)}(changed_fields, ${fit(needle, Infinity)}) > 0`,
    );
    return either(tests);
  }

  const { column } = filter;
  const values =
    column === 'id' || column === 'transaction_id'
      ? filter.values.filter(isUuid).map((id) => id.toLowerCase())
      : filter.values.map((value) => fit(value, TEXT_COLUMNS[column]));
  return values.length > 0 ? sql`${raw(column)} IN (${join(values)})` : NEVER;
}

/** Nested in halves, as SQLite refuses an expression that is 1,000 deep. */
function either(tests: Sql[]): Sql {
  if (tests.length <= 1) return tests[0] ?? NEVER;
  const half = tests.length >> 1;
  return sql`(${either(tests.slice(0, half))} OR ${either(tests.slice(half))})`;
}
