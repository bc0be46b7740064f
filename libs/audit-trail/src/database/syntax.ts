import type { Driver } from 'typeorm';
import type { Json } from '../entry/json.js';
import type { Column } from '../metadata/column.js';
import { toCell } from '../metadata/recorded.js';
import { cellsOf, type Cell, type Row, type Table } from '../metadata/table.js';
import { join, NOTHING, raw, sql, type Sql } from '../sql/sql.js';
import type { LexicalRules } from '../sql/tokens.js';

/**
 * `write` is for changing a row, and `update` for deleting it or changing its key as well.
 * `cascade` is as strong as `write`, for a row that a foreign key changes whatever the role may do.
 */
export type Lock = 'none' | 'share' | 'write' | 'cascade' | 'update';

/** Writes names, literals, conditions and clauses in one database's SQL. It runs no statement. */
export abstract class SqlSyntax {
  /** What the tokenizer needs to know of quotes, comments and placeholders. */
  abstract readonly lexical: LexicalRules;
  /** The statement that begins a transaction. */
  readonly begin: string = 'START TRANSACTION';
  /** A savepoint outside a transaction begins one, and releasing the savepoint commits it. */
  readonly beginsAtSavepoint: boolean = false;
  /** The clause before VALUES that lets an INSERT give a value to an identity column. */
  readonly overridingIdentity: Sql = NOTHING;
  /** The statement that checks deferred constraints before the commit, if there is one. */
  readonly checkDeferred: Sql | undefined;
  /** The first statement of a transaction that must see each commit, if it can still choose. */
  readonly readCommitted: Sql | undefined;
  /** A locking read waits for a row that another transaction has inserted and not yet committed. */
  readonly locksNewRows: boolean = true;

  constructor(private readonly driver: Driver) {}

  /** A condition that holds for the rows with any of these tuples in these columns. */
  abstract among(table: Table, columns: readonly Column[], tuples: readonly Row[]): Sql;

  /** A cell as a value to compare with its column, or to assign to it. */
  abstract literal(column: Column, cell: Cell): Sql;

  /** What follows a SELECT to take this lock. */
  abstract lockClause(lock: Lock): string;

  /** Whether a statement commits the open transaction as a side effect. */
  abstract commitsImplicitly(text: string): boolean;

  /** Whether the connection truncates a value to fit its column, instead of refusing it. */
  truncatesValues?(): boolean;

  /** Whether a column can be compared with this text. Missing where no text raises an error. */
  canCompare?(column: Column, cell: string): boolean;

  /** Casts a key so that it can be compared with a text column. */
  asText(expression: string): string {
    return `CAST(${expression} AS text)`;
  }

  /** Converts an entry's value to text that the database accepts for the column. */
  inputOf(column: Column, value: Json): Cell {
    return toCell(column, value);
  }

  /** Converts an entry's value to an expression to assign to the column. */
  assignable(column: Column, value: Json): Sql {
    return this.literal(column, this.inputOf(column, value));
  }

  /** A condition that holds for these rows, by their keys. */
  amongRows(table: Table, rows: readonly Row[]): Sql {
    return this.among(
      table,
      table.key,
      rows.map((row) => cellsOf(row, table.key)),
    );
  }

  /** A condition that holds for the rows after this one, in the order of their keys. */
  afterRow({ key }: Table, row: Row): Sql {
    const cells = key.map((column) => this.literal(column, row[column.index] ?? null));
    return sql`${this.namesOf(key)} > (${join(cells)})`;
  }

  /** A column's quoted name. */
  nameOf(column: Column, qualifier?: string): string {
    const name = this.driver.escape(column.name);
    return qualifier ? `${qualifier}.${name}` : name;
  }

  /** The columns as the left side of a comparison: one name, or a tuple. */
  namesOf(columns: readonly Column[]): Sql {
    const names = columns.map((column) => this.nameOf(column)).join(', ');
    return raw(columns.length > 1 ? `(${names})` : names);
  }
}
