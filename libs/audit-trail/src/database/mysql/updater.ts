import { AuditTrailError, keyNotUnique } from '../../errors/audit-trail.error.js';
import { isInRowImage } from '../../metadata/column.js';
import {
  cellsOf,
  differIn,
  fingerprint,
  type Row,
  type RowChange,
  type Table,
} from '../../metadata/table.js';
import { clause, raw, sql, type Sql } from '../../sql/sql.js';
import { setList, type UpdateStatement } from '../../sql/statement.js';
import { toSql } from '../../sql/tokens.js';
import type { RowImages } from '../row-images.js';
import type { RowReader } from '../row-reader.js';
import type { WriteResult } from '../row-writer.js';
import type { Result, SqlConnection } from '../sql-connection.js';
import type { SqlSyntax } from '../syntax.js';
import type { MysqlConnection } from './connection.js';
import type { InnoDbLocking } from './locking.js';
import type { MysqlSettings } from './settings.js';
import { RECORD_CHANGED } from './snapshot-checks.js';
import {
  clearingNote,
  MERGING_VIEWS,
  noting,
  notingAssigned,
  takingNote,
} from './user-variables.js';

const UPDATE = raw('UPDATE');
const MAX_JOINED_ROWS = 100;
/** The errors that only a write causes: of data, constraints, rollbacks, syntax and signals. */
const STATE_OF_FAILED_WRITE = /^(?:2[23]|4)/;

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
    const isJoinable = rows.length > 0 && rows.length <= MAX_JOINED_ROWS && !statement.returning;
    const [result, joined] = isJoinable
      ? await this.updateAndRead(connection, table, statement, rows)
      : [await this.updateByKeys(connection, table, statement, rows)];
    const updated = joined ?? (await this.readAgain(connection, table, rows));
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
    const verb = this.settings.isMariaDb ? UPDATE : sql`${UPDATE}${MERGING_VIEWS}`;
    const update = { ...statement, assignments };
    const result = await this.updateByKeys(connection, table, update, [before], verb);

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
    rows: Row[],
    verb = UPDATE,
  ): Promise<Result> {
    const where = this.syntax.amongRows(table, rows);
    return this.locking.withIndexHint(connection, table, table.key, (hint) =>
      connection.write(updateOf(table, hint, statement, where, verb)),
    );
  }

  /** Also returns the updated rows, if they can be read in the same round trip. */
  private async updateAndRead(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
    rows: Row[],
  ): Promise<[Result, Row[] | undefined]> {
    const where = this.syntax.amongRows(table, rows);
    const list = this.images.selectList(table, 'old');
    try {
      const [result, records] = await this.locking.withIndexHint(
        connection,
        table,
        table.key,
        (hint) =>
          (connection as MysqlConnection).writeThenRead(
            updateOf(table, hint, statement, where),
            sql`SELECT ${list} FROM ${table.sql}${hint} WHERE ${where} FOR UPDATE`,
          ),
      );
      return [result, records?.map((record) => this.images.read(table, 'old', record))];
    } catch (error) {
      connection.hasWritten ||= await this.hasWrittenDespite(error, connection, table, rows);
      throw error;
    }
  }

  /** A timeout or a KILL can strike the read after the UPDATE, which the server then keeps. */
  private async hasWrittenDespite(
    error: unknown,
    connection: SqlConnection,
    table: Table,
    rows: Row[],
  ): Promise<boolean> {
    const { sqlState, errno } = error as { sqlState?: string; errno?: number };
    if (!sqlState || STATE_OF_FAILED_WRITE.test(sqlState) || errno === RECORD_CHANGED) return false;
    const now = await this.readAgain(connection, table, rows).catch((): Row[] => []);
    return rows.some((row) => now.every((other) => differIn(table.columns, row, other)));
  }

  /** Under REPEATABLE READ, a plain read of a row that did not change gives an older version. */
  private readAgain(connection: SqlConnection, table: Table, rows: Row[]): Promise<Row[]> {
    const keys = rows.map((row) => cellsOf(row, table.key));
    return this.rows.find(connection, table, table.key, keys, 'update');
  }
}

function updateOf(
  table: Table,
  hint: Sql,
  statement: UpdateStatement,
  where: Sql,
  verb = UPDATE,
): Sql {
  const { preamble, assignments, returning, orderBy } = statement;
  return sql`${toSql(preamble)}${verb} ${table.sql}${hint} SET ${setList(assignments)}
    WHERE ${where} ${clause('RETURNING', returning)}${clause('ORDER BY', orderBy)}`;
}

function paired(table: Table, before: Row, after: Row | undefined): RowChange {
  if (after) return { table, before, after };
  throw new RowLostError(
    `An updated row of ${table.name} cannot be found by its key. If a trigger changes keys, ` +
      'run the write inside AuditContext.withoutAuditing().',
  );
}
