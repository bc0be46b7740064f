import type { Row, RowChange, Table } from '../metadata/table.js';
import { chunksOf } from '../sql/chunks.js';
import { sql, type Sql } from '../sql/sql.js';
import {
  orderOf,
  whereOf,
  type DeleteStatement,
  type InsertStatement,
  type ParsedStatement,
  type UpdateStatement,
} from '../sql/statement.js';
import { toSql } from '../sql/tokens.js';
import { asRequested, returningClause } from './returning.js';
import type { RowImages } from './row-images.js';
import type { Query, Result, SqlConnection } from './sql-connection.js';

/** What a statement changed, and the result that it would have had without capture. */
export interface WriteResult {
  result: Result;
  changes: RowChange[];
}

/** A statement that is rewritten already, and takes the values of its placeholders. */
export type RewrittenWrite = (connection: SqlConnection, values: unknown[]) => Promise<WriteResult>;

/** One call of `clear()`, and the steps from which a database can build it. */
export interface ClearOperation {
  table: Table;
  cascade: boolean;
  /** The transaction was open already, so its snapshot may be old. */
  inCallersTransaction: boolean;
  /** Runs the statement that TypeORM would have run. */
  truncate(): Promise<void>;
  /** Deletes every row, and records that. */
  deleteAll(preamble?: Sql): Promise<void>;
  /** Runs work in a transaction, and records the changes that it returns. */
  record(work: (connection: SqlConnection) => Promise<RowChange[]>): Promise<void>;
}

/** Runs the application's writes in a form that also returns the old and new rows. */
export abstract class RowWriter {
  protected readonly maxKeysPerStatement: number = Infinity;

  constructor(protected readonly images: RowImages) {}

  abstract insert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<WriteResult>;

  abstract update(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
  ): Promise<WriteResult>;

  /** A statement in a form that does not differ by its values, if it has one. */
  generalFormOf?(table: Table, query: Query): Query | undefined;

  /** Undefined unless the statement is a plain one. Its placeholders are text, and it has no values. */
  rewriteOnce?(
    connection: SqlConnection,
    table: Table,
    template: ParsedStatement,
  ): RewrittenWrite | undefined;

  abstract clear(connection: SqlConnection, clearing: ClearOperation): Promise<void>;

  async delete(
    connection: SqlConnection,
    table: Table,
    statement: DeleteStatement,
  ): Promise<WriteResult> {
    const result = await connection.write(this.deleteReturning(table, statement));
    const changes = this.images.deleted(table, result.records);
    return { result: asRequested(result, statement), changes };
  }

  /** Runs a write on these rows in chunks, under a savepoint so that it stays atomic. */
  async inParts(
    connection: SqlConnection,
    rows: Row[],
    write: (some: Row[]) => Promise<WriteResult>,
    size = this.maxKeysPerStatement,
  ): Promise<WriteResult> {
    if (rows.length <= size) return write(rows);
    return connection.withSavepoint('parts', async () => {
      const parts: WriteResult[] = [];
      for (const some of chunksOf(rows, size)) parts.push(await write(some));
      const records = parts.flatMap(({ result }) => result.records);
      const counts = parts.flatMap(({ result }) => result.affected ?? []);
      const affected = counts.length > 0 ? counts.reduce((sum, count) => sum + count) : undefined;
      return {
        result: { raw: records, records, affected },
        changes: parts.flatMap(({ changes }) => changes),
      };
    });
  }

  protected deleteReturning(table: Table, statement: DeleteStatement): Sql {
    const returning = returningClause(statement, this.images.selectList(table, 'old'));
    return sql`${toSql(statement.preamble)}DELETE FROM ${table.sql}
      ${whereOf(statement)}${this.endingOfDelete(returning, orderOf(statement))}`;
  }

  protected endingOfDelete(returning: Sql, order: Sql): Sql {
    return sql`${returning}${order}`;
  }
}
