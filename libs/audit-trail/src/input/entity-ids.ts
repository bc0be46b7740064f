import type { EntityMetadata } from 'typeorm';
import { canonicalJson, parseExactJson, type Json } from '../entry/json.js';
import { canHold, kindOf, type ColumnMetadata } from '../metadata/column.js';
import { entityIdFrom, keyPartOf, unlessThrowing } from '../metadata/entity-id.js';
import type { EntityAuditOptions } from '../policy/policy.js';
import { isPlainObject, show } from '../validation/checks.js';
import { InputError } from './input.error.js';
import {
  distinct,
  firstInLog,
  integerIn,
  spellingsOf,
  trimmed,
  uuidIn,
  type HasEntries,
} from './spellings.js';

/**
 * The id of the row that a text means. The log is asked before the key's type, which may have changed.
 * @param entity Undefined for a type that only the log has.
 * @param others Further spellings to try.
 */
export async function readEntityId(
  typed: string,
  entity: EntityAuditOptions | undefined,
  hasEntries: HasEntries,
  others: string[] = [],
): Promise<string> {
  const spellings = distinct([...spellingsOf(typed), uuidIn(typed)?.toUpperCase(), ...others]);
  const keys = distinct(spellings.flatMap((text) => keysIn(text, entity?.metadata)));
  const candidates = distinct([...spellings, ...keys]);
  if (candidates.length === 1 && keys.length === 1) return typed;

  const id = (await firstInLog(candidates, hasEntries)) ?? keys[0];
  if (id !== undefined) return id;
  // A text key may be empty.
  if (typed === '' && (await hasEntries(typed))) return typed;
  const cause = entity
    ? `The key of ${entity.name} is ${describe(entity.metadata)}.`
    : 'It is blank.';
  throw new InputError('entityId', `${show(typed)} cannot be an id. ${cause}`);
}

/** The `entityId`s that a text can stand for. None if the key cannot hold it. */
function keysIn(text: string, metadata: EntityMetadata | undefined): (string | undefined)[] {
  if (trimmed(text) === '') return [];
  const parts = objectIn(text);
  if (!metadata) return [text, integerIn(text), parts && canonicalJson(parts)];

  const [column, ...others] = metadata.primaryColumns;
  if (column && others.length === 0) return [partIn(text, column)];
  if (!parts) return [];
  const isFlat = metadata.primaryColumns.every(({ propertyPath }) => propertyPath in parts);
  const isHeld = !isFlat || metadata.primaryColumns.some(({ transformer }) => transformer);
  return [
    isHeld ? unlessThrowing(() => entityIdFrom(metadata, parts)) : undefined,
    ...[String, trimmed].map((clean) => compositeKeyOf(parts, metadata, clean)),
  ];
}

function compositeKeyOf(
  parts: Record<string, Json>,
  { primaryColumns }: EntityMetadata,
  clean: (text: string) => string,
): string | undefined {
  const key: Record<string, Json> = {};
  for (const column of primaryColumns) {
    const value = parts[column.propertyPath];
    if (value === undefined || typeof value === 'object') return undefined;
    const part = partIn(clean(String(value)), column);
    if (part === undefined) return undefined;
    key[column.propertyPath] = keyPartOf(column, part);
  }
  return canonicalJson(key);
}

function partIn(text: string, column: ColumnMetadata): string | undefined {
  // The text may be in the application's form, of which the column's type says nothing.
  if (column.transformer) return text;
  const kind = kindOf(column);
  // Bytes are recorded in base64, which is longer than the column.
  if (kind === 'binary') return text;
  const part = isInteger(column) ? integerIn(text) : text;
  return part !== undefined && canHold({ kind, metadata: column }, part) ? part : undefined;
}

function objectIn(text: string): Record<string, Json> | undefined {
  const value = text.startsWith('{') ? unlessThrowing(() => parseExactJson(text)) : undefined;
  return isPlainObject(value) ? (value as Record<string, Json>) : undefined;
}

function isInteger(column: ColumnMetadata): boolean {
  return ['integer', 'bigint'].includes(kindOf(column));
}

function describe({ primaryColumns }: EntityMetadata): string {
  const typeOf = (column: ColumnMetadata) => {
    if (isInteger(column)) return 'a whole number within the range of its column';
    if (column.type === 'uuid') return 'a whole UUID';
    return column.length ? `a text of at most ${column.length} characters` : 'a text';
  };
  const [only, ...others] = primaryColumns;
  if (only && others.length === 0) return typeOf(only);
  const parts = primaryColumns.map((column) => `"${column.propertyPath}" (${typeOf(column)})`);
  return `a JSON object with ${parts.join(' and ')}`;
}
