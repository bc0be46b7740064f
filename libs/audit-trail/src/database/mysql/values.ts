import type { Column } from '../../metadata/column.js';
import { isSpatial, splitSrid } from '../../metadata/geometry.js';
import { decodeUtf8, encodeUtf8 } from '../../metadata/surrogates.js';
import type { Cell } from '../../metadata/table.js';
import { plainCell, type CellFormat } from '../row-images.js';

// How values pass to and from MariaDB unchanged, whatever the connection's character set and modes.

/** The kinds whose text is ASCII, which every character set can carry. */
const ASCII_KINDS = ['integer', 'bigint', 'decimal', 'float', 'boolean', 'instant'];

export const mysqlCells: CellFormat = {
  expression: cellExpression,
  parse(column, value) {
    const isText = Buffer.isBuffer(value) && column.kind !== 'binary';
    const cell = isText ? decodeUtf8(value) : plainCell(value);
    return cell !== null && column.metadata.type === 'float' ? shortestSingle(+cell) : cell;
  },
};

export function isUtf8mb3(charset: unknown): boolean {
  return charset === 'utf8' || charset === 'utf8mb3';
}

/** An expression's text as bytes, which the server does not convert on their way out. */
export function asUtf8(expression: string): string {
  return `CAST(CAST(${expression} AS CHAR CHARACTER SET utf8mb4) AS BINARY)`;
}

/** In hexadecimal, text stays as it is under every character set and `sql_mode`. */
export function textLiteral(text: string): string {
  return `_utf8mb4 X'${encodeUtf8(text).toString('hex')}'`;
}

export function cellExpression(column: Column, name: string): string {
  const { kind, metadata } = column;
  if (kind === 'binary') return name;
  if (metadata.type === 'bit') return `CAST(${name} + 0 AS CHAR)`;
  // As text, a FLOAT has only six digits.
  if (metadata.type === 'float') return `CAST(CAST(${name} AS DOUBLE) AS CHAR)`;
  if (isSpatial(column)) {
    const [srid, wkt] = [`ST_SRID(${name})`, `ST_AsText(${name})`];
    return `IF(${srid} <> ${metadata.srid ?? 0}, CONCAT('SRID=', ${srid}, ';', ${wkt}), ${wkt})`;
  }
  return ASCII_KINDS.includes(kind) ? `CAST(${name} AS CHAR)` : asUtf8(name);
}

export function toLiteral(column: Column, cell: Cell = null): string {
  const { kind, metadata } = column;
  if (cell === null) return 'NULL';
  if (kind === 'binary') return `X'${cell}'`;
  if (metadata.type === 'bit') return `CAST(${textLiteral(cell)} AS UNSIGNED)`;
  if (metadata.type === 'float' && Number.isFinite(+cell)) return `CAST(${+cell} AS FLOAT)`;
  if (isSpatial(column)) {
    const [srid = metadata.srid ?? 0, wkt] = splitSrid(cell);
    return `ST_GeomFromText(${textLiteral(wkt)}, ${srid})`;
  }
  const isNumber = ['integer', 'bigint', 'decimal'].includes(kind) && /^-?[\d.]+$/.test(cell);
  return isNumber ? cell : textLiteral(cell);
}

/** The shortest decimal text that reads back as the same single-precision float. */
function shortestSingle(value: number): string {
  for (let digits = 1; digits <= 9; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return String(shorter);
  }
  return String(value);
}
