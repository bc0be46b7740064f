import type { Table } from '../../metadata/table.js';
import { clause, RenderedSql, sql, type Sql } from '../../sql/sql.js';
import {
  orderOf,
  whereOf,
  type DeleteStatement,
  type InsertStatement,
  type ParsedStatement,
  type UpdateStatement,
} from '../../sql/statement.js';
import { textOf, toSql } from '../../sql/tokens.js';
import { findsByKey } from '../plain-statements.js';
import { asRequested, returningClause } from '../returning.js';
import type { RowImages } from '../row-images.js';
import {
  RowWriter,
  type ClearOperation,
  type RewrittenWrite,
  type WriteResult,
} from '../row-writer.js';
import type { Query, SqlConnection } from '../sql-connection.js';
import { upsertChange, upsertNote } from '../upsert-note.js';
import { BOUND_INTEGER, withBoundIntegers } from './inlined-numbers.js';
import type { LastRowid } from './last-rowid.js';
import { noting, TAKE_NOTE, type OldRowNotes } from './old-row-notes.js';
import type { VirtualTables } from './virtual-tables.js';

/** SQLite gives the new rows through RETURNING, and the old rows through `OldRowNotes`. */
export class SqliteRowWriter extends RowWriter {
  constructor(
    images: RowImages,
    private readonly notes: OldRowNotes,
    private readonly lastRowid: LastRowid,
    private readonly virtualTables: VirtualTables,
  ) {
    super(images);
  }

  insert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<WriteResult> {
    return this.runInsert(connection, table, statement, this.insertReturning(table, statement));
  }

  update(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
  ): Promise<WriteResult> {
    return this.virtualTables.write(connection, table, statement, () =>
      this.runUpdate(connection, table, statement, this.updateReturning(table, statement)),
    );
  }

  override delete(
    connection: SqlConnection,
    table: Table,
    statement: DeleteStatement,
  ): Promise<WriteResult> {
    return this.virtualTables.write(connection, table, statement, () =>
      super.delete(connection, table, statement),
    );
  }

  override generalFormOf(table: Table, query: Query): Query | undefined {
    const hasReturning =
      query.text.startsWith('INSERT') || this.virtualTables.isKnownToBeOrdinary(table);
    return hasReturning ? withBoundIntegers(query) : undefined;
  }

  /** Any other condition than a key may need its numbers to find a partial index. */
  override rewriteOnce(
    first: SqlConnection,
    table: Table,
    template: ParsedStatement,
  ): RewrittenWrite | undefined {
    if (template.verb === 'insert') {
      const [text] = first.render(this.insertReturning(table, template));
      return (connection, values) =>
        this.runInsert(connection, table, template, new RenderedSql(text, values));
    }
    const condition = textOf(template.where ?? []).replaceAll(BOUND_INTEGER, '?');
    if (template.verb === 'delete' || !findsByKey(this.images.syntax, table, condition))
      return undefined;
    const [text] = first.render(this.updateReturning(table, template));
    return (connection, values) =>
      this.runUpdate(connection, table, template, new RenderedSql(text, values));
  }

  private insertReturning(table: Table, statement: InsertStatement): Sql {
    const { head, assignments, where } = statement;
    const update =
      assignments.length > 0
        ? noting(upsertNote(this.images, table, assignments), assignments)
        : undefined;
    return sql`${head}${clause('DO UPDATE SET', update)}${clause('WHERE', where)}
      ${returningClause(statement, this.images.selectList(table, 'new'), TAKE_NOTE)}`;
  }

  private async runInsert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
    rewritten: Sql,
  ): Promise<WriteResult> {
    const { result, noteOf } = await this.notes.write(connection, rewritten);
    const changes = result.records.map((record) =>
      upsertChange(this.images, table, this.images.read(table, 'new', record), noteOf(record)),
    );
    const requested = asRequested(result, statement);
    const rowid = this.lastRowid.read();
    return {
      result: Object.assign(requested, { raw: rowid }),
      changes: await this.virtualTables.withGeneratedKeys(connection, table, changes, rowid),
    };
  }

  private updateReturning(table: Table, statement: UpdateStatement): Sql {
    return sql`${toSql(statement.preamble)}UPDATE ${table.sql}
      SET ${noting(this.images.expressionsOf(table.columns), statement.assignments)}${whereOf(statement)}
      ${returningClause(statement, this.images.selectList(table, 'new'), TAKE_NOTE)}${orderOf(statement)}`;
  }

  private async runUpdate(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
    rewritten: Sql,
  ): Promise<WriteResult> {
    const { result, noteOf } = await this.notes.write(connection, rewritten);
    const changes = result.records.map((record) => ({
      table,
      before: table.columns.map((column) =>
        this.images.cells.parse(column, noteOf(record)?.[column.index]),
      ),
      after: this.images.read(table, 'new', record),
    }));
    return { result: asRequested(result, statement), changes };
  }

  clear(_connection: SqlConnection, clearing: ClearOperation): Promise<void> {
    // TypeORM refuses to cascade on SQLite, with its own error.
    return clearing.table.affectsCaptured && !clearing.cascade
      ? clearing.deleteAll()
      : clearing.truncate();
  }
}
