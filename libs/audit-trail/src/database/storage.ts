import type { QueryRunner } from 'typeorm';
import type { Sql } from '../sql/sql.js';
import type { SqlConnection, Result } from './sql-connection.js';

/** Values by the names of their columns. */
export type NewRow = Record<string, string | number | null>;

/** The types of those columns that hold no text. */
export type ColumnTypes = Record<string, string>;

/** What differs between databases in the library's own tables. */
export interface Storage {
  types: { sequence: string; uuid: string; instant: string; json: string; text: string };
  /** What follows the type of an indexed text, so that it is compared byte by byte. */
  bytewise: string;
  /** What follows the column list in `CREATE TABLE`. */
  tableOptions: string;
  /** The same for a table without a sequence, so that its inserts leave the last id alone. */
  keyedTableOptions: string;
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
  /** An expression that reads a column as the text that it holds, for `Link.runOwn`. */
  readText(column: Sql): Sql;

  /** Inserts rows in order, and leaves the connection's "last inserted id" as the application had it. */
  insertUnnoticed(
    connection: SqlConnection,
    table: Sql,
    rows: NewRow[],
    types: ColumnTypes,
  ): Promise<unknown>;

  /** What follows `INSERT INTO table (name, value) VALUES ...` to add to the counters that exist. */
  addingUp(table: Sql): Sql;

  /** What follows an INSERT so that it skips a row whose key, of which this is a column, is taken. */
  unlessPresent(column: string): Sql;

  /** To be called before a transaction reads what it is going to base an insert on. */
  announceInsert?(connection: SqlConnection, table: Sql): Promise<void>;

  /** Stands for the transactions that may have drawn a number for a row which is not yet to be seen. */
  openWriters(connection: SqlConnection, table: Sql): Promise<string>;

  /** Whether none of those writers can still commit a row that meets any of these conditions. */
  writersFinished(
    connection: SqlConnection,
    table: Sql,
    writers: string,
    conditions: Sql[],
  ): Promise<boolean>;

  /** Writers that wait for a new row can deadlock if its insert is rolled back. */
  deadlocksOverNewRows: boolean;

  /** Runs a statement unless it would have to wait for a lock. The transaction goes on either way. */
  unlessLocked(connection: SqlConnection, statement: Sql): Promise<Result | undefined>;

  /** Keeps other processes from running the same migration at the same time. */
  exclusively(runner: QueryRunner, work: () => Promise<void>): Promise<void>;
}
