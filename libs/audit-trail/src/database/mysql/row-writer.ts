import type { Driver } from 'typeorm';
import { isInRowImage } from '../../metadata/column.js';
import { differIn, type Row, type Table } from '../../metadata/table.js';
import { raw, sql, type Sql } from '../../sql/sql.js';
import {
  assignsAny,
  setList,
  type InsertStatement,
  type UpdateStatement,
} from '../../sql/statement.js';
import { PREFIX } from '../prefix.js';
import { asRequested, returningClause } from '../returning.js';
import type { RowImages } from '../row-images.js';
import type { RowReader } from '../row-reader.js';
import { RowWriter, type ClearOperation, type WriteResult } from '../row-writer.js';
import type { SqlConnection } from '../sql-connection.js';
import { insertHeader } from './insert-header.js';
import { ACCESS_DENIED, type MysqlIntrospection } from './introspection.js';
import { withoutColumnList } from './positional-insert.js';
import { RowLostError, type MysqlUpdater } from './updater.js';
import { clearingNote, noting, notingDigest, takingNote } from './user-variables.js';

const WRONG_VALUE_COUNT = 1136;

/**
 * MariaDB has RETURNING on INSERT and DELETE only. An UPDATE is therefore restricted to rows that
 * were locked and read first, and an upsert saves the old row in user variables.
 */
export class MariaDbRowWriter extends RowWriter {
  /** Well within `max_allowed_packet`. */
  protected override readonly maxKeysPerStatement = 10_000;

  constructor(
    images: RowImages,
    private readonly driver: Driver,
    private readonly rows: RowReader,
    private readonly updater: MysqlUpdater,
    private readonly introspection: MysqlIntrospection,
  ) {
    super(images);
  }

  /** If the role may not read a column that it inserts, the insert runs without a column list. */
  async insert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<WriteResult> {
    const { introspection, images } = this;
    try {
      return await this.insertReturning(connection, table, statement);
    } catch (error) {
      // The application's own RETURNING is denied unaudited too.
      if (statement.returning || !introspection.lackingForRead(error as object)) throw error;
      const names = await introspection.insertedColumnsOf(connection, table).catch(() => []);
      const head = withoutColumnList(statement.head, names, images.syntax.lexical);
      if (!head) throw error;
      return this.insertReturning(connection, table, { ...statement, head }).catch(
        (second: unknown) => {
          throw isAboutColumnList(second as object) ? error : second;
        },
      );
    }
  }

  private async insertReturning(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<WriteResult> {
    const { head, assignments } = statement;
    const image = this.images.selectList(table, 'new');
    const result =
      assignments.length === 0
        ? await connection.write(sql`${head}${returningClause(statement, image)}`)
        : await this.upsert(connection, table, statement, image);

    const changes = result.records.map((record) => {
      const before = Number(record[`${PREFIX}noted`])
        ? this.images.read(table, 'old', record)
        : undefined;
      return { table, before, after: this.images.read(table, 'new', record) };
    });
    const written = changes.filter(
      ({ before, after }, at) =>
        !before ||
        differIn(table.columns, before, after) ||
        Number(result.records[at]?.[`${PREFIX}rewritten`]),
    );
    const requested = asRequested(result, statement);
    if (statement.returning) return { result: requested, changes };
    const header = await insertHeader(connection, table, changes.length, written);
    return {
      result: Object.assign(requested, { raw: header, affected: header.affectedRows }),
      changes,
    };
  }

  async update(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
  ): Promise<WriteResult> {
    const targets = await this.rows.lockTargets(connection, table, statement);
    // A row whose key changes can be followed only if it is updated alone.
    const changesKey = assignsAny(statement.assignments, table.key);
    const update = (rows: Row[]) =>
      changesKey && rows[0]
        ? this.updater.updateKey(connection, table, statement, rows[0])
        : this.updater.updateRows(connection, table, statement, rows);
    const updateAll = () => this.inParts(connection, targets, update, changesKey ? 1 : undefined);
    if (!this.introspection.isView(table)) return updateAll();

    return connection.withSavepoint('view', updateAll).catch((error: unknown) => {
      if (!(error instanceof RowLostError)) throw error;
      const updateOne = ([row = []]: Row[]) =>
        this.updater.updateLeaving(connection, table, statement, row);
      return this.inParts(connection, targets, updateOne, 1);
    });
  }

  /** TRUNCATE cannot share a transaction with its entries, so the rows are deleted instead. */
  async clear(connection: SqlConnection, clearing: ClearOperation): Promise<void> {
    const { table, cascade } = clearing;
    if (!table.affectsCaptured || cascade || (await this.refusesTruncate(connection, table))) {
      return clearing.truncate();
    }
    // Like TRUNCATE, the DELETE ignores a table's references to itself.
    await clearing.deleteAll(raw('SET STATEMENT foreign_key_checks = 0 FOR '));
    await connection.run(sql`ALTER TABLE ${table.sql} AUTO_INCREMENT = 1`);
  }

  protected override endingOfDelete(returning: Sql, order: Sql): Sql {
    return sql`${order}${returning}`;
  }

  private async upsert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
    image: Sql,
  ) {
    const { columns } = table;
    const note = noting(this.images, table, connection.quotedNameOf(table.location), columns);
    const [assignments, notes] = [[note], [takingNote(columns)]];
    const unread = statement.assignments
      .filter((assignment) => !assignsAny([assignment], columns.filter(isInRowImage)))
      .map(
        ({ column }) => `${connection.quotedNameOf(table.location)}.${this.driver.escape(column)}`,
      );
    if (unread.length > 0) {
      const [assignment, comparison] = notingDigest(note.column, unread);
      assignments.push(assignment);
      notes.push(comparison);
    }
    assignments.push(...statement.assignments);
    await connection.run(clearingNote(columns));
    try {
      return await connection.write(sql`${statement.head}ON DUPLICATE KEY UPDATE
        ${setList(assignments)}${returningClause(statement, image, ...notes)}`);
    } finally {
      // A lost connection has no variables left to clear, and must not hide the statement's error.
      await connection.run(clearingNote(columns)).catch(() => undefined);
    }
  }

  private async refusesTruncate(connection: SqlConnection, table: Table): Promise<boolean> {
    const { database, tableName } = this.driver.parseTableName(connection.pathOf(table.location));
    const { records } =
      await connection.run(sql`SELECT 1 FROM information_schema.REFERENTIAL_CONSTRAINTS
      WHERE @@foreign_key_checks AND UNIQUE_CONSTRAINT_SCHEMA = COALESCE(${database}, DATABASE())
      AND BINARY REFERENCED_TABLE_NAME = ${tableName}
      AND (CONSTRAINT_SCHEMA, TABLE_NAME) <> (UNIQUE_CONSTRAINT_SCHEMA, REFERENCED_TABLE_NAME)`);
    return records.length > 0;
  }
}

/** The role may not insert into, or even see, every column: the first error says more. */
function isAboutColumnList({ errno = 0 }: { errno?: number }): boolean {
  return [WRONG_VALUE_COUNT, ...ACCESS_DENIED].includes(errno);
}
