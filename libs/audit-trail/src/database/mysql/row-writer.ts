import type { Driver } from 'typeorm';
import { keyNotUnique } from '../../errors/audit-trail.error.js';
import type { Row, Table } from '../../metadata/table.js';
import { clause, raw, sql, type Sql } from '../../sql/sql.js';
import {
  assignsAny,
  type DeleteStatement,
  type InsertStatement,
  type UpdateStatement,
} from '../../sql/statement.js';
import { toSql } from '../../sql/tokens.js';
import { PREFIX } from '../prefix.js';
import type { RowImages } from '../row-images.js';
import type { RowReader } from '../row-reader.js';
import { RowWriter, type ClearOperation, type WriteResult } from '../row-writer.js';
import type { SqlConnection } from '../sql-connection.js';
import type { MysqlConnection } from './connection.js';
import type { MysqlIntrospection } from './introspection.js';
import type { InnoDbLocking } from './locking.js';
import { ReadBackInserter } from './read-back/inserter.js';
import { ReturningInserter } from './returning-inserter.js';
import type { MysqlSettings } from './settings.js';
import { RowLostError, type MysqlUpdater } from './updater.js';

/**
 * MariaDB has RETURNING on INSERT and DELETE only, and MySQL has none. Without it, an UPDATE or a
 * DELETE is restricted to rows that were locked and read first.
 */
export class MysqlRowWriter extends RowWriter {
  /** Well within `max_allowed_packet`, and within the memory in which MySQL plans a list of keys. */
  protected override readonly maxKeysPerStatement = 5_000;
  private readonly returning: ReturningInserter;
  private readonly readBack: ReadBackInserter;

  constructor(
    images: RowImages,
    private readonly driver: Driver,
    private readonly rows: RowReader,
    private readonly updater: MysqlUpdater,
    private readonly introspection: MysqlIntrospection,
    private readonly locking: InnoDbLocking,
    private readonly settings: MysqlSettings,
  ) {
    super(images);
    this.returning = new ReturningInserter(images, driver, introspection);
    this.readBack = new ReadBackInserter(images, driver, rows);
  }

  insert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<WriteResult> {
    const inserter = this.settings.isMariaDb ? this.returning : this.readBack;
    return inserter.insert(connection, table, statement);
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

  override delete(
    connection: SqlConnection,
    table: Table,
    statement: DeleteStatement,
  ): Promise<WriteResult> {
    if (this.settings.isMariaDb) return super.delete(connection, table, statement);
    return this.deleteLocked(connection, table, statement);
  }

  /** TRUNCATE cannot share a transaction with its entries, so the rows are deleted instead. */
  async clear(connection: SqlConnection, clearing: ClearOperation): Promise<void> {
    const { table, cascade } = clearing;
    if (!table.affectsCaptured || cascade || (await this.refusesTruncate(connection, table))) {
      return clearing.truncate();
    }
    // Like TRUNCATE, the DELETE ignores a table's references to itself.
    await this.deleteIgnoringKeys(connection, clearing);
    await connection.run(sql`ALTER TABLE ${table.sql} AUTO_INCREMENT = 1`);
  }

  protected override endingOfDelete(returning: Sql, order: Sql): Sql {
    return sql`${order}${returning}`;
  }

  /** MySQL has no RETURNING, so it deletes the rows that it has locked and read, by their keys. */
  private async deleteLocked(
    connection: SqlConnection,
    table: Table,
    statement: DeleteStatement,
  ): Promise<WriteResult> {
    const targets = await this.rows.lockTargets(connection, table, statement);
    return this.inParts(connection, targets, async (rows) => {
      const where = this.images.syntax.amongRows(table, rows);
      // Only the form for several tables takes an index hint, and that form takes no order.
      const from = (hint: Sql) =>
        statement.orderBy ? sql`FROM ${table.sql}` : sql`${table.sql} FROM ${table.sql}${hint}`;
      const result = await this.locking.withIndexHint(connection, table, table.key, (hint) =>
        connection.write(sql`${toSql(statement.preamble)}DELETE ${from(hint)}
          WHERE ${where}${clause('ORDER BY', statement.orderBy)}`),
      );
      if ((result.affected ?? 0) > rows.length) throw keyNotUnique(table.name);
      return { result, changes: rows.map((before) => ({ table, before })) };
    });
  }

  private async deleteIgnoringKeys(connection: SqlConnection, clearing: ClearOperation) {
    if (this.settings.isMariaDb)
      return clearing.deleteAll(raw('SET STATEMENT foreign_key_checks = 0 FOR '));
    const saved = `@${PREFIX}checks`;
    await connection.run(raw(`SET ${saved} = @@foreign_key_checks, foreign_key_checks = 0`));
    try {
      await clearing.deleteAll();
    } finally {
      await (connection as MysqlConnection).tidy(`SET foreign_key_checks = ${saved}`);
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
