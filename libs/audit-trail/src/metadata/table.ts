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
  /** The `tablePath` at boot. */
  path: string;
  location: TableLocation;
  /** The location, as a part of a statement. */
  sql: Sql;
  entities: EntityMetadata[];
  /** The columns in the table's row images: only those that auditing or a behaviour needs. */
  columns: Column[];
  key: Column[];
  /** The table's changes are captured, whether a statement or a cascade makes them. */
  isCaptured: boolean;
  /** The table is captured for the log, and not only for lifecycle behaviours. */
  isAudited: boolean;
  /** The table is captured, or its changes can cascade to a captured table. */
  affectsCaptured: boolean;
  /**
   * Like `affectsCaptured`, but only for lifecycle behaviours, which also run with auditing off.
   */
  affectsLifecycle: boolean;
  referencedBy: ForeignKey[];
  /** The captured collections whose memberships are rows of this table. */
  collections: Collection[];
  /** The captured many-to-many collections that this table's rows own. */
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
  /**
   * Set if the junction references other columns than the members' primary key. `memberKey` then
   * has columns of the members' table.
   */
  toMember?: Reference;
}

/** What a statement did to one row. A new row has no `before`, a deleted one no `after`. */
export interface RowChange {
  table: Table;
  before?: Row;
  after?: Row;
}

/**
 * Whether unaudited writes could work although the table lacks this column. A `select: false`
 * property often holds a computed value, and a second entity may map another version of the table.
 */
export function mayBeAbsent({ entities }: Table, { name, metadata }: Column): boolean {
  const isUnknownTo = (entity: EntityMetadata) =>
    !entity.discriminatorColumn && !entity.findColumnWithDatabaseName(name);
  return !metadata.isSelect || entities.some(isUnknownTo);
}

/**
 * Copies a change to a plain object. A spread would miss the rows of a `PackedChange`, which are
 * getters.
 */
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

/** Identifies a row within the data source. */
export function identityOf(table: Table, row: Row): string {
  return table.path + fingerprint(row, table.key);
}
