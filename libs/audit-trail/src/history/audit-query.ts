import { types } from 'node:util';
import type { EntityTarget, ObjectLiteral } from 'typeorm';
import { idText } from '../context/actor.js';
import {
  ACTIONS,
  LEVELS,
  SOURCES,
  type AuditAction,
  type AuditEntry,
  type AuditLevel,
  type AuditSource,
} from '../entry/audit-entry.js';
import { isPlainObject, mustBeOneOf, mustBeText, show, type Check } from '../validation/checks.js';
import type { Filter, FilterColumn } from '../store/entry-filter.js';
import type { StoredEntry, Window } from '../store/entry-store.js';
import { withLabels } from './labels/label-finder.js';
import { wordsOf } from './search-words.js';
import { AuditQueryError } from './audit-query.error.js';
import { fromCursor, toCursor } from './cursor.js';
import type { EntityId } from './entity-filter.js';
import { intervalsOf, type IntervalCount, type AuditPeriod } from './intervals.js';
import { checkTarget, filtersOf, type QueryTarget } from './related.js';
import type { HistorySource } from './history-source.js';
import type { TenantScope } from './row-table.js';

export interface AuditPage {
  entries: AuditEntry[];
  /** Give it to `getPage()` for the next page. Null on the last. */
  nextCursor: string | null;
}

/**
 * A query on the log: newest first, within the current tenant. It is immutable. Each filter returns
 * a narrower query, and a filter with several values matches any of them.
 */
export interface AuditQuery {
  /** One entity, or all of a type, together with the types that inherit from it in its table. */
  entity(type: EntityTarget<ObjectLiteral>, id?: EntityId): AuditQuery;
  action(...actions: AuditAction[]): AuditQuery;
  actor(id: string | number): AuditQuery;
  impersonator(id: string | number): AuditQuery;
  transaction(id: string): AuditQuery;
  request(id: string): AuditQuery;
  level(...levels: AuditLevel[]): AuditQuery;
  group(name: string): AuditQuery;
  /** Changes made by this application or by another database client, or found by a reconciliation. */
  source(...sources: AuditSource[]): AuditQuery;
  /** By property path. The name of an embedded object stands for all of its columns. */
  changedField(...names: string[]): AuditQuery;
  /**
   * Entries in which each word of the text occurs: in the row's label, the title, the actor or a
   * changed value. Letter case and accents do not matter.
   * @example reader.query().search('lighthouse').withLabels().getPage()
   */
  search(text: string): AuditQuery;
  /** At or after this instant. */
  since(date: Date): AuditQuery;
  /** At or before this instant. */
  until(date: Date): AuditQuery;
  /** Adds the entries that the entity's children got while they were its children. */
  withRelated(...relations: string[]): AuditQuery;
  /** Gives each entry its `labels`: what the rows of its changed relations were called at that time. */
  withLabels(): AuditQuery;
  allTenants(): AuditQuery;
  oldestFirst(): AuditQuery;
  /** The most entries that `getMany()` and `stream()` give, and the size of a page. */
  limit(count: number): AuditQuery;

  getMany(): Promise<AuditEntry[]>;
  getFirst(): Promise<AuditEntry | null>;
  /** How many entries match, whatever the limit. */
  count(): Promise<number>;
  /** The counts in equal intervals, oldest first and empty ones included, whatever the limit. */
  countOverTime(period: AuditPeriod): Promise<IntervalCount[]>;
  exists(): Promise<boolean>;
  /** A page of `limit` entries, or of 50. */
  getPage(options?: { cursor?: string | null }): Promise<AuditPage>;
  /** Every match, read in batches. No connection is held between them. */
  stream(): AsyncIterableIterator<AuditEntry>;
}

/** Finds the data source that a query is about. It is asked when the query runs. */
interface HistorySources {
  /** Gives nothing while the data source is not connected, where `get()` throws. */
  find(hint: { entity?: EntityTarget<ObjectLiteral> }): HistorySource | undefined;
  get(hint: { entity?: EntityTarget<ObjectLiteral> }): HistorySource;
}

interface QueryState extends Omit<Window, 'after'> {
  /** A function stands for filters that cannot be made before the query runs. */
  filters: readonly (Filter | ((source: HistorySource, scope: TenantScope) => Promise<Filter[]>))[];
  /** The last `entity()`. It is kept apart from the filters, as `withRelated()` widens it. */
  subject?: QueryTarget;
  hasLabels?: boolean;
  /** Called when the query runs, as a query may be built once and used by many requests. */
  currentTenant?: () => string | null;
}

const PAGE_SIZE = 50;
const STREAM_BATCH = 500;

export class StoredQuery implements AuditQuery {
  constructor(
    private readonly sources: HistorySources,
    readonly state: QueryState,
  ) {}

  get history(): HistorySource {
    return this.sources.get({ entity: this.state.subject?.type });
  }

  entity(type: EntityTarget<ObjectLiteral>, id?: EntityId): AuditQuery {
    const { subject: earlier, filters } = this.state;
    return this.withTarget({ type, id, relations: [] }).with({
      filters: earlier
        ? [
            ...filters,
            (source: HistorySource, scope: TenantScope) => filtersOf(source, earlier, scope),
          ]
        : filters,
    });
  }

  withRelated(...relations: string[]): AuditQuery {
    const { subject } = this.state;
    if (!subject) throw new AuditQueryError('withRelated', 'must follow entity() or forEntity().');
    const added = checked('withRelated', relations, mustBeText(255));
    return this.withTarget({
      ...subject,
      relations: [...new Set([...subject.relations, ...added])],
    });
  }

  action(...actions: AuditAction[]): AuditQuery {
    return this.where({
      column: 'action',
      values: checked('action', actions, mustBeOneOf(ACTIONS)),
    });
  }

  actor(id: string | number): AuditQuery {
    return this.having('actor_id', 'actor', id);
  }

  impersonator(id: string | number): AuditQuery {
    return this.having('impersonator_id', 'impersonator', id);
  }

  transaction(id: string): AuditQuery {
    return this.having('transaction_id', 'transaction', id);
  }

  request(id: string): AuditQuery {
    return this.having('request_id', 'request', id);
  }

  level(...levels: AuditLevel[]): AuditQuery {
    return this.where({ column: 'level', values: checked('level', levels, mustBeOneOf(LEVELS)) });
  }

  group(name: string): AuditQuery {
    return this.having('group_name', 'group', name);
  }

  source(...sources: AuditSource[]): AuditQuery {
    return this.where({ sources: checked('source', sources, mustBeOneOf(SOURCES)) });
  }

  changedField(...names: string[]): AuditQuery {
    return this.where({ changedFields: checked('changedField', names, mustBeText(255)) });
  }

  search(text: string): AuditQuery {
    const words = wordsOf(text);
    const filter = ({ dialect: { searching } }: HistorySource) =>
      Promise.resolve([{ words, searching }]);
    return this.with({ filters: [...this.state.filters, filter] });
  }

  withLabels(): AuditQuery {
    return this.with({ hasLabels: true });
  }

  since(date: Date): AuditQuery {
    return this.where({ since: instant('since', date) });
  }

  until(date: Date): AuditQuery {
    return this.where({ until: instant('until', date) });
  }

  allTenants(): AuditQuery {
    return this.with({ currentTenant: undefined });
  }

  oldestFirst(): AuditQuery {
    return this.with({ order: 'oldestFirst' });
  }

  limit(count: number): AuditQuery {
    if (Number.isSafeInteger(count) && count > 0) return this.with({ limit: count });
    throw new AuditQueryError('limit', `must be a whole number, 1 or more, but is ${show(count)}.`);
  }

  async getMany(): Promise<AuditEntry[]> {
    return this.entriesOf(await this.find(this.state.limit));
  }

  async getFirst(): Promise<AuditEntry | null> {
    return (await this.entriesOf(await this.find(1)))[0] ?? null;
  }

  async count(): Promise<number> {
    return this.history.store.count(await this.filters());
  }

  async countOverTime(period: AuditPeriod): Promise<IntervalCount[]> {
    if (!isPlainObject(period))
      throw new AuditQueryError('period', 'must be given as { since, until, intervalMs }.');
    const [since, until] = [instant('since', period.since), instant('until', period.until)];
    const intervals = intervalsOf({ since, until, intervalMs: period.intervalMs });
    const counts = await this.history.store.countByInterval(
      [...(await this.filters()), { since }, { until }],
      intervals.map(({ start }) => start),
    );
    for (const { index, action, count } of counts) {
      const interval = intervals[index] as IntervalCount;
      interval.count += count;
      interval.byAction[action] = count;
    }
    return intervals;
  }

  async exists(): Promise<boolean> {
    return (await this.find(1)).length > 0;
  }

  async getPage(options: { cursor?: string | null } = {}): Promise<AuditPage> {
    if (!isPlainObject(options))
      throw new AuditQueryError('cursor', 'must be given as { cursor }.');
    const { cursor } = options;
    const { order, limit = PAGE_SIZE } = this.state;
    const isFirst = cursor === undefined || cursor === null;
    const found = await this.find(limit + 1, isFirst ? undefined : fromCursor(order, cursor));
    const last = found.length > limit ? found[limit - 1] : undefined;
    return {
      entries: await this.entriesOf(found.slice(0, limit)),
      nextCursor: last ? toCursor(order, last.seq) : null,
    };
  }

  stream(): AsyncIterableIterator<AuditEntry> {
    // The tenant is fixed now: whoever consumes the stream may do so in another context.
    const { currentTenant } = this.state;
    const tenantId = currentTenant?.() ?? null;
    return this.with({ currentTenant: currentTenant && (() => tenantId) }).inBatches();
  }

  where(filter: Filter): StoredQuery {
    return this.with({ filters: [...this.state.filters, filter] });
  }

  private async *inBatches(): AsyncIterableIterator<AuditEntry> {
    const filters = await this.filters();
    let after: bigint | undefined;
    for (let left = this.state.limit ?? Infinity; left > 0; left -= STREAM_BATCH) {
      const found = await this.history.store.find(filters, {
        order: this.state.order,
        limit: Math.min(left, STREAM_BATCH),
        after,
      });
      yield* await this.entriesOf(found);
      if (found.length < STREAM_BATCH) return;
      after = found.at(-1)?.seq;
    }
  }

  private having(column: FilterColumn, parameter: string, value: unknown): AuditQuery {
    const id = idText(value);
    if (id) return this.where({ column, values: [id] });
    throw new AuditQueryError(parameter, `must be a text or a number, but is ${show(value)}.`);
  }

  private with(changes: Partial<QueryState>): StoredQuery {
    return new StoredQuery(this.sources, { ...this.state, ...changes });
  }

  /** Validates the target at once, unless the data source is not connected yet. */
  private withTarget(subject: QueryTarget): StoredQuery {
    const source = this.sources.find({ entity: subject.type });
    if (source) checkTarget(source, subject);
    return this.with({ subject });
  }

  async find(limit?: number, after?: bigint): Promise<StoredEntry[]> {
    const { order } = this.state;
    return this.history.store.find(await this.filters(), { order, limit, after });
  }

  entriesOf(found: StoredEntry[]): Promise<AuditEntry[]> | AuditEntry[] {
    const { hasLabels, currentTenant } = this.state;
    if (!hasLabels) return found.map(({ entry }) => entry);
    return withLabels(this.history, found, currentTenant?.());
  }

  private async filters(): Promise<Filter[]> {
    const { currentTenant, subject } = this.state;
    const filters: Filter[] = currentTenant ? [{ tenantId: currentTenant() }] : [];
    const scope = { tenantId: currentTenant?.() ?? null };
    await this.history.pending.beforeRead();
    for (const each of this.state.filters) {
      filters.push(...(typeof each === 'function' ? await each(this.history, scope) : [each]));
    }
    return subject ? [...(await filtersOf(this.history, subject, scope)), ...filters] : filters;
  }
}

function checked<T extends string>(parameter: string, values: T[], check: Check): T[] {
  if (values.length === 0) throw new AuditQueryError(parameter, 'needs at least one value.');
  for (const value of values) {
    const expected = check(value);
    if (expected)
      throw new AuditQueryError(parameter, `must be ${expected}, but is ${show(value)}.`);
  }
  return values;
}

/** Every database can compare the years 1 to 9999, and no entry lies outside them. */
export function instant(parameter: string, date: Date): Date {
  const time = types.isDate(date) ? date.getTime() : NaN;
  if (Number.isNaN(time))
    throw new AuditQueryError(parameter, `must be a valid Date, but is ${show(date)}.`);
  return new Date(
    Math.min(Math.max(time, Date.parse('0001-01-01T00:00Z')), Date.parse('9999-12-31T00:00Z')),
  );
}
