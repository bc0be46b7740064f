import type { EntityMetadata } from 'typeorm';

export type ColumnMetadata = EntityMetadata['columns'][number];

/** A group of column types whose text is decoded in the same way. */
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

/**
 * Converts a time without a zone, such as `2031-01-02 03:04:05`, to epoch milliseconds as the
 * driver would.
 */
export type Zone = (wallTime: string, column: ColumnMetadata) => number;

export interface Column {
  /** The name in the database, unquoted. */
  name: string;
  /** The index of the column's cell in a `Row`. */
  index: number;
  kind: Kind;
  zone: Zone;
  metadata: ColumnMetadata;
  /** The table lacks this column, so its cell is always null. */
  isAbsent?: boolean;
  /** Only a foreign key without actions has this column, so it is not read, and its cell is null. */
  isUnneeded?: boolean;
}

/** Whether a row image holds the column's value. */
export function isInRowImage({ isAbsent, isUnneeded }: Column): boolean {
  return !isAbsent && !isUnneeded;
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

/** Whether an id fits a column's type. PostgreSQL raises an error for one that does not. */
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

/** A column in which TypeORM keeps a tree node's position, which follows from its parent. */
export function isTreeBookkeeping(column: ColumnMetadata): boolean {
  return column.isMaterializedPath || column.isNestedSetLeft || column.isNestedSetRight;
}

/**
 * A discriminator, version, update date, delete date or tree column, which TypeORM fills itself.
 */
export function isManagedByTypeOrm(column: ColumnMetadata): boolean {
  const { isDiscriminator, isVersion, isUpdateDate, isDeleteDate } = column;
  return isDiscriminator || isVersion || isUpdateDate || isDeleteDate || isTreeBookkeeping(column);
}

/**
 * False for a column that TypeORM never reads or writes: it often holds a computed value, and may
 * not exist.
 */
export function isStored(column: ColumnMetadata): boolean {
  const { isVirtualProperty, isSelect, isInsert, isUpdate, isPrimary, asExpression } = column;
  return (
    !isVirtualProperty && (isSelect || isInsert || isUpdate || isPrimary || Boolean(asExpression))
  );
}
