import type { EntityManager, EntityMetadata, ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { withRunner } from '../../database/runners.js';
import { chunksOf } from '../../sql/chunks.js';
import { objectIn } from '../../entry/json.js';
import { canHold, kindOf } from '../../metadata/column.js';
import { dataSourceOf } from '../../metadata/data-source.js';
import { entityIdFrom } from '../../metadata/entity-id.js';
import { fromRecorded } from '../../metadata/properties.js';

/** An entity, by its type and its id as entries hold it. */
export type Pointer = { metadata: EntityMetadata; id: string } | undefined;

/** Within every driver's limit on bound parameters, and SQLite's on the depth of a condition. */
const IDS_PER_QUERY = { single: 20_000, composite: 500 };

/** The entities that pointers stand for, in their order, with one query a type. Missing: null. */
export async function loadAll(
  manager: EntityManager,
  pointers: Pointer[],
  { withDeleted }: { withDeleted: boolean },
): Promise<(ObjectLiteral | null)[]> {
  const byType = new Map<EntityMetadata, Map<string | undefined, ObjectLiteral | null>>();
  for (const { metadata, id } of pointers.filter((pointer) => pointer !== undefined)) {
    byType.set(
      metadata,
      (byType.get(metadata) ?? new Map<string, ObjectLiteral | null>()).set(id, null),
    );
  }

  for (const [metadata, entities] of byType) {
    const keys = [...entities.keys()].flatMap((id = '') => keyFrom(metadata, id) ?? []);
    for (const some of chunksOf(
      keys,
      IDS_PER_QUERY[metadata.hasMultiplePrimaryKeys ? 'composite' : 'single'],
    )) {
      const query = manager.createQueryBuilder(metadata.target, 'entity').whereInIds(some);
      const found = await getCurrent(manager, query, { withDeleted });
      found.forEach((entity) => entities.set(entityIdFrom(metadata, entity), entity));
    }
  }
  return pointers.map(
    (pointer) => (pointer && byType.get(pointer.metadata)?.get(pointer.id)) ?? null,
  );
}

/** A query's entities as they are now: a replica or the query cache may not have the last write. */
export function getCurrent<T extends ObjectLiteral>(
  manager: EntityManager,
  query: SelectQueryBuilder<T>,
  options: { withDeleted?: boolean } = {},
): Promise<T[]> {
  const dataSource = dataSourceOf(manager);
  const { cache } = dataSource.options;
  // The further queries of the other strategy would use the cache, whatever this one says.
  const strategy = typeof cache === 'object' && cache.alwaysEnabled ? 'join' : undefined;
  query.setFindOptions({ ...options, cache: false, relationLoadStrategy: strategy });
  return withRunner(dataSource, manager.queryRunner, (runner) =>
    query.setQueryRunner(runner).getMany(),
  );
}

/** An id as TypeORM takes it. Nothing for one that no row can have, and PostgreSQL would refuse. */
function keyFrom({ primaryColumns }: EntityMetadata, id: string): ObjectLiteral | undefined {
  const parts = primaryColumns.length === 1 ? undefined : objectIn(id);
  const key: ObjectLiteral = {};
  for (const metadata of primaryColumns) {
    const part = parts ? parts[metadata.propertyPath] : id;
    const kind = kindOf(metadata);
    if (part === undefined || typeof part === 'object') return undefined;
    const isChecked = kind === 'integer' || kind === 'bigint' || kind === 'text';
    if (isChecked && !canHold({ kind, metadata }, String(part))) return undefined;
    metadata.setEntityValue(key, fromRecorded(metadata, kind === 'integer' ? Number(part) : part));
  }
  return key;
}
