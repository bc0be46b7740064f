import type { EntityMetadata } from 'typeorm';
import type { Sql } from '../sql/sql.js';
import type { Column } from './column.js';
import type { TableLocation } from './table-location.js';

export type RelationMetadata = EntityMetadata['relations'][number];

/** A stored value as text, which no driver setting can round. Bytes are in hexadecimal. */
export type Cell = string | null;

/** A row's cells, in the order of its table's columns. One more may follow: see `schemaIn()`. */
export type Row = readonly Cell[];

/** A table of the data source, however many entities map it. */
export interface Table {
  /** For messages: the name of its first entity. */
  name: string;
  /** As it was at boot. */
  path: string;
  location: TableLocation;
  /** The location, as a part of a statement. */
  sql: Sql;
  entities: EntityMetadata[];
  /** The columns that are read, as something needs them. */
  columns: Column[];
  key: Column[];
  /** Its changes are wanted, whoever makes them. */
  isCaptured: boolean;
  /** It is watched, or the database may carry a change here on to a table that is. */
  affectsCaptured: boolean;
  /** Likewise, but for the sake of lifecycle behaviours, which work with auditing off too. */
  affectsLifecycle: boolean;
  referencedBy: ForeignKey[];
  /** The watched collections in which its rows stand for members. */
  collections: Collection[];
  /** The watched many-to-many collections of its own rows. */
  ownCollections: Collection[];
}

/** Columns of `table` that point at columns of `target`. */
export interface Reference {
  table: Table;
  columns: Column[];
  target: Table;
  targetColumns: Column[];
}

export interface ForeignKey extends Reference {
  onDelete: 'cascade' | 'reset' | 'none';
  onUpdate: 'cascade' | 'reset' | 'none';
}

/** A to-many relation of `target`, kept in the rows of `table`: a junction, or the children. */
export interface Collection extends Reference {
  relation: RelationMetadata;
  /** The columns that hold a member's id, by the member's property path. */
  memberKey: Map<string, Column>;
  /** Where a junction points at something else than the members' key: `memberKey` is then theirs. */
  toMember?: Reference;
}

/** What a statement did to one row. A new row has no `before`, a deleted one no `after`. */
export interface RowChange {
  table: Table;
  before?: Row;
  after?: Row;
}

/**
 * Whether writes can work unaudited though the table lacks this column. A `select: false` property
 * is a common home for a computed value, and a second entity on a table may describe another version of it.
 */
export function mayBeAbsent({ entities }: Table, { name, metadata }: Column): boolean {
  const isUnknownTo = (entity: EntityMetadata) =>
    !entity.discriminatorColumn && !entity.findColumnWithDatabaseName(name);
  return !metadata.isSelect || entities.some(isUnknownTo);
}

/** A copy that holds its rows. A change may unpack them at each use, so that a spread misses them. */
export function plainChange({ table, before, after }: RowChange): RowChange {
  return { table, before, after };
}

/** The schema that a row was read from. Null on SQLite, whose table names resolve to no other. */
export function schemaIn(table: Table, row: Row): string | null {
  return row[table.columns.length] ?? null;
}

export function cellsOf(row: Row, columns: readonly Column[]): Cell[] {
  return columns.map(({ index }) => row[index] ?? null);
}

/** Equal for two rows exactly when they agree in these columns. */
export function fingerprint(row: Row, columns: readonly Column[]): string {
  return JSON.stringify(cellsOf(row, columns));
}

export function differIn(columns: readonly Column[], one: Row, other: Row): boolean {
  return columns.some(({ index }) => one[index] !== other[index]);
}

export function latestRowOf({ before, after }: Partial<RowChange>): Row {
  return after ?? before ?? [];
}

/** Tells a row from all others of the data source. */
export function identityOf(table: Table, row: Row): string {
  return table.path + fingerprint(row, table.key);
}
