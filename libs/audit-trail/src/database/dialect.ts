import type { DataSource, QueryRunner } from 'typeorm';
import type { Json } from '../entry/json.js';
import { clause, join, NOTHING, raw, sql, type Sql } from '../sql/sql.js';
import {
  orderOf,
  whereOf,
  type Assignment,
  type DeleteStatement,
  type InsertStatement,
  type RowSelection,
  type UpdateStatement,
} from '../sql/statement.js';
import { toSql, type Syntax } from '../sql/tokens.js';
import type { Column, Zone } from '../metadata/column.js';
import { fixedZone } from '../metadata/instants.js';
import { toCell } from '../metadata/recorded.js';
import {
  cellsOf,
  mayBeAbsent,
  type Cell,
  type Row,
  type RowChange,
  type Table,
} from '../metadata/table.js';
import { isRestricted, type Access, type Introspection } from './introspection.js';
import { SqlConnection, type Result, type ResultRow } from './sql-connection.js';
import type { Storage } from './storage.js';

/** What a statement changed, and the result that it would have had without capture. */
export interface Written {
  result: Result;
  changes: RowChange[];
}

/**
 * `write` is for changing a row, and `update` for deleting it or changing its key as well.
 * `cascade` is as strong as `write`, for a row that a foreign key changes whatever the role may do.
 */
export type Lock = 'none' | 'share' | 'write' | 'cascade' | 'update';

/**
 * What a failed statement leaves of its transaction. An aborted one can only be rolled back. It is
 * unknown after a timeout in the client, or a lost connection: the server may still run the statement.
 */
export type Aftermath = 'open' | 'aborted' | 'ended' | 'unknown';

/** The steps of which a database's way to clear a table is made. */
export interface Clearing {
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

/** Which of a statement's two images of a row is meant. */
export type Label = 'old' | 'new';

/** A select list with a whole row, and the names under which that comes back. */
export interface Image {
  list: Sql;
  aliases: string[];
}

/** The prefix of every name that capture adds to a statement. */
export const OURS = 'audit_trail_';

const KEYS_PER_READ = 500;

/** How one kind of database is asked for the rows that a statement changes. */
export abstract class Dialect {
  abstract readonly syntax: Syntax;
  abstract readonly storage: Storage;
  abstract readonly introspection: Introspection;
  abstract readonly begin: string;
  /** Writers run side by side, and lock rows. Otherwise one at a time has the whole database. */
  readonly locksRows: boolean = true;
  /** Each query runner has a connection of its own. Otherwise all requests share one runner. */
  readonly isPooled: boolean = true;
  /** A savepoint outside a transaction begins one, and its release commits that. */
  readonly beginsAtSavepoint: boolean = false;
  /** A time with more digits than its column keeps is rounded, and not cut. */
  readonly roundsTimes: boolean = false;
  /** What an INSERT says before VALUES so that a generated key takes the given value. */
  readonly keepingKeys: Sql = NOTHING;
  protected readonly maxKeysPerStatement: number = Infinity;
  /** How the driver reads times, which `prepare` finds out. */
  protected driverZone = fixedZone('Z');
  readonly zone: Zone = (wallTime, column) => this.driverZone(wallTime, column);
  private readonly images = new WeakMap<Table, Record<Label, Image>>();
  private tablesWithKnownColumns = new WeakSet<Table>();
  private readonly accesses = new WeakMap<SqlConnection, Map<Table, Access>>();

  constructor(protected readonly dataSource: DataSource) {}

  /** Checks the server, and readies the connection for capture. */
  abstract prepare(runner: QueryRunner): Promise<void>;

  abstract insert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<Written>;

  abstract update(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
  ): Promise<Written>;

  abstract clear(connection: SqlConnection, clearing: Clearing): Promise<void>;

  /** `isControl` says that the statement was to begin or end a transaction or a savepoint. */
  abstract aftermathOf(error: unknown, runner: QueryRunner, isControl: boolean): Promise<Aftermath>;
  /** Closes one of the driver's connections at once, so that the pool never hands it out again. */
  destroy?(driverConnection: object): void;

  /** Whether a statement failed over a constraint, and left the rest of its transaction standing. */
  abstract isViolation(error: object): boolean;

  /** Whether an insert may have failed only because another transaction made the same one. */
  abstract isRace(error: object): boolean;

  /** Whether a statement commits the open transaction as a side effect. */
  abstract commitsImplicitly(text: string): boolean;

  /** A condition that holds for the rows with any of these tuples in these columns. */
  abstract among(table: Table, columns: readonly Column[], tuples: readonly Row[]): Sql;

  /** A cell as a value to compare with its column, or to assign to it. */
  abstract literal(column: Column, cell: Cell): Sql;

  /** A key as text that can be compared with a text column. */
  abstract asText(expression: string): string;

  /** How many digits of a second a column keeps of the application's times, or of the database's. */
  abstract timeDigits(column: Column, isByDatabase: boolean): number;

  /** An expression that reads a column exactly, whatever the driver's type parsers do. */
  protected abstract exactly(column: Column, name: string): string;

  protected abstract lockClause(lock: Lock): string;

  /** A value in the form that entries hold, as text that the database reads back into a column. */
  inputOf(column: Column, value: Json): Cell {
    return toCell(column, value);
  }

  /** The same as a value to assign. */
  assignable(column: Column, value: Json): Sql {
    return this.literal(column, this.inputOf(column, value));
  }

  /** Whether the session cuts a value to fit its column, instead of refusing it. */
  truncatesValues?(): boolean;

  /** Whether a column can be compared with this text, where some texts are an error. */
  canCompare?(column: Column, cell: string): boolean;

  /** A condition that holds for these rows, by their keys. */
  amongRows(table: Table, rows: readonly Row[]): Sql {
    return this.among(
      table,
      table.key,
      rows.map((row) => cellsOf(row, table.key)),
    );
  }

  connectionOf(runner: QueryRunner): SqlConnection {
    return new SqlConnection(runner, this.syntax.placeholders);
  }

  /** Asks what the role can do with these tables, which may differ from one transaction to the next. */
  async accessTo(connection: SqlConnection, tables: Table[]): Promise<Map<Table, Access>> {
    const found =
      (await this.introspection.accessTo?.(connection, tables)) ?? new Map<Table, Access>();
    this.accesses.set(connection, new Map([...(this.accesses.get(connection) ?? []), ...found]));
    return found;
  }

  async hidesRows(connection: SqlConnection, table: Table): Promise<boolean> {
    return (await this.knownAccessTo(connection, table))?.hidesRows ?? false;
  }

  /** Finds out, once, which of the columns that need not exist the table lacks. */
  async findAbsentColumns(connection: SqlConnection, table: Table): Promise<void> {
    if (this.tablesWithKnownColumns.has(table)) return;
    const optional = table.columns.filter((column) => mayBeAbsent(table, column));
    const names =
      optional.length > 0 ? await this.introspection.columnNamesOf(connection, table) : [];
    if (optional.length > 0 && names.length === 0) return;
    for (const column of optional) {
      column.isAbsent = !names.some((name) => name.toLowerCase() === column.name.toLowerCase());
    }
    this.images.delete(table);
    this.tablesWithKnownColumns.add(table);
  }

  /** A migration may have changed the tables. */
  forgetAbsentColumns(): void {
    this.tablesWithKnownColumns = new WeakSet();
  }

  async delete(
    connection: SqlConnection,
    table: Table,
    statement: DeleteStatement,
  ): Promise<Written> {
    const returning = this.returning(statement, this.image(table, 'old'));
    const result = await connection.write(sql`${toSql(statement.preamble)}DELETE FROM ${table.sql}
      ${whereOf(statement)}${this.endingOfDelete(returning, orderOf(statement))}`);
    const changes = this.deleted(table, result.records);
    return { result: this.asRequested(result, statement), changes };
  }

  /** Runs a statement that is tied to these rows in as many parts as it takes, as if in one. */
  async inParts(
    connection: SqlConnection,
    rows: Row[],
    write: (some: Row[]) => Promise<Written>,
    size = this.maxKeysPerStatement,
  ): Promise<Written> {
    if (rows.length <= size) return write(rows);
    return connection.withSavepoint('parts', async () => {
      const parts: Written[] = [];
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

  /** Checks now the constraints that would be checked at the commit, where that can be asked for. */
  checkDeferred?(connection: SqlConnection): Promise<void>;

  /** To be called before a transaction reads what it is going to base a write on. */
  announceWrite?(connection: SqlConnection, table: Table): Promise<void>;

  /** The rows that an UPDATE or DELETE would touch, locked against other writers. */
  async lockTargets(
    connection: SqlConnection,
    table: Table,
    selection: RowSelection,
  ): Promise<Row[]> {
    await this.announceWrite?.(connection, table);
    return this.targets(connection, table, selection, 'update');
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
    await this.announceWrite?.(connection, table);
    const last =
      after && table.key.map((column) => this.literal(column, after[column.index] ?? null));
    const where = clause('WHERE', last && sql`${this.namesOf(table.key)} > (${join(last)})`);
    return this.select(
      connection,
      table,
      sql`${where}${this.inKeyOrder(table)} LIMIT ${raw(String(size))}`,
      'write',
    );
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
      const where = clause('WHERE', this.among(table, columns, some));
      // Writers that lock several rows in one order cannot deadlock over them.
      const ending = lock === 'write' ? sql`${where}${this.inKeyOrder(table)}` : where;
      const select = (hint: Sql) => this.select(connection, table, sql`${hint}${ending}`, lock);
      rows.push(
        await (lock === 'none'
          ? select(NOTHING)
          : this.usingIndex(connection, table, columns, select)),
      );
    }
    return rows.flat();
  }

  /** Runs a statement that locks rows by these columns, with any hint that the database needs. */
  protected usingIndex<T>(
    _link: SqlConnection,
    _table: Table,
    _columns: readonly Column[],
    run: (hint: Sql) => Promise<T>,
  ): Promise<T> {
    return run(NOTHING);
  }

  protected endingOfDelete(returning: Sql, order: Sql): Sql {
    return sql`${returning}${order}`;
  }

  protected async select(
    connection: SqlConnection,
    table: Table,
    ending: Sql,
    lock: Lock,
    preamble = NOTHING,
  ): Promise<Row[]> {
    await this.findAbsentColumns(connection, table);
    const read = async (how: Lock) => {
      const { records } = await connection.run(sql`${preamble}SELECT ${this.image(table, 'old')}
        FROM ${table.sql}${ending}${raw(this.lockClause(how))}`);
      return records.map((record) => this.read(table, 'old', record));
    };
    // A locking read leaves out the rows that the role may not update. Only one that is about to
    // update them can do without those.
    const access =
      lock === 'none' || lock === 'write' ? undefined : await this.knownAccessTo(connection, table);
    if (access?.hidesRows && access.canLock) await read(lock);
    return read(access && isRestricted(access) ? 'none' : lock);
  }

  private async knownAccessTo(
    connection: SqlConnection,
    table: Table,
  ): Promise<Access | undefined> {
    if (!this.introspection.accessTo) return undefined;
    return (
      this.accesses.get(connection)?.get(table) ??
      (await this.accessTo(connection, [table])).get(table)
    );
  }

  nameOf(column: Column, qualifier?: string): string {
    const name = this.dataSource.driver.escape(column.name);
    return qualifier ? `${qualifier}.${name}` : name;
  }

  private inKeyOrder({ key }: Table): Sql {
    return raw(` ORDER BY ${key.map((column) => this.nameOf(column)).join(', ')}`);
  }

  protected namesOf(columns: readonly Column[]): Sql {
    const names = columns.map((column) => this.nameOf(column)).join(', ');
    return raw(columns.length > 1 ? `(${names})` : names);
  }

  protected cellsOf(columns: readonly Column[], qualifier?: string): string[] {
    return columns.map((column) =>
      column.isAbsent ? 'NULL' : this.exactly(column, this.nameOf(column, qualifier)),
    );
  }

  /** A select list with a whole row, which `read` takes back by the same label. */
  protected image(table: Table, label: Label): Sql {
    return this.imagesOf(table)[label].list;
  }

  protected read(table: Table, label: Label, record: ResultRow): Row {
    const { aliases } = this.imagesOf(table)[label];
    return table.columns.map((column, at) => this.toCell(column, record[aliases[at] as string]));
  }

  protected deleted(table: Table, records: ResultRow[]): RowChange[] {
    return records.map((record) => ({ table, before: this.read(table, 'old', record) }));
  }

  protected planImage(table: Table, label: Label): Image {
    const aliases = table.columns.map(({ index }) => OURS + label + index);
    const cells = this.cellsOf(table.columns).map((cell, at) => `${cell} AS ${aliases[at]}`);
    return { list: raw(cells.join(', ')), aliases };
  }

  private imagesOf(table: Table): Record<Label, Image> {
    let images = this.images.get(table);
    if (!images) {
      images = { old: this.planImage(table, 'old'), new: this.planImage(table, 'new') };
      this.images.set(table, images);
    }
    return images;
  }

  protected toCell(_column: Column, value: unknown): Cell {
    if (value === null || value === undefined) return null;
    return Buffer.isBuffer(value) ? value.toString('hex') : `${value as string | number}`;
  }

  protected returning({ returning }: { returning?: Sql }, ...ours: Sql[]): Sql {
    return clause('RETURNING', join(returning ? [returning, ...ours] : ours));
  }

  /** The result without the columns that capture added. */
  protected asRequested(result: Result, { returning }: { returning?: Sql }): Result {
    const records = returning ? result.records.map(withoutOurColumns) : [];
    const affected = returning ? result.affected : result.records.length;
    return Object.assign(result, { records, raw: records, affected });
  }

  /**
   * What an upsert notes as it updates a row: the row, then the key that it is about to get, as
   * far as that is plain to see.
   */
  protected upsertNote(table: Table, set: Assignment[], existing?: string): string[] {
    const nextKey = table.key.map((column) => {
      const value = set.findLast((assignment) => assignsAny([assignment], [column]))?.value;
      if (!value) return this.exactly(column, this.nameOf(column, existing));
      const isExcluded = /^EXCLUDED\./.test(value.render('positional')[0]);
      return isExcluded ? this.exactly(column, this.nameOf(column, 'EXCLUDED')) : 'NULL';
    });
    return [...this.cellsOf(table.columns, existing), ...nextKey];
  }

  /** A trigger that cancels an update leaves its note to the next row, whose key gives it away. */
  protected upserted(table: Table, after: Row, note: unknown[] = []): RowChange {
    const cells = [...table.columns, ...table.key].map((column, at) =>
      this.toCell(column, note[at]),
    );
    const nextKey = cells.splice(table.columns.length);
    const isSameRow = table.key.every(
      ({ index }, at) => (nextKey[at] ?? after[index]) === after[index],
    );
    return { table, before: note.length > 0 && isSameRow ? cells : undefined, after };
  }
}

export function assignsAny(assignments: Assignment[], columns: readonly Column[]): boolean {
  return assignments.some(({ column }) =>
    columns.some(({ name }) => name.toLowerCase() === column.toLowerCase()),
  );
}

export function chunksOf<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}

function withoutOurColumns(record: ResultRow): ResultRow {
  return Object.fromEntries(Object.entries(record).filter(([name]) => !name.startsWith(OURS)));
}
