import type { EntityTarget, ObjectLiteral } from 'typeorm';
import { show } from '../../validation/checks.js';
import { entityTypesOf } from '../../policy/entity-names.js';
import type { Policy } from '../../policy/policy.js';
import type { Filter } from '../../store/entry-filter.js';
import type { StoredEntry } from '../../store/entry-store.js';
import { fit, MAX_LENGTHS } from '../../entry/limits.js';
import { rootOf } from '../../metadata/inheritance.js';
import type { Row } from '../../metadata/table.js';
import type { HistorySource } from '../history-source.js';
import { AuditQueryError } from '../audit-query.error.js';
import { storedNamesOf, type EntityId } from '../entity-filter.js';
import {
  fieldsWith,
  formerIdOf,
  isBaseline,
  WRITE_ACTIONS,
  recordedManyToMany,
} from '../entry-values.js';
import type { LiveRows } from '../live-rows.js';
import { aboutTable, RowTables, type TenantScope } from '../row-table.js';
import { splitAt, type LogPosition } from './moment.js';
import { atOwnStamp } from './own-stamp.js';

/** One row from its creation to its deletion, under whichever ids it had, as far as the log goes. */
export interface RowLifetime {
  /** The policy of the entity type that the row had at the point. */
  policy: Policy;
  /** The row's id at the point. */
  id: string;
  /** The row's entries up to the point, and those after it. Both are oldest first. */
  earlier: StoredEntry[];
  later: StoredEntry[];
  /** The row, if it still exists. */
  live?: Row;
}

/** Whether any entry of the row is the tenant's. A row without entries is no tenant's. */
export function belongsTo(tenantId: string | null, entries: StoredEntry[]): boolean {
  const stored = tenantId === null ? null : fit(tenantId, MAX_LENGTHS.name);
  return entries.length > 0
    ? entries.some(({ entry }) => entry.tenantId === stored)
    : stored === null;
}

/** Follows a row through the entries of all tenants. An id may change, and may pass to another row. */
export class RowHistory {
  readonly policy: Policy;
  readonly ids: string[];

  private readonly policies: Policy[];
  private keyChanges?: StoredEntry[];

  constructor(
    private readonly source: HistorySource,
    private readonly rows: LiveRows,
    type: EntityTarget<ObjectLiteral>,
    id: EntityId,
    private readonly scope: TenantScope,
  ) {
    const { catalog } = source;
    const subject = catalog.subjectOf(type);
    this.policies = subject ? catalog.policiesOf(subject.metadata) : [];
    if (!this.policies[0]) {
      throw new AuditQueryError('entity', `must be an audited entity, but is ${show(type)}.`);
    }
    this.policy = this.policies[0];
    const { ids } = storedNamesOf(catalog, type, id);
    if (!ids)
      throw new AuditQueryError('id', `must hold the key of ${this.policy.name}, but is missing.`);
    this.ids = ids.toReversed();
  }

  /** For a caller without a connection: finds out from the entries which table's row is meant. */
  async locate(point: LogPosition = {}): Promise<void> {
    const { store, dialect } = this.source;
    const { table } = this.policy;
    const row = { table, names: this.names, ids: this.ids };
    const tables = await RowTables.of(store, dialect.tables, row, this.rows.connection);
    if (tables.hasOnlyDefault) return;
    const entityTable =
      point.entityTable && tables.has(point.entityTable)
        ? point.entityTable
        : tables.choose(this.scope, 'pass a "manager" that reads its table');
    const relations = this.policies.flatMap(recordedManyToMany);
    await this.rows.readFrom(
      table,
      entityTable,
      relations.flatMap((each) => this.rows.tablesOf(each)),
    );
  }

  /** The lifetime of the row that had the id at a point. */
  async at(point: LogPosition): Promise<RowLifetime | undefined> {
    for (const id of this.ids) {
      const lifetime = await this.trace(id, point);
      if (lifetime) return lifetime;
    }
    return undefined;
  }

  /** The lifetime of the row that was next created under the id of a deleted one. */
  async after({ seq, entry }: StoredEntry): Promise<RowLifetime | undefined> {
    const id = entry.entityId ?? '';
    const [next] = splitAt(await this.entriesOf(id), { seq })[1];
    return next?.entry.action === 'create' ? this.trace(id, { seq: next.seq }) : undefined;
  }

  /** The entries of the row that has the id, or had it last. */
  async latest(): Promise<StoredEntry[]> {
    for (const id of this.ids) {
      const entries = await this.entriesOf(id);
      if (entries.length > 0) return this.traceBack(id, entries);
    }
    return [];
  }

  private async trace(id: string, point: LogPosition): Promise<RowLifetime | undefined> {
    const { live, past, future } = await this.entriesAround(id, point);
    // A row is older than its baseline, like any row that is older than the log.
    if (past.length === 0 && future[0] && isBaseline(future[0])) future.shift();
    const [last, next] = [past.at(-1), future[0]];
    if (last && (last.entry.action === 'delete' || this.releasesId(last, id))) return undefined;
    if (!last && (next ? this.acquiresId(next, id) : !live)) return undefined;

    const earlier = await this.traceBack(id, past);
    const { later, row } = await this.traceForward(id, future, live);
    const { catalog } = this.source;
    const named = catalog.policyNamed((last ?? next)?.entry.entityType ?? null);
    const policy = named ?? (row && catalog.policyFor(this.policy.table, row));
    return policy && this.policies.includes(policy)
      ? { policy, id, earlier, later, live: row }
      : undefined;
  }

  private async traceBack(id: string, past: StoredEntry[]): Promise<StoredEntry[]> {
    const end = past.findLastIndex(
      ({ entry }, at) => entry.action === 'delete' && at < past.length - 1,
    );
    const start = past.findLastIndex((found) => this.acquiresId(found, id));
    const entries = past.slice(Math.max(start, end + 1));
    const [first] = entries;
    const formerId = first ? formerIdOf(this.policy, first.entry) : id;
    if (!first || formerId === id) return entries;
    const [before] = splitAt(await this.entriesOf(formerId), { seq: first.seq });
    return [...(await this.traceBack(formerId, before)), ...entries];
  }

  private async traceForward(
    id: string,
    future: StoredEntry[],
    live?: Row,
  ): Promise<{ later: StoredEntry[]; row?: Row }> {
    const later: StoredEntry[] = [];
    for (const found of future) {
      // Another row has taken the id, so this one was deleted without an entry.
      if (this.acquiresId(found, id)) return { later };
      later.push(found);
      if (found.entry.action === 'delete') return { later };
      if (!this.releasesId(found, id)) continue;
      const nextId = found.entry.entityId ?? '';
      const next = await this.entriesAround(nextId, { seq: found.seq });
      const rest = await this.traceForward(nextId, next.future, next.live);
      return { later: [...later, ...rest.later], row: rest.row };
    }
    return { later, row: live };
  }

  /** The row is read first, so that a write which comes between shows among the entries. */
  private async entriesAround(id: string, point: LogPosition) {
    const { table, key } = this.policy;
    const live = (await this.rows.byIds(table, key, [id])).get(id);
    await this.source.pending.beforeRead(this.rows.connection.runner);
    const entries = await this.entriesOf(id);

    // A change of key is recorded under the new id. No index finds it by the old id, so search only
    // if the row is missing or another row takes the id later.
    const isMissing = !live && entries.at(-1)?.entry.action !== 'delete';
    if (isMissing || splitAt(entries, point)[1].some((found) => this.acquiresId(found, id))) {
      this.keyChanges ??= await this.find(
        { column: 'action', values: ['update', 'soft_delete', 'restore'] },
        { changedFields: fieldsWith(this.policy, table.key).map(({ name }) => name) },
        { entityTable: await this.rows.entityTableOf(table) },
      );
      entries.push(...this.keyChanges.filter((found) => this.releasesId(found, id)));
      entries.sort((one, other) => Number(one.seq - other.seq));
    }
    const adjusted = atOwnStamp(
      point,
      { policy: this.policy, entries, live },
      this.source.stampTimes,
    );
    const [past, future] = splitAt(entries, adjusted);
    return { live, past, future };
  }

  private acquiresId(found: StoredEntry, id: string): boolean {
    const { entry } = found;
    return entry.action === 'create' || (this.changesKey(found) && entry.entityId === id);
  }

  private releasesId(found: StoredEntry, id: string): boolean {
    return this.changesKey(found) && formerIdOf(this.policy, found.entry) === id;
  }

  private changesKey({ entry }: StoredEntry): boolean {
    return formerIdOf(this.policy, entry) !== entry.entityId;
  }

  /**
   * Entries of format 1 name no table. A tenant's count as the row's, if they precede those that name
   * its table and those do not begin with its creation.
   */
  private async entriesOf(id: string): Promise<StoredEntry[]> {
    const { table } = this.policy;
    const entityTable = await this.rows.entityTableOf(table);
    const mayBeUnnamed = this.source.dialect.tables.isReachable(table, null);
    const entries = await this.find(
      { column: 'entity_id', values: [id] },
      { column: 'action', values: WRITE_ACTIONS },
      aboutTable(entityTable, mayBeUnnamed ? this.scope.tenantId : null),
    );
    const named = entries.filter(({ row }) => row.entity_table !== null);
    const [first] = named;
    if (!first) return entries;
    if (first.entry.action === 'create') return named;
    return [...entries.filter(({ seq }) => seq < first.seq), ...named];
  }

  /** Under single-table inheritance, a row may have been another entity of its table. */
  private get names(): string[] {
    return entityTypesOf(this.source.catalog.policiesOf(rootOf(this.policy.metadata)));
  }

  private find(...filters: Filter[]): Promise<StoredEntry[]> {
    const all: Filter[] = [{ column: 'entity_type', values: this.names }, ...filters];
    return this.source.store.find(all, { order: 'oldestFirst' }, this.rows.connection);
  }
}
