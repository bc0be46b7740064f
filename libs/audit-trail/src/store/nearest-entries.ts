import { chunksOf } from '../sql/chunks.js';
import { join, raw, sql, type Sql } from '../sql/sql.js';
import type { Storage } from '../database/storage.js';
import { conditionOf, type Filter } from './entry-filter.js';

/** Asks, for each of some ids, for the last matching entry up to a position, or the first after it. */
export interface Probe {
  ids: string[];
  filters: Filter[];
  seq: bigint;
  side: 'upTo' | 'after';
}

/** Up to this many ids get a lookup each, whose time does not grow with their histories. */
const MAX_SINGLE_LOOKUPS = 10;
/** SQLite takes 500 parts in one UNION. */
const PARTS_PER_UNION = 400;
/** Well within SQLite's 32,766 parameters. */
const MAX_IDS_PER_QUERY = 2000;
/** Besides its ids, a lookup binds its types, actions and tenants. */
const IDS_IN_A_GROUP_LOOKUP = 8;

/** Queries whose rows have a `probe`, which is an index into `probes`, and the `seq` that it has `found`. */
export function* nearestQueries(table: Sql, probes: Probe[], storage: Storage): Iterable<Sql> {
  let [lookups, size]: [Sql[], number] = [[], 0];
  for (const [at, probe] of probes.entries()) {
    const perLookup = probe.ids.length > MAX_SINGLE_LOOKUPS ? MAX_IDS_PER_QUERY : 1;
    for (const ids of chunksOf(probe.ids, perLookup)) {
      lookups.push(lookupOf(table, { ...probe, ids }, at, storage));
      size += Math.ceil(ids.length / IDS_IN_A_GROUP_LOOKUP);
      if (size < MAX_IDS_PER_QUERY) continue;
      yield unionOf(lookups, storage);
      [lookups, size] = [[], 0];
    }
  }
  if (lookups.length > 0) yield unionOf(lookups, storage);
}

function lookupOf(table: Sql, probe: Probe, at: number, storage: Storage): Sql {
  const { ids, filters, seq, side } = probe;
  const span = side === 'upTo' ? { to: seq } : { from: seq + 1n };
  const all: Filter[] = [{ column: 'entity_id', values: ids }, { span }, ...filters];
  const matching = sql`${table} WHERE ${join(
    all.map((each) => conditionOf(each, storage)),
    ' AND ',
  )}`;
  const [nearest, order] = side === 'upTo' ? ['MAX', 'DESC'] : ['MIN', 'ASC'];
  const found =
    ids.length > 1
      ? sql`SELECT ${raw(nearest)}(seq) AS seq FROM ${matching} GROUP BY entity_id`
      : sql`SELECT seq FROM ${matching} ORDER BY seq ${raw(order)} LIMIT 1`;
  return sql`SELECT ${raw(String(at))} AS probe, seq FROM (${found}) AS nearest`;
}

function unionOf(lookups: Sql[], storage: Storage): Sql {
  const [probe, seq] = [storage.readText(raw('probe')), storage.readText(raw('seq'))];
  const parts = [...chunksOf(lookups, PARTS_PER_UNION)].map(
    (some) =>
      sql`SELECT ${probe} AS probe, ${seq} AS found FROM (${join(some, ' UNION ALL ')}) AS part`,
  );
  return join(parts, ' UNION ALL ');
}
