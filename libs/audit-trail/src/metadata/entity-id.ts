import { inspect, isDeepStrictEqual } from 'node:util';
import type { EntityMetadata } from 'typeorm';
import { canonicalJson, type Json } from '../entry/json.js';
import { kindOf, type Column, type ColumnMetadata } from './column.js';
import { dataSourceOf } from './data-source.js';
import { fixedZone } from './instants.js';
import { fromRecorded, storedValueOf } from './properties.js';
import type { Row } from './table.js';
import { valueOf } from './values.js';

/** The columns of a key, by property path. */
export type Key = ReadonlyMap<string, Column>;

/** A single key's value, or an object with the values of a composite one. */
export function keyValueOf(key: Key, row: Row): Json {
  return combine([...key].map(([path, column]) => [path, valueOf(column, row[column.index])]));
}

export function entityIdOf(key: Key, row: Row): string {
  return asEntityId(keyValueOf(key, row));
}

/**
 * The `entityId` for an id as the application holds it: a value, or an object (such as the entity)
 * with the key's properties. Undefined if a part is missing.
 */
export function entityIdFrom(
  metadata: EntityMetadata,
  id: unknown,
  toStored = storedValueOf,
): string | undefined {
  const columns = metadata.primaryColumns;
  const parts: [string, Json][] = [];
  for (const column of columns) {
    const held: unknown = isObject(id) ? column.getEntityValue(id) : undefined;
    // A Date, a Buffer or a transformer's value object is the id itself.
    const isWhole = columns.length === 1 && (!isObject(id) || isValueObject(id, column));
    const value = held ?? (isWhole ? id : undefined);
    if (value === undefined || value === null) return undefined;
    parts.push([column.propertyPath, keyPartOf(column, toStored(column, value))]);
  }
  return asEntityId(combine(parts));
}

/**
 * The possible `entityId`s for an id that may or may not have passed through the key's
 * transformers. The relation builder, for one, runs no transformer.
 */
export function entityIdsMeantBy(metadata: EntityMetadata, id: unknown): string[] {
  const ids = [
    unlessThrowing(() => entityIdFrom(metadata, id)),
    entityIdFrom(metadata, id, (_, value) => value),
  ];
  return [...new Set(ids.filter((each) => each !== undefined))];
}

/**
 * Whether the id of a single, transformed key is in the `stored` form or the form `held` by the
 * application. Undefined unless a round trip through the transformers tells the two apart.
 */
export function formOfId(metadata: EntityMetadata, id: unknown): 'stored' | 'held' | undefined {
  const [column, ...others] = metadata.primaryColumns;
  if (!column?.transformer || others.length > 0) return undefined;
  const isHeld = unlessThrowing(() =>
    isDeepStrictEqual(fromRecorded(column, storedValueOf(column, id) as Json), id),
  );
  if (typeof id !== 'string') return isHeld ? 'held' : undefined;
  const isStored = unlessThrowing(
    () => entityIdFrom(metadata, fromRecorded(column, keyPartOf(column, id))) === id,
  );
  return isStored && !isHeld ? 'stored' : undefined;
}

/**
 * Returns undefined instead of throwing, as a transformer may throw for a value of another type.
 */
export function unlessThrowing<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** One column's stored value, as an `entityId` holds it. */
export function keyPartOf(column: ColumnMetadata, value: unknown): Json {
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  if (value instanceof Date) {
    return column.type === 'date' ? dayOf(column, value) : value.toISOString();
  }
  const text = isObject(value) ? inspect(value) : String(value);
  const kind = kindOf(column);
  if (kind === 'binary') return text;
  if (isStoredInLowerCase(column)) return text.toLowerCase();
  return valueOf({ name: '', index: 0, kind, zone: fixedZone(''), metadata: column }, text);
}

/** The day that TypeORM writes to a `date` column. Older versions have no `utc` option. */
function dayOf(column: ColumnMetadata, date: Date): string {
  const { utc } = column as { utc?: boolean };
  return date.toLocaleDateString('sv', utc ? { timeZone: 'UTC' } : undefined);
}

/** MySQL keeps a generated UUID as text in lower case, and its collations find that in either case. */
export function generatedUuidOf(metadata: EntityMetadata, id: unknown): string | undefined {
  const [column, ...others] = metadata.primaryColumns;
  const isMysql = ['mysql', 'mariadb'].includes(dataSourceOf(metadata).options.type);
  if (!isMysql || column?.generationStrategy !== 'uuid' || others.length > 0) return undefined;
  return column.transformer ? undefined : entityIdFrom(metadata, id)?.toLowerCase();
}

/** A native `uuid` column accepts either case, and returns lower case. */
function isStoredInLowerCase(column: ColumnMetadata): boolean {
  return dataSourceOf(column.entityMetadata).driver.normalizeType(column) === 'uuid';
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

function isValueObject(value: object, column: ColumnMetadata): boolean {
  return value instanceof Date || value instanceof Uint8Array || column.transformer !== undefined;
}

/** A single key's value, or an object of a composite one's parts. */
export function combine(parts: [string, Json][]): Json {
  return parts.length === 1 && parts[0] ? parts[0][1] : Object.fromEntries(parts);
}

/** The `entityId` for a key's value, such as a member of a recorded collection. */
export function asEntityId(value: Json): string {
  return typeof value === 'string' ? value : canonicalJson(value);
}
