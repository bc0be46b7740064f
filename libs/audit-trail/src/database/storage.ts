import type { QueryRunner } from 'typeorm';
import type { Sql } from '../sql/sql.js';
import type { Result, Sending, SqlConnection } from './sql-connection.js';

/** Values by the names of their columns. */
export type NewRow = Record<string, string | number | null>;

/** The SQL types of the columns that are not text, by column name. */
export type ColumnTypes = Record<string, string>;

/** Locks on names within a table. They belong to the connection, and outlast its transaction. */
export interface NamedLocks {
  /** Does not wait. Returns the names that no other connection holds. */
  take(connection: SqlConnection, table: Sql, names: string[]): Promise<string[]>;
  release(connection: SqlConnection, table: Sql, names: string[]): Promise<void>;
}

/** What differs between databases in the library's own tables. */
export interface Storage {
  types: { sequence: string; uuid: string; instant: string; json: string; text: string };
  /** The collation clause that makes an indexed text column compare byte by byte. */
  bytewise: string;
  /** What follows the column list in `CREATE TABLE`. */
  tableOptions: string;
  /**
   * The options of a table without a sequence, whose inserts must not change the last inserted id.
   */
  keyedTableOptions: string;
  /** There is no `CREATE INDEX IF NOT EXISTS`, so `CREATE TABLE` declares the indexes. */
  declaresIndexesInTable?: boolean;
  /** False where an INSERT cannot return its rows. */
  hasReturning?: boolean;
  /** How many bytes of values one statement may carry. */
  maxStatementBytes: number;
  /** The function that finds one text in another, in exact letter case. */
  position: string;

  /** The database's clock, in milliseconds since 1970. */
  now: Sql;

  /** An instant in ISO form as a value to bind. */
  instant(iso: string): string;
  /** An expression that reads an instant as ISO text, whatever the time zone. */
  readInstant(column: Sql): Sql;
  /** An expression that reads a column as its stored text, for `SqlConnection.runOwn`. */
  readText(column: Sql): Sql;

  /** Inserts rows in order, without changing the connection's last inserted id. */
  insertKeepingLastId(
    connection: SqlConnection,
    table: Sql,
    rows: NewRow[],
    types: ColumnTypes,
    sending?: Sending,
  ): Promise<unknown>;

  /**
   * A table expression with the rows that meet a condition and have any of these texts in a column.
   * It looks each text up in the index. Missing where `IN` can be relied on to do that.
   */
  lookUpEach?(table: Sql, column: string, texts: string[], condition: Sql): Sql;

  /** The conflict clause that makes an INSERT of `(name, value)` add to existing counters. */
  onConflictAdd(table: Sql): Sql;

  /** The conflict clause that skips a row whose key exists. `column` is any column of that key. */
  onConflictIgnore(column: string): Sql;

  /** Call this before a transaction reads the rows that it will base an insert on. */
  prepareToInsert?(connection: SqlConnection, table: Sql): Promise<void>;

  /** Identifies the transactions that may hold an uncommitted `seq`. */
  openWriters(connection: SqlConnection, table: Sql): Promise<string>;

  /** Whether none of those writers can still commit a row that meets any of these conditions. */
  writersFinished(
    connection: SqlConnection,
    table: Sql,
    writers: string,
    conditions: Sql[],
  ): Promise<boolean>;

  /**
   * Transactions that wait for an uncommitted new row can deadlock if its insert is rolled back.
   */
  deadlocksOverNewRows: boolean;

  /**
   * Runs a statement, or returns undefined if it would wait for a lock. The transaction stays
   * usable.
   */
  runUnlessLocked(connection: SqlConnection, statement: Sql): Promise<Result | undefined>;

  /** Present where `runUnlessLocked` takes only a locking read, as an INSERT always waits. */
  namedLocks?: NamedLocks;

  /** Keeps other processes from running the same migration at the same time. */
  withMigrationLock(runner: QueryRunner, work: () => Promise<void>): Promise<void>;
}
