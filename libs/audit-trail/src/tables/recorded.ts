import { canonicalJson, type Json } from '../entry/json.js';
import type { Column, Zone } from './column.js';
import { asEntityId, combine, type Key } from './entity-id.js';
import type { Cell, Row } from './table.js';
import { toInstant, trimZeros, valueOf } from './values.js';

/** Values in the form that entries hold, by their columns. */
export type Values = Map<Column, Json>;

const ISO = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(\.\d+)Z$/;
const ISO_LENGTH = 24;

/** The way back from `valueOf`, for a column that is no array. */
export function toCell(column: Column, value: Json): Cell {
  const { kind, metadata, zone } = column;
  // Entries do not tell JSON's null from SQL's, but a required column can only have held the first.
  if (kind === 'json' && (value !== null || !metadata.isNullable)) return JSON.stringify(value);
  if (value === null) return null;
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value === 'number') return String(value);
  if (kind === 'list' && Array.isArray(value)) return (value as string[]).join(',');
  if (typeof value !== 'string') return JSON.stringify(value);
  if (kind === 'binary') return Buffer.from(value, 'base64').toString('hex');
  return kind === 'instant' ? wallTimeOf(value, zone) : value;
}

/** The way back from `keyValueOf`. */
export function partsOf(key: Key, value: Json): Values {
  const partAt = (path: string) => (value as Record<string, Json> | null)?.[path] ?? null;
  return new Map([...key].map(([path, column]) => [column, key.size === 1 ? value : partAt(path)]));
}

/** The way back from `entityIdOf`. Nothing for a text that is no id of this key. */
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

/** Whether two recorded values are one, however they are spelled. Instants count to the millisecond. */
export function areAlike({ kind }: Column, one: Json, other: Json): boolean {
  if (typeof one === 'string' && typeof other === 'string') {
    if (kind === 'decimal') return trimZeros(one) === trimZeros(other);
    if (kind === 'instant') return one.slice(0, ISO_LENGTH - 1) === other.slice(0, ISO_LENGTH - 1);
  }
  return canonicalJson(one) === canonicalJson(other);
}

/** Whether a row has a recorded value, as precisely as that was recorded. */
export function holds(row: Row, column: Column, value: Json): boolean {
  const cell = row[column.index];
  if (cell && column.kind === 'instant' && typeof value === 'string' && value.length > ISO_LENGTH) {
    return toInstant(cell, column).precise === value;
  }
  return areAlike(column, valueOf(column, cell), value);
}

/** An instant as a column without a zone stores it. */
function wallTimeOf(iso: string, zone: Zone): string {
  const [, seconds, fraction] = ISO.exec(iso) ?? [];
  if (!seconds) return iso;
  const instant = new Date(`${seconds}Z`);
  const wall = new Date(instant);
  if (zone) {
    wall.setTime(2 * instant.getTime() - Date.parse(seconds + zone));
  } else {
    wall.setUTCFullYear(instant.getFullYear(), instant.getMonth(), instant.getDate());
    wall.setUTCHours(instant.getHours(), instant.getMinutes(), instant.getSeconds());
  }
  return wall.toISOString().slice(0, 19).replace('T', ' ') + fraction;
}
