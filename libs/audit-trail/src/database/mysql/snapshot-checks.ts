import type { Driver } from 'typeorm';
import type { Column } from '../../metadata/column.js';
import type { Row, Table } from '../../metadata/table.js';
import { NOTHING, raw, sql, type Sql } from '../../sql/sql.js';
import { orderOf, whereOf } from '../../sql/statement.js';
import { toSql } from '../../sql/tokens.js';
import { PREFIX } from '../prefix.js';
import type { LockedRows, SnapshotChecks } from '../snapshot-checks.js';
import type { SqlConnection } from '../sql-connection.js';
import type { SqlSyntax } from '../syntax.js';
import type { MysqlConnection } from './connection.js';
import { followSnapshots, snapshotOn, type DriverConnection } from './driver-connection.js';
import { ACCESS_DENIED } from './introspection.js';
import type { InnoDbLocking } from './locking.js';
import { mysqlCells } from './values.js';

export const RECORD_CHANGED = 1020;

const UNKNOWN_COLUMN = 1054;

/** A digest of each row, by its key as JSON. */
type Digests = Map<string, string>;

/** On a server without `innodb_snapshot_isolation`, such as MySQL, the checks never apply. */
export class MariaDbSnapshotChecks implements SnapshotChecks {
  constructor(
    private readonly driver: Driver,
    private readonly syntax: SqlSyntax,
    private readonly locking: InnoDbLocking,
  ) {}

  /** A session can switch the setting on at any time, so only its existence matters here. */
  async prepare(connection: SqlConnection): Promise<void> {
    const { records } = await connection.runOwn(
      sql`SHOW VARIABLES LIKE 'innodb_snapshot_isolation'`,
    );
    if (records.length > 0) followSnapshots(this.driver);
  }

  async apply(connection: SqlConnection): Promise<boolean> {
    const snapshot = snapshotOn((await connection.runner.connect()) as DriverConnection);
    return snapshot?.checks(connection) ?? false;
  }

  async without<T>(connection: MysqlConnection, work: () => Promise<T>): Promise<T> {
    const { isSnapshotChecked } = connection;
    connection.isSnapshotChecked = false;
    try {
      return await work();
    } finally {
      connection.isSnapshotChecked = isSnapshotChecked;
    }
  }

  async apart<T>(connection: SqlConnection, work: () => Promise<T>): Promise<T> {
    const snapshot = snapshotOn((await connection.runner.connect()) as DriverConnection);
    return snapshot ? snapshot.apart(work) : work();
  }

  async compare(connection: MysqlConnection, rows: LockedRows, ignored: readonly Column[]) {
    const read = (some: LockedRows) => this.digestsOf(connection, some, ignored);
    const old = await read({ ...rows, lock: 'none' });
    const tuples = [...old.keys()].map((key) => JSON.parse(key) as Row);
    const { table } = rows;
    const known: LockedRows = { table, which: { columns: table.key, tuples }, lock: 'update' };
    const current = await this.without(connection, () => read(rows.lock === 'none' ? known : rows));
    return [...new Set([...old.keys(), ...current.keys()])].map((key) => ({
      key: JSON.parse(key) as Row,
      hasChanged: old.get(key) !== current.get(key),
    }));
  }

  async fail(connection: SqlConnection, table: Table): Promise<void> {
    const { tableName } = this.driver.parseTableName(connection.pathOf(table.location));
    const message = `Record has changed since last read in table '${tableName}'; try restarting transaction`;
    await connection.runOwn(sql`BEGIN NOT ATOMIC ROLLBACK;
      SIGNAL SQLSTATE 'HY000' SET MYSQL_ERRNO = ${RECORD_CHANGED}, MESSAGE_TEXT = ${message}; END`);
  }

  private async digestsOf(
    connection: SqlConnection,
    { table, which, lock }: LockedRows,
    ignored: readonly Column[],
  ): Promise<Digests> {
    const keys = table.key.map(
      (column, at) =>
        `${mysqlCells.expression(column, this.syntax.nameOf(column))} AS ${PREFIX}${at}`,
    );
    const list = raw(`${keys.join(', ')}, ${this.digestOf(table, ignored)} AS ${PREFIX}digest`);
    const select = (ending: Sql, preamble = NOTHING) =>
      connection.run(
        sql`${preamble}SELECT ${list} FROM ${table.sql}${ending}${raw(this.syntax.lockClause(lock))}`,
      );
    const reading =
      'tuples' in which
        ? this.locking.withIndexHint(connection, table, which.columns, (hint) =>
            select(sql`${hint} WHERE ${this.syntax.among(table, which.columns, which.tuples)}`),
          )
        : select(sql`${whereOf(which)}${orderOf(which)}`, toSql(which.preamble));
    const { records } = await reading.catch((error: { errno: number }) => {
      // The write itself may not need these columns. Such rows count as unchanged.
      if ([...ACCESS_DENIED, UNKNOWN_COLUMN].includes(error.errno)) return { records: [] };
      throw error;
    });
    return new Map(
      records.map((record) => [
        JSON.stringify(
          table.key.map((column, at) => mysqlCells.parse(column, record[PREFIX + at])),
        ),
        String(record[`${PREFIX}digest`]),
      ]),
    );
  }

  /** Covers the columns that no row image has, too. The server sets some whenever a row changes. */
  private digestOf(table: Table, ignored: readonly Column[]): string {
    const skipped = [...ignored, ...table.columns.filter(({ isAbsent }) => isAbsent)];
    const names = table.entities
      .flatMap(({ columns }) => columns)
      .filter(({ isVirtualProperty, asExpression }) => !isVirtualProperty && !asExpression)
      .filter(({ onUpdate, isUpdateDate }) => !onUpdate || isUpdateDate)
      .map(({ databaseName }) => databaseName)
      .filter((name) => !skipped.some((column) => column.name === name));
    const parts = [...new Set(names)].map(
      (name) => `IFNULL(MD5(${this.driver.escape(name)}), '-')`,
    );
    return `MD5(CONCAT(${parts.join(', ')}))`;
  }
}
