import type { Table } from '../../metadata/table.js';
import { clause, sql } from '../../sql/sql.js';
import {
  orderOf,
  whereOf,
  type DeleteStatement,
  type InsertStatement,
  type UpdateStatement,
} from '../../sql/statement.js';
import { toSql } from '../../sql/tokens.js';
import { asRequested, returningClause } from '../returning.js';
import type { RowImages } from '../row-images.js';
import { RowWriter, type ClearOperation, type WriteResult } from '../row-writer.js';
import type { SqlConnection } from '../sql-connection.js';
import { upsertChange, upsertNote } from '../upsert-note.js';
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

  async insert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<WriteResult> {
    const { head, assignments, where } = statement;
    const update =
      assignments.length > 0
        ? noting(upsertNote(this.images, table, assignments), assignments)
        : undefined;
    const { result, noteOf } = await this.notes.write(
      connection,
      sql`${head}${clause('DO UPDATE SET', update)}${clause('WHERE', where)}
        ${returningClause(statement, this.images.selectList(table, 'new'), TAKE_NOTE)}`,
    );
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

  update(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
  ): Promise<WriteResult> {
    return this.virtualTables.write(connection, table, statement, () =>
      this.updateReturning(connection, table, statement),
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

  private async updateReturning(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
  ): Promise<WriteResult> {
    const { result, noteOf } = await this.notes.write(
      connection,
      sql`${toSql(statement.preamble)}UPDATE ${table.sql}
        SET ${noting(this.images.expressionsOf(table.columns), statement.assignments)}${whereOf(statement)}
        ${returningClause(statement, this.images.selectList(table, 'new'), TAKE_NOTE)}${orderOf(statement)}`,
    );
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
