import type { EntityMetadata } from 'typeorm';

export type ColumnMetadata = EntityMetadata['columns'][number];

/** How a column's text becomes a value. */
export type Kind =
  | 'integer'
  | 'bigint'
  | 'decimal'
  | 'float'
  | 'boolean'
  | 'instant'
  | 'json'
  | 'list'
  | 'enum'
  | 'binary'
  | 'text';

/** The instant that the application reads in a time without a zone: `2031-01-02 03:04:05`. */
export type Zone = (wallTime: string, column: ColumnMetadata) => number;

export interface Column {
  /** The name in the database, unquoted. */
  name: string;
  /** Where its cell stands in a row. */
  index: number;
  kind: Kind;
  zone: Zone;
  metadata: ColumnMetadata;
  /** The table turns out not to have it, so its cell is null. */
  isAbsent?: boolean;
}

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

const INTEGER_BITS: [RegExp, number][] = [
  [/^tinyint/, 8],
  [/^(smallint|int2)/, 16],
  [/^mediumint/, 24],
];

const KINDS: [Kind, RegExp][] = [
  ['integer', /^(number|(tiny|small|medium)?int|integer|int[24]|year)$/],
  ['bigint', /^(bigint|int8|unsigned big int)$/],
  ['decimal', /^(decimal|numeric|dec|fixed)$/],
  ['float', /^(float[48]?|real|double( precision)?)$/],
  ['boolean', /^bool(ean)?$/],
  ['instant', /^(datetime|timestamp.*)$/],
  ['json', /^(jsonb?|simple-json|hstore)$/],
  ['list', /^(simple-array|set)$/],
  ['enum', /^(simple-)?enum$/],
  ['binary', /^(bytea|(tiny|medium|long)?blob|(var)?binary|buffer|uint8array)$/],
];

export function kindOf({ type }: ColumnMetadata): Kind {
  if (type === Date) return 'instant';
  // A view's column has no type.
  const name = (typeof type === 'function' ? type.name : String(type)).toLowerCase();
  return KINDS.find(([, pattern]) => pattern.test(name))?.[0] ?? 'text';
}

/** Whether a column can take an id at all. PostgreSQL fails over one that it cannot. */
export function canHold(
  { kind, metadata }: Pick<Column, 'kind' | 'metadata'>,
  id: string,
): boolean {
  if (kind === 'integer') {
    const bits = INTEGER_BITS.find(([name]) => name.test(String(metadata.type)))?.[1] ?? 32;
    const [min, end] = metadata.unsigned ? [0, 2 ** bits] : [-(2 ** (bits - 1)), 2 ** (bits - 1)];
    return /^-?\d{1,10}$/.test(id) && +id >= min && +id < end;
  }
  if (kind === 'bigint')
    return /^-?\d{1,19}$/.test(id) && BigInt.asIntN(64, BigInt(id)) === BigInt(id);
  if (metadata.type === 'uuid') return UUID.test(id);
  return !id.includes('\0') && id.length <= (Number(metadata.length) || Infinity);
}

/** TypeORM's own record of where a node stands, which follows from its parent. */
export function isTreeBookkeeping(column: ColumnMetadata): boolean {
  return column.isMaterializedPath || column.isNestedSetLeft || column.isNestedSetRight;
}

/** A column that TypeORM fills by itself, and that says what a row is or how it has changed. */
export function isManagedByTypeOrm(column: ColumnMetadata): boolean {
  const { isDiscriminator, isVersion, isUpdateDate, isDeleteDate } = column;
  return isDiscriminator || isVersion || isUpdateDate || isDeleteDate || isTreeBookkeeping(column);
}

/** A column that TypeORM never reads or writes is a common home for a computed value, and may not exist. */
export function isStored(column: ColumnMetadata): boolean {
  const { isVirtualProperty, isSelect, isInsert, isUpdate, isPrimary, asExpression } = column;
  return (
    !isVirtualProperty && (isSelect || isInsert || isUpdate || isPrimary || Boolean(asExpression))
  );
}
