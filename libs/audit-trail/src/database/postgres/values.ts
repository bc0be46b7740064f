import type { Json } from '../../entry/json.js';
import type { Column } from '../../metadata/column.js';
import { geometryInput } from '../../metadata/geometry.js';
import { toWallTime } from '../../metadata/instants.js';
import { toCell } from '../../metadata/recorded.js';
import type { Cell } from '../../metadata/table.js';

// How values pass to and from PostgreSQL unchanged, whatever the session's settings.

const PLAIN_TEXTS: unknown[] = [String, 'varchar', 'character varying', 'text', 'citext', 'uuid'];
const POSTGIS: unknown[] = ['geometry', 'geography'];
const ARRAY_DELIMITERS: Record<string, string> = { geometry: ':', geography: ':', box: ';' };

/** With `roundsFloats`, the session's `extra_float_digits` drops the last digits of a float. */
export function cellExpression(column: Column, name: string, roundsFloats: boolean): string {
  const { kind, metadata } = column;
  const { isArray, type } = metadata;
  const json = (value: string) => `CAST(to_json(${value}) AS text)`;
  // As text, a geometry is its exact EWKB. As JSON it is rounded, and a curve is an error.
  if (POSTGIS.includes(type))
    return isArray ? json(`CAST(${name} AS text[])`) : `CAST(${name} AS text)`;
  if (kind === 'float' && roundsFloats) {
    if (!isArray) return allDigits(column, name);
    const elements = `ARRAY(SELECT ${allDigits(column, 'each')} FROM unnest(${name}) AS each)`;
    return `CASE WHEN array_ndims(${name}) = 1 THEN ${json(elements)} ELSE ${json(name)} END`;
  }
  if (isArray || type === 'hstore') return json(name);
  if (kind === 'binary') return `encode(${name}, 'hex')`;
  // JSON writes dates in ISO form, whatever the session's DateStyle.
  return kind === 'instant' || (kind === 'text' && !PLAIN_TEXTS.includes(type))
    ? `(to_json(${name}) #>> '{}')`
    : `CAST(${name} AS text)`;
}

/**
 * Formats a float exactly. A double gets 17 digits. A `real` gets the fewest that are exact, or 1.1
 * would read as 1.10000002.
 */
function allDigits({ metadata: { type } }: Column, name: string): string {
  const text = `CAST(${name} AS text)`;
  const inDigits = (count: number) => `ltrim(to_char(${name}, '9.${'9'.repeat(count - 1)}EEEE'))`;
  const isSingle = type === 'real' || type === 'float4';
  const shorter = (isSingle ? [6, 7, 8] : [])
    .map(inDigits)
    .map((digits) => ` WHEN CAST(${digits} AS real) = ${name} THEN ${digits}`);
  return (
    `CASE WHEN ${text} IN ('NaN', 'Infinity', '-Infinity') THEN ${text}${shorter.join('')} ` +
    `ELSE ${inDigits(isSingle ? 9 : 17)} END`
  );
}

/** Converts a recorded value to text that PostgreSQL accepts for the column. */
export function inputOf(column: Column, value: Json): Cell {
  const { isArray, type } = column.metadata;
  const single = (each: Json): Cell => {
    if (each === null) return null;
    if (type === 'hstore') return toHstore(each);
    if (POSTGIS.includes(type)) return geometryInput(each);
    // Written as the driver does: a column with a zone uses the offset, and one without ignores it.
    if (column.kind === 'instant' && typeof each === 'string')
      return toWallTime(each, column).join('');
    return toCell(column, each);
  };
  const element = (each: Json): string =>
    Array.isArray(each) && column.kind !== 'json'
      ? list(each)
      : quoted(toInput(column, single(each)));
  const list = (items: Json[]) =>
    `{${items.map(element).join(ARRAY_DELIMITERS[String(type)] ?? ',')}}`;
  if (isArray && Array.isArray(value)) return list(value);
  return value === null ? toCell(column, value) : single(value);
}

export function toInput({ kind }: Column, cell: Cell = null): Cell {
  return kind === 'binary' && cell !== null ? `\\x${cell}` : cell;
}

function quoted(cell: Cell): string {
  return cell === null ? 'NULL' : `"${cell.replace(/["\\]/g, '\\$&')}"`;
}

function toHstore(value: Json): string {
  return Object.entries(value as Record<string, Cell>)
    .map(([key, cell]) => `${quoted(key)}=>${quoted(cell)}`)
    .join(',');
}
