import type { EntityManager, EntityTarget, ObjectLiteral } from 'typeorm';
import { Attributor } from '../../context/attributor.js';
import type { AuditEntry } from '../../entry/audit-entry.js';
import type { Json } from '../../entry/json.js';
import { acceptAnything, checkOptions, mustBeBoolean } from '../../validation/checks.js';
import { Secrets } from '../../policy/secrets.js';
import type { Filter } from '../../store/entry-filter.js';
import type { EntityId } from '../entity-filter.js';
import { namesIn } from '../entry-values.js';
import { LiveRows } from '../live-rows.js';
import { belongsTo, RowHistory } from './row-history.js';
import { pointOf, type Moment } from './moment.js';
import { mayHaveGone, recordedManyToMany, stateOf, type PastState } from './state.js';
import type { HistorySource } from '../history-source.js';

export interface PastOptions {
  /** Reads in this manager's transaction: with its own changes, role and row-level security. */
  manager?: EntityManager;
  /** Answers for a row of any tenant. */
  allTenants?: boolean;
}

/** What `AuditReader` says about one row's past. */
export class PastStates {
  constructor(
    private readonly source: HistorySource,
    private readonly attributor: Attributor,
    private readonly secrets: Secrets,
  ) {}

  async get(entryId: string, options: PastOptions): Promise<AuditEntry | null> {
    const { tenantId, runner } = this.scopeOf('AuditReader.get()', options);
    const { store, dialect } = this.source;
    const filters: Filter[] = [{ column: 'id', values: [entryId] }];
    if (tenantId !== undefined) filters.push({ tenantId });
    const [found] = await store.find(
      filters,
      { order: 'newestFirst', limit: 1 },
      runner && dialect.connectionOf(runner),
    );
    return found?.entry ?? null;
  }

  async stateAt(
    type: EntityTarget<ObjectLiteral>,
    id: EntityId,
    when: Moment,
    options: PastOptions,
  ): Promise<PastState | null> {
    const { tenantId, runner, scope } = this.scopeOf('AuditReader.stateAt()', options);
    const { source } = this;
    return LiveRows.reading(source, runner, async (rows) => {
      const lineage = new RowHistory(source, rows, type, id, scope);
      const visible = tenantId === undefined ? [] : [{ tenantId }];
      const point = await pointOf(when, source.store, visible, rows.connection);
      if (!runner) await lineage.locate(point);
      let life = await lineage.at(point);

      const members = new Map<string, Json[]>();
      for (const relation of life ? recordedManyToMany(life.policy) : []) {
        const now = life?.live ? await rows.membersOf(relation, life.live) : [];
        members.set(
          relation.propertyPath,
          now.map((member) => member.id),
        );
      }
      // Read again, so that a member who has just come or gone shows among the entries.
      if (life?.live && members.size > 0) life = await lineage.at(point);
      // Asked last, so that it covers a purge that ran meanwhile.
      const purgedBefore = await source.chain.purgedBefore(rows.connection);
      const hasGap = !!purgedBefore && !!point.time && point.time < purgedBefore;
      const evidence = { point, hasGap, members, secrets: this.secrets };

      if (
        life &&
        (tenantId === undefined || belongsTo(tenantId, [...life.earlier, ...life.later]))
      ) {
        return stateOf(life, { ...evidence, hasGap: hasGap || mayHaveGone(life, point) });
      }
      // What was purged may have told of a row with this id.
      return hasGap
        ? stateOf({ policy: lineage.policy, id: '', earlier: [], later: [] }, evidence)
        : null;
    });
  }

  async blame(
    type: EntityTarget<ObjectLiteral>,
    id: EntityId,
    options: PastOptions,
  ): Promise<Record<string, AuditEntry>> {
    const { tenantId, runner, scope } = this.scopeOf('AuditReader.blame()', options);
    const { source } = this;
    const entries = await LiveRows.reading(source, runner, async (rows) => {
      const lineage = new RowHistory(source, rows, type, id, scope);
      if (!runner) await lineage.locate();
      return lineage.latest();
    });
    // A delete sets nothing: the row's last values keep their authors.
    const setters = new Map(
      entries
        .filter(({ entry }) => entry.action !== 'delete')
        .flatMap((found) => namesIn(found).map((name) => [name, found] as const)),
    );
    const bookkeeping = (entry: AuditEntry) =>
      source.catalog
        .policyNamed(entry.entityType)
        ?.fields.filter(({ isBookkeeping }) => isBookkeeping);
    return Object.fromEntries(
      [...setters]
        .filter(([, found]) => tenantId === undefined || belongsTo(tenantId, [found]))
        .filter(([name, { entry }]) => !bookkeeping(entry)?.some((field) => field.name === name))
        .map(([name, { entry }]) => [name, entry]),
    );
  }

  /** No `tenantId` where all tenants are meant. */
  private scopeOf(caller: string, options: PastOptions) {
    checkOptions(caller, options, { allTenants: mustBeBoolean, manager: acceptAnything });
    return {
      scope: { tenantId: this.attributor.tenantId(), allTenants: options.allTenants },
      tenantId: options.allTenants ? undefined : this.attributor.tenantId(),
      runner: options.manager?.queryRunner,
    };
  }
}
