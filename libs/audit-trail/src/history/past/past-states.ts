import type { EntityManager, EntityTarget, ObjectLiteral } from 'typeorm';
import type { Attributor } from '../../context/attributor.js';
import type { AuditEntry } from '../../entry/audit-entry.js';
import type { Json } from '../../entry/json.js';
import { acceptAnything, checkOptions, mustBeBoolean } from '../../validation/checks.js';
import { tenantOfValue } from '../../policy/row-tenants.js';
import type { Secrets } from '../../policy/secrets.js';
import type { Filter } from '../../store/entry-filter.js';
import type { EntityId } from '../entity-filter.js';
import { fieldsWith, namesIn, recordedManyToMany } from '../entry-values.js';
import { withLabels } from '../labels/label-finder.js';
import { LiveRows } from '../live-rows.js';
import { belongsTo, RowHistory, type RowLifetime } from './row-history.js';
import { positionOf, type AuditMoment } from './moment.js';
import { mayBeDeletedUnrecorded, stateOf, type PastState } from './state.js';
import type { HistorySource } from '../history-source.js';

/** The options of `AuditReader`'s `get()`, `stateAt()` and `blame()`. */
export interface AuditReadOptions {
  /** Reads in this manager's transaction: with its own changes, role and row-level security. */
  manager?: EntityManager;
  /** Answers for a row of any tenant. */
  allTenants?: boolean;
}

/** The options of `AuditReader.get()`. */
export interface AuditGetOptions extends AuditReadOptions {
  /** As `AuditQuery.withLabels()`. */
  withLabels?: boolean;
}

/** What `AuditReader` says about one row's past. */
export class PastStates {
  constructor(
    private readonly source: HistorySource,
    private readonly attributor: Attributor,
    private readonly secrets: Secrets,
  ) {}

  async get(entryId: string, options: AuditGetOptions): Promise<AuditEntry | null> {
    const { tenantId, runner } = this.scopeOf('AuditReader.get()', options, {
      withLabels: mustBeBoolean,
    });
    const { store, dialect } = this.source;
    const filters: Filter[] = [{ column: 'id', values: [entryId] }];
    if (tenantId !== undefined) filters.push({ tenantId });
    const [found] = await store.find(
      filters,
      { order: 'newestFirst', limit: 1 },
      runner && dialect.connectionOf(runner),
    );
    if (!found || !options.withLabels) return found?.entry ?? null;
    return (await withLabels(this.source, [found], tenantId, runner))[0] ?? null;
  }

  async stateAt(
    type: EntityTarget<ObjectLiteral>,
    id: EntityId,
    when: AuditMoment,
    options: AuditReadOptions,
  ): Promise<PastState | null> {
    const { tenantId, runner, scope } = this.scopeOf('AuditReader.stateAt()', options);
    const { source } = this;
    await source.pending.beforeRead(runner);
    return LiveRows.reading(source, runner, async (rows) => {
      const history = new RowHistory(source, rows, type, id, scope);
      const visible = tenantId === undefined ? [] : [{ tenantId }];
      const point = await positionOf(when, source.store, visible, rows.connection);
      if (!runner) await history.locate(point);
      let lifetime = await history.at(point);

      const members = new Map<string, Json[]>();
      for (const relation of lifetime ? recordedManyToMany(lifetime.policy) : []) {
        const current = lifetime?.live ? await rows.membersOf(relation, lifetime.live) : [];
        members.set(
          relation.propertyPath,
          current.map((member) => member.id),
        );
      }
      // Read again, so that the entries include a membership change that has just committed.
      if (lifetime?.live && members.size > 0) lifetime = await history.at(point);
      // Read last, so that it covers a purge that ran meanwhile.
      const purgedBefore = await source.chain.purgedBefore(rows.connection);
      const hasGap = !!purgedBefore && !!point.time && point.time < purgedBefore;
      const evidence = { point, hasGap, members, secrets: this.secrets };

      if (lifetime) {
        const hasAnyGap = hasGap || mayBeDeletedUnrecorded(lifetime, point);
        const state = stateOf(lifetime, { ...evidence, hasGap: hasAnyGap });
        if (tenantId === undefined || isStateOf(tenantId, lifetime, state)) return state;
      }
      // The purged entries may have included a row with this id, so its state is unknown.
      return hasGap
        ? stateOf({ policy: history.policy, id: '', earlier: [], later: [] }, evidence)
        : null;
    });
  }

  async blame(
    type: EntityTarget<ObjectLiteral>,
    id: EntityId,
    options: AuditReadOptions,
  ): Promise<Record<string, AuditEntry>> {
    const { tenantId, runner, scope } = this.scopeOf('AuditReader.blame()', options);
    const { source } = this;
    await source.pending.beforeRead(runner);
    const entries = await LiveRows.reading(source, runner, async (rows) => {
      const history = new RowHistory(source, rows, type, id, scope);
      if (!runner) await history.locate();
      return history.latest();
    });
    // A delete sets no value, so each field is still blamed on the entry that last set it.
    const lastChanges = new Map(
      entries
        .filter(({ entry }) => entry.action !== 'delete')
        .flatMap((found) => namesIn(found).map((name) => [name, found] as const)),
    );
    const bookkeeping = (entry: AuditEntry) =>
      source.catalog
        .policyNamed(entry.entityType)
        ?.fields.filter(({ isBookkeeping }) => isBookkeeping);
    return Object.fromEntries(
      [...lastChanges]
        .filter(([, found]) => tenantId === undefined || belongsTo(tenantId, [found]))
        .filter(([name, { entry }]) => !bookkeeping(entry)?.some((field) => field.name === name))
        .map(([name, { entry }]) => [name, entry]),
    );
  }

  /** No `tenantId` where all tenants are meant. */
  private scopeOf(caller: string, options: AuditReadOptions, further = {}) {
    checkOptions(caller, options, {
      allTenants: mustBeBoolean,
      manager: acceptAnything,
      ...further,
    });
    return {
      scope: { tenantId: this.attributor.tenantId(), allTenants: options.allTenants },
      tenantId: options.allTenants ? undefined : this.attributor.tenantId(),
      runner: options.manager?.queryRunner,
    };
  }
}

/** With `tenantBy`, a row can move, and each tenant sees it only as it was while it was theirs. */
function isStateOf(tenantId: string | null, lifetime: RowLifetime, { values }: PastState): boolean {
  const { policy, earlier, later } = lifetime;
  const { tenantColumn } = policy;
  if (!tenantColumn) return belongsTo(tenantId, [...earlier, ...later]);
  const [field] = fieldsWith(policy, [tenantColumn]);
  const value = field && values[field.name];
  // One that has lost its tenant is still in that tenant's history.
  if (value !== undefined && value !== null) return tenantOfValue(tenantColumn, value) === tenantId;
  return belongsTo(tenantId, earlier.length > 0 ? earlier.slice(-1) : later.slice(0, 1));
}
