import { canonicalJson, type Json } from '../entry/json.js';
import type { Column } from './column.js';
import { asEntityId, combine, type Key } from './entity-id.js';
import { isSpatial, mayBeRoughly, readableGeometry } from './geometry.js';
import { toWallTime } from './instants.js';
import type { Cell, Row } from './table.js';
import { preciseValueOf, trimZeros, valueOf } from './values.js';

/** Recorded values, which are in the form that entries hold, by column. */
export type Values = Map<Column, Json>;

const MICROSECONDS = /(?<=\.\d{3})\d+/;

/** The inverse of `valueOf`, for a column that is not an array. */
export function toCell(column: Column, value: Json): Cell {
  const { kind, metadata } = column;
  // Entries do not distinguish JSON null from SQL NULL, but a NOT NULL column held JSON null.
  if (kind === 'json' && (value !== null || !metadata.isNullable)) return JSON.stringify(value);
  if (value === null) return null;
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value === 'number') return String(value);
  if (kind === 'list' && Array.isArray(value)) return (value as string[]).join(',');
  if (typeof value !== 'string') return JSON.stringify(value);
  if (kind === 'binary') return Buffer.from(value, 'base64').toString('hex');
  return kind === 'instant' ? toWallTime(value, column)[0] : value;
}

/** The inverse of `keyValueOf`. */
export function partsOf(key: Key, value: Json): Values {
  const partAt = (path: string) => (value as Record<string, Json> | null)?.[path] ?? null;
  return new Map([...key].map(([path, column]) => [column, key.size === 1 ? value : partAt(path)]));
}

/** The inverse of `entityIdOf`. Undefined for a text that is not an id of this key. */
export function keyFrom(key: Key, entityId: string): Values | undefined {
  const [first] = key.values();
  if (first && key.size === 1) {
    const isText = first.kind === 'binary' || first.kind === 'instant';
    return partsOf(key, isText ? entityId : valueOf(first, entityId));
  }
  try {
    return partsOf(key, JSON.parse(entityId) as Json);
  } catch {
    return undefined;
  }
}

/** The `entityId` of a row with these values. */
export function entityIdWith(key: Key, values: Values): string {
  const parts = [...key].map(([path, column]): [string, Json] => [
    path,
    values.get(column) ?? null,
  ]);
  return asEntityId(combine(parts));
}

/**
 * Whether two recorded values are equal, whatever their format. Instants are compared to the
 * millisecond.
 */
export function areAlike(column: Column, one: Json, other: Json): boolean {
  const { kind } = column;
  if (typeof one === 'string' && typeof other === 'string') {
    if (kind === 'decimal') return trimZeros(one) === trimZeros(other);
    if (isSpatial(column)) return readableGeometry(one) === readableGeometry(other);
  }
  if (kind === 'instant') return withDigits(3, one) === withDigits(3, other);
  return canonicalJson(one) === canonicalJson(other);
}

/** Whether a row has a recorded value, as precisely as that was recorded. */
export function holds(row: Row, column: Column, value: Json): boolean {
  const cell = row[column.index];
  if (column.kind === 'instant' && MICROSECONDS.test(canonicalJson(value))) {
    return withDigits(6, preciseValueOf(column, cell)) === withDigits(6, value);
  }
  return areAlike(column, valueOf(column, cell), value);
}

/** Whether a row's geometry may be the one that version 0.1 recorded with less precision. */
export function holdsRoughly(row: Row, column: Column, value: Json): boolean {
  const cell = row[column.index];
  return !!cell && isSpatial(column) && typeof value === 'string' && mayBeRoughly(cell, value);
}

/** Instants as text, with this many digits after their seconds. */
function withDigits(count: number, instants: Json): string {
  return canonicalJson(instants).replace(/(?<=\.)\d+/g, (digits) =>
    digits.padEnd(count, '0').slice(0, count),
  );
}
