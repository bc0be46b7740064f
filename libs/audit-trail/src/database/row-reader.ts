import type { Column } from '../metadata/column.js';
import type { Row, Table } from '../metadata/table.js';
import { chunksOf } from '../sql/chunks.js';
import { clause, NOTHING, raw, sql, type Sql } from '../sql/sql.js';
import { orderOf, whereOf, type RowSelection } from '../sql/statement.js';
import { toSql, type Token } from '../sql/tokens.js';
import type { AbsentColumns } from './absent-columns.js';
import { isRestricted } from './introspection.js';
import type { RowImages } from './row-images.js';
import type { SqlConnection } from './sql-connection.js';
import type { Storage } from './storage.js';
import type { Lock, SqlSyntax } from './syntax.js';
import type { TableAccess } from './table-access.js';

const KEYS_PER_READ = 500;

/** What a database needs, beyond a lock clause, to lock the right rows. */
export interface Locking {
  /** Takes the write lock of a database that has no row locks. */
  takeWriteLock?(connection: SqlConnection, table: Sql): Promise<void>;
  /** Rewrites a write's condition so that a SELECT finds the rows that the write would. */
  lockSubqueries?(where: Token[]): Token[];
  /** Runs a statement that locks rows by these columns, with an index hint. */
  withIndexHint?<T>(
    connection: SqlConnection,
    table: Table,
    columns: readonly Column[],
    run: (hint: Sql) => Promise<T>,
  ): Promise<T>;
}

/** Reads and locks whole rows of the application's tables. */
export class RowReader {
  constructor(
    private readonly syntax: SqlSyntax,
    private readonly images: RowImages,
    private readonly absentColumns: AbsentColumns,
    private readonly access: TableAccess,
    private readonly locking: Locking = {},
  ) {}

  /** Call this before a transaction reads the rows that it will base a write on. */
  async prepareToWrite(connection: SqlConnection, table: Table): Promise<void> {
    await this.locking.takeWriteLock?.(connection, table.sql);
  }

  /** The rows that an UPDATE or DELETE would touch, locked against other writers. */
  async lockTargets(
    connection: SqlConnection,
    table: Table,
    selection: RowSelection,
  ): Promise<Row[]> {
    await this.prepareToWrite(connection, table);
    const where = selection.where && this.locking.lockSubqueries?.(selection.where);
    return this.targets(connection, table, where ? { ...selection, where } : selection, 'update');
  }

  targets(
    connection: SqlConnection,
    table: Table,
    selection: RowSelection,
    lock: Lock,
  ): Promise<Row[]> {
    const ending = sql`${whereOf(selection)}${orderOf(selection)}`;
    return this.select(connection, table, ending, lock, toSql(selection.preamble));
  }

  /** The next rows in the order of their keys, locked for writing. */
  async lockPage(
    connection: SqlConnection,
    table: Table,
    after: Row | undefined,
    size: number,
  ): Promise<Row[]> {
    await this.prepareToWrite(connection, table);
    return this.page(connection, table, after, size, 'write');
  }

  /** The next rows in the order of their keys. */
  page(
    connection: SqlConnection,
    table: Table,
    after: Row | undefined,
    size: number,
    lock: Lock = 'none',
  ): Promise<Row[]> {
    const where = clause('WHERE', after && this.syntax.afterRow(table, after));
    const ending = sql`${where}${this.inKeyOrder(table)} LIMIT ${raw(String(size))}`;
    return this.select(connection, table, ending, lock);
  }

  /** Locks the rows with any of these tuples, or returns false if that would have to wait. */
  async tryLock(
    connection: SqlConnection,
    table: Table,
    columns: readonly Column[],
    tuples: readonly Row[],
    storage: Storage,
  ): Promise<boolean> {
    const where = this.syntax.among(table, columns, tuples);
    const lock = raw(this.syntax.lockClause('update'));
    const run = (hint: Sql) =>
      storage.runUnlessLocked(
        connection,
        sql`SELECT 1 FROM ${table.sql}${hint} WHERE ${where}${lock}`,
      );
    return !!(await (this.locking.withIndexHint?.(connection, table, columns, run) ??
      run(NOTHING)));
  }

  /** The rows with any of these tuples in these columns. */
  async find(
    connection: SqlConnection,
    table: Table,
    columns: readonly Column[],
    tuples: readonly Row[],
    lock: Lock,
  ): Promise<Row[]> {
    const rows: Row[][] = [];
    for (const some of chunksOf(tuples, KEYS_PER_READ)) {
      const where = clause('WHERE', this.syntax.among(table, columns, some));
      // Writers that lock several rows in one order cannot deadlock over them.
      const ending = lock === 'write' ? sql`${where}${this.inKeyOrder(table)}` : where;
      const select = (hint: Sql) => this.select(connection, table, sql`${hint}${ending}`, lock);
      rows.push(
        await (lock === 'none' || !this.locking.withIndexHint
          ? select(NOTHING)
          : this.locking.withIndexHint(connection, table, columns, select)),
      );
    }
    return rows.flat();
  }

  /** `ending` is all that follows the table name, up to the lock clause. */
  async select(
    connection: SqlConnection,
    table: Table,
    ending: Sql,
    lock: Lock,
    preamble = NOTHING,
  ): Promise<Row[]> {
    await this.absentColumns.detect(connection, table);
    const read = async (how: Lock) => {
      const { records } =
        await connection.run(sql`${preamble}SELECT ${this.images.selectList(table, 'old')}
        FROM ${table.sql}${ending}${raw(this.syntax.lockClause(how))}`);
      return records.map((record) => this.images.read(table, 'old', record));
    };
    // A locking read leaves out the rows that the role may not update. That is harmless only
    // for a `write` lock, whose UPDATE would leave them out too.
    const access =
      lock === 'none' || lock === 'write' ? undefined : await this.access.of(connection, table);
    if (access?.hidesRows && access.canLock) await read(lock);
    return read(access && isRestricted(access) ? 'none' : lock);
  }

  private inKeyOrder({ key }: Table): Sql {
    return raw(` ORDER BY ${key.map((column) => this.syntax.nameOf(column)).join(', ')}`);
  }
}
