import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { Query } from '../../database/sql-connection.js';
import type { Sql } from '../../sql/sql.js';
import type { ColumnMetadata } from '../../metadata/column.js';
import type { Table } from '../../metadata/table.js';
import type { Captured, Statement } from './statement.js';
import type { UnitOfWork } from './unit-of-work.js';

/** Adds values to the writes on tables with lifecycle behaviours, and makes the follow-up writes. */
export interface WriteInterceptor {
  /** Maps the properties of an object that TypeORM does not know to column values. */
  translate(metadata: EntityMetadata, object: ObjectLiteral): Translation | undefined;
  /** Before the first statement of a `save()` or a `remove()`. */
  beforeSave(unit: UnitOfWork, rows: SavedRow[]): Promise<void>;
  /** Runs a statement of the application's, through `unit.run()`. */
  write(unit: UnitOfWork, write: PendingWrite): Promise<Captured>;
  /** After the unit's last statement, in its transaction. */
  afterLastStatement(unit: UnitOfWork): Promise<void>;
}

export interface Translation {
  properties: string[];
  values: Map<ColumnMetadata, unknown>;
}

/** A statement that TypeORM has built and is about to send. */
export interface PendingWrite {
  table: Table;
  /** The table's path in the statement, which the application may have changed since boot. */
  path: string;
  /** The entity that the builder names. */
  metadata?: EntityMetadata;
  kind: 'insert' | 'insertFromSelect' | 'update' | 'softDelete' | 'restore' | 'delete';
  /** The caller's own objects: an insert's rows, or the one object of an update. */
  values: ObjectLiteral[];
  /** An upsert, or an insert that ignores duplicates. */
  mayConflict: boolean;
  /** Whether an insert writes this column at all. */
  inserts(column: ColumnMetadata): boolean;
  source: Query;
  /** Parses `source`, or another form of it. */
  statement(query?: Query): Statement;
  /** The insert with other rows, and with these columns among those that it writes. */
  withRows(rows: ObjectLiteral[], columns: ColumnMetadata[]): Statement;
  /** The insert from a select, with further columns. */
  withSelected(columns: Map<ColumnMetadata, Sql>): Statement;
}

/** A row that a `save()`, `remove()`, `softRemove()` or `recover()` was given, or reaches by cascade. */
export interface SavedRow {
  metadata: EntityMetadata;
  /** Missing for orphans and junction rows. */
  entity?: ObjectLiteral;
  willBe: 'inserted' | 'updated' | 'removed' | 'untouched';
  /** Known of a new row once it is inserted. */
  id(): ObjectLiteral | undefined;
  /** The value that will be written to a column, as far as it is known. */
  valueFor(column: ColumnMetadata): unknown;
  /** Keeps the column out of the row's update. */
  leave(column: ColumnMetadata): void;
}
