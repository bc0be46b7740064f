import {
  canonicalJson,
  parseExactJson,
  parseJsonWithTextNumbers,
  type Json,
} from '../entry/json.js';
import type { Column, Kind } from './column.js';
import type { Cell, Row, RowChange } from './table.js';

const INSTANT = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d)?)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)?$/;

const DECODERS: Record<Kind, (text: string, column: Column) => Json> = {
  integer: (text) => (/^-?\d+$/.test(text) && Number.isSafeInteger(+text) ? +text : text),
  bigint: (text) => text,
  decimal: (text, { metadata }) => padToScale(text, metadata.scale ?? 0),
  float: (text) => (text !== '' && Number.isFinite(+text) ? +text : text),
  boolean: (text) => text !== '0' && text !== 'false',
  instant: (text, column) => toInstant(text, column).iso,
  json: parseOrKeep,
  list: (text) => (text === '' ? [] : text.split(',')),
  enum: (text, { metadata }) => metadata.enum?.find((member) => `${member}` === text) ?? text,
  binary: (text) => Buffer.from(text.replace('\\x', ''), 'hex').toString('base64'),
  text: (text) => text,
};

/** A cell in the form that entries hold. */
export function valueOf(column: Column, cell: Cell | undefined): Json {
  if (cell === null || cell === undefined) return null;
  if (!column.metadata.isArray || !cell.startsWith('[')) return DECODERS[column.kind](cell, column);
  if (column.kind === 'json') return parseExactJson(cell);
  return elementsOf(column, parseJsonWithTextNumbers(cell));
}

/** A column's old and new values, or nothing if they are equal however they are spelled. */
export function differenceIn(column: Column, before: Row, after: Row): [Json, Json] | undefined {
  const [oldCell, newCell] = [before[column.index], after[column.index]];
  if (oldCell === newCell) return undefined;

  let values: [Json, Json] = [valueOf(column, oldCell), valueOf(column, newCell)];
  if (oldCell && newCell && !column.metadata.isArray) {
    if (column.kind === 'decimal' && trimZeros(oldCell) === trimZeros(newCell)) return undefined;
    if (column.kind === 'instant' && values[0] === values[1]) {
      values = [toInstant(oldCell, column).precise, toInstant(newCell, column).precise];
    }
  }
  return canonicalJson(values[0]) === canonicalJson(values[1]) ? undefined : values;
}

function elementsOf(column: Column, element: Json): Json {
  if (Array.isArray(element)) return element.map((inner) => elementsOf(column, inner));
  return typeof element === 'string' ? DECODERS[column.kind](element, column) : element;
}

/** To the millisecond, as a `Date` has it, and to the last stored digit. */
export function toInstant(text: string, { zone }: Column): { iso: string; precise: string } {
  const [, day, time, fraction = '', offset = zone] = INSTANT.exec(text) ?? [];
  const whole = new Date(`${day}T${time}${offset}`);
  // "infinity" and zero dates are no instants, and stay as they are.
  if (!day || Number.isNaN(whole.getTime())) return { iso: text, precise: text };

  const seconds = whole.toISOString().slice(0, -5);
  return {
    iso: `${seconds}.${fraction.padEnd(3, '0').slice(0, 3)}Z`,
    precise: `${seconds}.${fraction.replace(/0+$/, '').padEnd(3, '0')}Z`,
  };
}

/** SQLite stores 7.5 where the others store 7.50. */
function padToScale(text: string, scale: number): string {
  const [, whole, fraction = ''] = /^(-?\d+)(?:\.(\d+))?$/.exec(text) ?? [];
  return whole && fraction.length < scale ? `${whole}.${fraction.padEnd(scale, '0')}` : text;
}

export function trimZeros(decimal: string): string {
  return /^-?\d+\.\d+$/.test(decimal) ? decimal.replace(/\.?0*$/, '') : decimal;
}

/** A text column that is mapped as JSON may hold anything. */
function parseOrKeep(text: string): Json {
  try {
    return parseExactJson(text);
  } catch {
    return text;
  }
}

/** What a change is called. A soft delete is told by the column that holds its date or flag. */
export function actionOf({ before, after }: RowChange, softDeleteColumn: Column | undefined) {
  if (!before) return 'create';
  if (!after) return 'delete';
  if (!softDeleteColumn || isSet(softDeleteColumn, before) === isSet(softDeleteColumn, after))
    return 'update';
  return isSet(softDeleteColumn, after) ? 'soft_delete' : 'restore';
}

/** Whether a date or a flag is there: neither null, false nor zero. */
export function isSet(column: Column, row: Row): boolean {
  return Boolean(valueOf(column, row[column.index]));
}
