import type { Column } from '../metadata/column.js';
import type { Table } from '../metadata/table.js';
import type { SqlConnection } from './sql-connection.js';
import type { RelationWrite } from './view-writes.js';

/** A property of a table that prevents or limits statement capture. */
export interface Obstacle {
  table: Table;
  /** Completes a sentence that starts with the entity's name. */
  problem: string;
  /** A fatal obstacle fails the boot. Any other gives a warning. */
  isFatal: boolean;
}

/** What the current role can do with a table's rows. */
export interface Access {
  /** Row-level security applies, so a read can miss rows, and a locking read more of them. */
  hidesRows: boolean;
  /** The role has the UPDATE privilege, which a locking read requires. */
  canLock: boolean;
  /** The server's row counters for this connection. They include cascades and hidden rows. */
  deleted: number;
  updated: number;
}

/** Whether a locking read of the table can miss rows that a statement or its cascades change. */
export function isRestricted({ hidesRows, canLock }: Access): boolean {
  return hidesRows || !canLock;
}

/** What the database says of a table's columns, by name and whatever the entities declare. */
export interface ColumnFacts {
  /** Generated from other columns, and so never written. */
  computed: string[];
  /** `GENERATED ALWAYS AS IDENTITY`: these take a value only in a new row. */
  identities?: string[];
  /** The utf8mb4 columns, if the connection's character set is only utf8mb3. */
  wider?: string[];
}

/** A statement of the application's that the database has refused. */
export interface RefusedStatement {
  table: Table;
  verb: 'insert' | 'update' | 'delete';
  /** The statement reads the table's columns even unaudited, in a condition or in RETURNING. */
  readsRows: boolean;
}

/** What the database's catalog says about the application's tables, which the entities do not. */
export interface Introspection {
  /** Runs at boot. A table that does not exist yet has no obstacle. */
  obstaclesIn(connection: SqlConnection, tables: Table[]): Promise<Obstacle[]>;
  columnNamesOf(connection: SqlConnection, table: Table): Promise<string[]>;
  columnFactsOf(connection: SqlConnection, table: Table): Promise<ColumnFacts>;
  /** The writes that a write to a view turns into. Empty for a table. */
  writesBehind(connection: SqlConnection, write: RelationWrite): Promise<RelationWrite[]>;
  /** Missing in a database without row-level security. */
  accessTo?(connection: SqlConnection, tables: Table[]): Promise<Map<Table, Access>>;
  /** Whether the error is a duplicate in a unique index that covers this column. */
  isDuplicateIn?(connection: SqlConnection, error: object, column: Column): Promise<boolean>;
  /** What the role lacks, if a read that capture added may have caused this permission error. */
  lackingForRead?(error: object, statement: RefusedStatement): 'policy' | 'grant' | undefined;
}

export const VIEW_WITH_TRIGGERS =
  'is a view that is written through triggers, so a statement does not return the rows that were stored';
