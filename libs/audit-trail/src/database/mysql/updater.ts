import { AuditTrailError, keyNotUnique } from '../../errors/audit-trail.error.js';
import { isInRowImage } from '../../metadata/column.js';
import {
  cellsOf,
  fingerprint,
  type Row,
  type RowChange,
  type Table,
} from '../../metadata/table.js';
import { clause, sql } from '../../sql/sql.js';
import { setList, type UpdateStatement } from '../../sql/statement.js';
import { toSql } from '../../sql/tokens.js';
import type { RowImages } from '../row-images.js';
import type { RowReader } from '../row-reader.js';
import type { WriteResult } from '../row-writer.js';
import type { Result, SqlConnection } from '../sql-connection.js';
import type { SqlSyntax } from '../syntax.js';
import type { InnoDbLocking } from './locking.js';
import type { MysqlSettings } from './settings.js';
import { clearingNote, noting, notingAssigned, takingNote } from './user-variables.js';

/** An updated row could not be read again. */
export class RowLostError extends AuditTrailError {}

/** UPDATE has no RETURNING, so this updates locked rows by their keys and then reads them again. */
export class MysqlUpdater {
  constructor(
    private readonly images: RowImages,
    private readonly syntax: SqlSyntax,
    private readonly rows: RowReader,
    private readonly locking: InnoDbLocking,
    private readonly settings: MysqlSettings,
  ) {}

  /** Updates rows whose keys stay the same. */
  async updateRows(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
    rows: Row[],
  ): Promise<WriteResult> {
    const keys = rows.map((row) => cellsOf(row, table.key));
    const result = await this.updateByKeys(connection, table, statement, keys);
    // Under REPEATABLE READ, a plain read of a row that did not change gives an older version.
    const updated = await this.rows.find(connection, table, table.key, keys, 'update');
    const byKey = new Map(updated.map((row) => [fingerprint(row, table.key), row]));
    if (byKey.size < updated.length) throw keyNotUnique(table.name);
    const changes = rows.map((row) => paired(table, row, byKey.get(fingerprint(row, table.key))));
    return { result, changes };
  }

  /**
   * Updates one row, and follows it to its new key. `noted` are the columns to save during the
   * update: if those are all, they stand in for a row that has left its view.
   */
  async updateKey(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
    before: Row,
    noted = table.key,
  ): Promise<WriteResult> {
    // Unless they are simultaneous, assignments run from left to right, and the last sees the new key.
    const [assignments, cells] = this.settings.modes.includes('SIMULTANEOUS_ASSIGNMENT')
      ? notingAssigned(noted, statement.assignments, before)
      : [
          [
            ...statement.assignments,
            noting(this.images, table, connection.quotedNameOf(table.location), noted),
          ],
        ];
    const result = await this.updateByKeys(connection, table, { ...statement, assignments }, [
      cellsOf(before, table.key),
    ]);

    const { records } = await connection.run(sql`SELECT ${takingNote(noted, cells)}`);
    const note = this.images.read(table, 'old', records[0] ?? {});
    const newKey = cellsOf(note, table.key);
    const [after, ...twins] = await this.rows.find(
      connection,
      table,
      table.key,
      [newKey],
      'update',
    );
    if (twins.length > 0) throw keyNotUnique(table.name);
    return {
      result,
      changes: [paired(table, before, after ?? (noted === table.key ? undefined : note))],
    };
  }

  /** Updates one row of a view, which the view's condition may hide afterwards. */
  async updateLeaving(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
    before: Row,
  ): Promise<WriteResult> {
    const columns = table.columns.filter(isInRowImage);
    await connection.run(clearingNote(columns));
    try {
      return await this.updateKey(connection, table, statement, before, columns);
    } finally {
      await connection.run(clearingNote(columns)).catch(() => undefined);
    }
  }

  private updateByKeys(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
    keys: Row[],
  ): Promise<Result> {
    const { preamble, assignments, returning, orderBy } = statement;
    return this.locking.withIndexHint(connection, table, table.key, (hint) =>
      connection.write(sql`${toSql(preamble)}UPDATE ${table.sql}${hint} SET ${setList(assignments)}
        WHERE ${this.syntax.among(table, table.key, keys)}
        ${clause('RETURNING', returning)}${clause('ORDER BY', orderBy)}`),
    );
  }
}

function paired(table: Table, before: Row, after: Row | undefined): RowChange {
  if (after) return { table, before, after };
  throw new RowLostError(
    `An updated row of ${table.name} cannot be found by its key. If a trigger changes keys, ` +
      'run the write inside AuditContext.withoutAuditing().',
  );
}
