import { Injectable } from '@nestjs/common';
import type { EntityTarget, ObjectLiteral } from 'typeorm';
import { Attributor } from '../context/attributor.js';
import type { AuditEntry } from '../entry/audit-entry.js';
import { loadAll } from '../lifecycle/polymorphic/loader.js';

import { StoredQuery, type AuditQuery } from '../history/audit-query.js';
import type { EntityId } from '../history/entity-filter.js';
import { LiveRows } from '../history/live-rows.js';
import type { AuditMoment } from '../history/past/moment.js';
import type { AuditGetOptions, AuditReadOptions, PastStates } from '../history/past/past-states.js';
import type { PastState } from '../history/past/state.js';
import { DataSourceSelector } from '../data-sources/selector.js';
import type { AuditedDataSource } from '../data-sources/audited-data-source.js';

/** Answers who changed what, when, and on whose behalf. */
@Injectable()
export class AuditReader {
  private readonly baseQuery: StoredQuery;

  /** @internal */
  constructor(
    private readonly sources: DataSourceSelector,
    attributor: Attributor,
  ) {
    const currentTenant = () => attributor.tenantId();
    this.baseQuery = new StoredQuery(sources, {
      filters: [],
      order: 'newestFirst',
      currentTenant,
    });
  }

  /** All entries of the current tenant. */
  query(): AuditQuery {
    return this.baseQuery;
  }

  /** The history of one entity, or of all of its type. */
  forEntity(type: EntityTarget<ObjectLiteral>, id?: EntityId): AuditQuery {
    return this.baseQuery.entity(type, id);
  }

  byActor(id: string | number): AuditQuery {
    return this.baseQuery.actor(id);
  }

  byTransaction(id: string): AuditQuery {
    return this.baseQuery.transaction(id);
  }

  /** The names under which the audited entities are recorded, in alphabetical order. */
  entityTypes(): string[] {
    const { catalog, dataSource } = this.sources.get();
    const policies = dataSource.entityMetadatas.flatMap((entity) => catalog.policiesOf(entity));
    return [...new Set(policies.map(({ name }) => name))].sort(new Intl.Collator('en').compare);
  }

  /** The entry with this id, if the current tenant has one, or with `allTenants` if any has. */
  async get(entryId: string, options: AuditGetOptions = {}): Promise<AuditEntry | null> {
    return this.pastStates('get', options).get(entryId, options);
  }

  /**
   * The values and many-to-many collections of the row that had this id at a time, or just after
   * an entry. Null if there was none, or if it is not the current tenant's.
   */
  async stateAt(
    type: EntityTarget<ObjectLiteral>,
    id: EntityId,
    when: AuditMoment,
    options: AuditReadOptions = {},
  ): Promise<PastState | null> {
    return this.pastStates('stateAt', options, type).stateAt(type, id, when, options);
  }

  /** For each field and collection, the entry that last set it. One that no entry has set is left out. */
  async blame(
    type: EntityTarget<ObjectLiteral>,
    id: EntityId,
    options: AuditReadOptions = {},
  ): Promise<Record<string, AuditEntry>> {
    return this.pastStates('blame', options, type).blame(type, id, options);
  }

  /**
   * The entities that entries are about, as they are now, in the entries' order and with one query
   * a type. Soft-deleted ones are included; one that is gone, or an entry without one, gives null.
   */
  async loadEntities<T extends ObjectLiteral = ObjectLiteral>(
    entries: Pick<AuditEntry, 'entityType' | 'entityId' | 'entityTable'>[],
  ): Promise<(T | null)[]> {
    const types = new Set(entries.flatMap(({ entityType }) => entityType ?? []));
    const sources = new Map([...types].map((type) => [type, this.sources.get({ entity: type })]));
    const loaded: (T | null)[] = entries.map(() => null);
    for (const source of new Set(sources.values())) {
      const own = [...types].filter((type) => sources.get(type) === source);
      const entities = await loadFrom(source, own, entries);
      entities.forEach((entity, at) => (loaded[at] ??= entity as T | null));
    }
    return loaded;
  }

  private pastStates(
    method: string,
    options: AuditReadOptions,
    entity?: EntityTarget<ObjectLiteral>,
  ): PastStates {
    const caller = `AuditReader.${method}()`;
    return this.sources.forCall(caller, { manager: options?.manager }, entity).source.pastStates;
  }
}

async function loadFrom(
  source: AuditedDataSource,
  types: string[],
  entries: Pick<AuditEntry, 'entityType' | 'entityId' | 'entityTable'>[],
): Promise<(ObjectLiteral | null)[]> {
  const { catalog, dataSource } = source;
  const entities = new Map(types.map((type) => [type, catalog.subjectOf(type)?.metadata]));
  // The same id in another schema or table is another row.
  const currentTables = new Map<string | null, string | null>();
  if (entries.some(({ entityTable }) => entityTable)) {
    await LiveRows.reading(source, undefined, async (rows) => {
      for (const [type, metadata] of entities) {
        const table = metadata && catalog.schema.findTable(metadata);
        if (table) currentTables.set(type, await rows.entityTableOf(table));
      }
    });
  }
  const pointers = entries.map(({ entityType, entityId: id, entityTable }) => {
    const metadata = entities.get(entityType ?? '');
    const isHere = !entityTable || entityTable === currentTables.get(entityType);
    return metadata && id !== null && isHere ? { metadata, id } : undefined;
  });
  return loadAll(dataSource.manager, pointers, { withDeleted: true });
}
