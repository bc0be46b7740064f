import type { EntityManager, EntityMetadata, ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { withRunner } from '../../database/runners.js';
import { chunksOf } from '../../sql/chunks.js';
import { objectIn, type Json } from '../../entry/json.js';
import { fit, MAX_LENGTHS } from '../../entry/limits.js';
import { canHold, kindOf, type ColumnMetadata } from '../../metadata/column.js';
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
    for (const [id = '', entity] of entities) {
      if (entity || id.length !== MAX_LENGTHS.entityId) continue;
      entities.set(id, await findByShortenedId(manager, metadata, id, withDeleted));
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
    metadata.setEntityValue(key, fromRecorded(metadata, typed(metadata, part)));
  }
  return key;
}

/** An id is text, which a database does not compare with a boolean or a float as the value itself. */
function typed(column: ColumnMetadata, part: Json): Json {
  const kind = kindOf(column);
  if (kind === 'boolean' && (part === 'true' || part === 'false')) return part === 'true';
  if (kind !== 'integer' && kind !== 'float') return part;
  const number = Number(part);
  // MariaDB widens its single-precision FLOAT to a double before it compares.
  const { type } = dataSourceOf(column.entityMetadata).options;
  const isSingle = column.type === 'float' && (type === 'mariadb' || type === 'mysql');
  if (!Number.isFinite(number)) return part;
  return isSingle ? Math.fround(number) : number;
}

/** An entry holds only the start of a very long text key, and a digest of the whole. */
async function findByShortenedId(
  manager: EntityManager,
  metadata: EntityMetadata,
  id: string,
  withDeleted: boolean,
): Promise<ObjectLiteral | null> {
  const [column, ...others] = metadata.primaryColumns;
  const start = /^(.+)…[\da-f]+$/s.exec(id)?.[1];
  if (!start || !column || others.length > 0 || kindOf(column) !== 'text') return null;
  if (!canHold({ kind: 'text', metadata: column }, start)) return null;
  // The cut may have split a surrogate pair, whose half was stored as U+FFFD.
  const pattern = `${start.replace(/\ufffd$/, '').replace(/[!%_]/g, '!$&')}%`;
  const query = manager
    .createQueryBuilder(metadata.target, 'entity')
    .where(`entity.${column.propertyPath} LIKE :pattern ESCAPE '!'`, { pattern });
  const found = await getCurrent(manager, query, { withDeleted });
  return (
    found.find((entity) => fit(entityIdFrom(metadata, entity) ?? '', id.length) === id) ?? null
  );
}
