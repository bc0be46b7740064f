import {
  canonicalJson,
  parseExactJson,
  parseJsonWithTextNumbers,
  type Json,
} from '../entry/json.js';
import type { Column, Kind } from './column.js';
import { isSpatial, readableGeometry } from './geometry.js';
import { toInstant } from './instants.js';
import { joinSurrogates } from './surrogates.js';
import type { Cell, Row, RowChange } from './table.js';

type Decoder = (text: string, column: Column) => Json;

const DECODERS: Record<Kind, Decoder> = {
  integer: (text) => (/^-?\d+$/.test(text) && Number.isSafeInteger(+text) ? +text : text),
  bigint: (text) => text,
  decimal: (text, { metadata }) => padToScale(text, metadata.scale ?? 0),
  float: (text) => (text !== '' && Number.isFinite(+text) ? +text : text),
  boolean: (text) => text !== '0' && text !== 'false',
  instant: toInstant,
  json: parseOrKeep,
  list: (text) => (text === '' ? [] : text.split(',')),
  enum: (text, { metadata }) => metadata.enum?.find((member) => `${member}` === text) ?? text,
  binary: (text, { metadata }) => bytesIn(text, metadata.isArray).toString('base64'),
  text: (text, column) => (isSpatial(column) ? readableGeometry(text) : text),
};

/** Converts a cell to its recorded value, the form that entries hold. */
export function valueOf(column: Column, cell: Cell | undefined): Json {
  return decode(column, cell, DECODERS[column.kind]);
}

/** Like `valueOf` for a column of instants, but keeps the microseconds. */
export function preciseValueOf(column: Column, cell: Cell | undefined): Json {
  return decode(column, cell, (text) => toInstant(text, column, { precise: true }));
}

/** A column's old and new values, or undefined if they differ only in format. */
export function differenceIn(column: Column, before: Row, after: Row): [Json, Json] | undefined {
  const [oldCell, newCell] = [before[column.index], after[column.index]];
  if (oldCell === newCell) return undefined;

  const isDecimal = column.kind === 'decimal' && oldCell && newCell;
  if (isDecimal && trimZeros(oldCell) === trimZeros(newCell)) return undefined;

  for (const read of column.kind === 'instant' ? [valueOf, preciseValueOf] : [valueOf]) {
    const [old, current] = [read(column, oldCell), read(column, newCell)];
    if (canonicalJson(old) !== canonicalJson(current)) return [old, current];
  }
  return undefined;
}

function decode(column: Column, cell: Cell | undefined, decoder: Decoder): Json {
  if (cell === null || cell === undefined) return null;
  if (!column.metadata.isArray || !cell.startsWith('['))
    return decoder(joinSurrogates(cell), column);
  if (column.kind === 'json') return parseExactJson(cell);
  const elementsOf = (element: Json): Json => {
    if (Array.isArray(element)) return element.map(elementsOf);
    return typeof element === 'string' ? decoder(element, column) : element;
  };
  return elementsOf(parseJsonWithTextNumbers(cell));
}

/** The elements of an array come as PostgreSQL's `bytea_output` has it: `\x00ff` or `\000\377`. */
function bytesIn(text: string, isElement: boolean): Buffer {
  if (!isElement || text.startsWith('\\x')) return Buffer.from(text.replace('\\x', ''), 'hex');
  const unescaped = text.replace(/\\(?:\\|(\d{3}))/g, (_, octal?: string) =>
    octal ? String.fromCharCode(parseInt(octal, 8)) : '\\',
  );
  return Buffer.from(unescaped, 'latin1');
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

/** The action of a change. A soft delete or a restore is detected from the soft-delete column. */
export function actionOf({ before, after }: RowChange, softDeleteColumn: Column | undefined) {
  if (!before) return 'create';
  if (!after) return 'delete';
  if (!softDeleteColumn || isSet(softDeleteColumn, before) === isSet(softDeleteColumn, after))
    return 'update';
  return isSet(softDeleteColumn, after) ? 'soft_delete' : 'restore';
}

/** Whether a date or a flag is set: neither null, false nor zero. */
export function isSet(column: Column, row: Row): boolean {
  return Boolean(valueOf(column, row[column.index]));
}
