import type { QueryFailedError, QueryRunner } from 'typeorm';
import { AuditTrailError, keyNotUnique } from '../../errors/audit-trail.error.js';
import type { Json } from '../../entry/json.js';
import { clause, raw, sql, type Sql } from '../../sql/sql.js';
import {
  setList,
  type Assignment,
  type InsertStatement,
  type RowSelection,
  type UpdateStatement,
} from '../../sql/statement.js';
import { toSql, type Syntax, type Token } from '../../sql/tokens.js';
import type { Column } from '../../metadata/column.js';
import { decodeUtf8, splitSurrogates } from '../../metadata/surrogates.js';
import {
  cellsOf,
  differIn,
  fingerprint,
  type Cell,
  type Row,
  type RowChange,
  type Table,
} from '../../metadata/table.js';
import {
  assignsAny,
  Dialect,
  OURS,
  type Aftermath,
  type Clearing,
  type Lock,
  type Written,
} from '../dialect.js';
import { mariaDbZone, type MysqlConfig, type TypeCast } from '../driver-zones.js';
import { originOf } from '../error-origin.js';
import type { SqlConnection, Result, ResultRow } from '../sql-connection.js';
import { insertHeader } from './header.js';
import { MariaDbIndexes } from './indexes.js';
import { MariaDbIntrospection } from './introspection.js';
import { MariaDbConnection } from './connection.js';
import { clearingNote, noting, notingAssigned, notingDigest, takingNote } from './notes.js';
import { MariaDbStorage } from './storage.js';
import { cellExpression, isUtf8mb3, shortestSingle, toLiteral } from './values.js';

const SYNTAX: Syntax = {
  placeholders: 'positional',
  quoted: /'[^'\\]*(?:\\[^][^'\\]*)*'|"[^"\\]*(?:\\[^][^"\\]*)*"|`[^`]*`/,
  lineComment: /(?:--(?=\s|$)|#).*/,
};
const SYNTAX_WITHOUT_ESCAPES: Syntax = { ...SYNTAX, quoted: /'[^']*'|"[^"]*"|`[^`]*`/ };
const IMPLICIT_COMMIT =
  /^\s*(?:BEGIN(?!\s+NOT)|START\s+TRANSACTION|ALTER|TRUNCATE|RENAME|LOCK\s+TABLES?|(?:CREATE|DROP)(?!\s+(?:OR\s+REPLACE\s+)?TEMPORARY))\b/i;

/**
 * MariaDB has RETURNING on INSERT and DELETE only. An UPDATE is therefore tied to rows that were
 * locked and read first, and an upsert notes the row that it updates in user variables.
 */
export class MariaDb extends Dialect {
  readonly storage = new MariaDbStorage();
  readonly introspection = new MariaDbIntrospection(this.dataSource.driver);
  readonly begin = 'START TRANSACTION';
  /** Well within `max_allowed_packet`. */
  protected override readonly maxKeysPerStatement = 10_000;
  private readonly indexes = new MariaDbIndexes();
  /** What the connections had at boot. */
  private session: { modes: string[]; isUtf8mb3: boolean; typeCast?: TypeCast } = {
    modes: [],
    isUtf8mb3: false,
  };

  get syntax(): Syntax {
    return this.session.modes.includes('NO_BACKSLASH_ESCAPES') ? SYNTAX_WITHOUT_ESCAPES : SYNTAX;
  }

  async prepare(runner: QueryRunner): Promise<void> {
    const { config } = (await runner.connect()) as { config: MysqlConfig };
    this.driverZone = mariaDbZone(config);
    if (typeof config.typeCast === 'function') this.session.typeCast = config.typeCast;

    const { records } = await this.connectionOf(runner).runOwn(
      sql`SELECT VERSION() AS version, @@max_allowed_packet AS packet, @@sql_mode AS modes,
        @@character_set_client AS charset`,
    );
    this.session.modes = String(records[0]?.modes).split(',');
    this.session.isUtf8mb3 = isUtf8mb3(records[0]?.charset);
    const version = String(records[0]?.version);
    const [major = 0, minor = 0] = version.split('.').map(Number);
    const server = /MariaDB/i.test(version) ? 'MariaDB' : 'MySQL';
    if (server === 'MySQL' || major * 100 + minor < 1005) {
      throw new AuditTrailError(
        `${server} ${version} is not supported: capture needs INSERT ... RETURNING, ` +
          'which MariaDB has since 10.5.',
      );
    }
    this.storage.fitTo(Number(records[0]?.packet));
    await this.storage.assertDefaults(this.connectionOf(runner));
  }

  override connectionOf(runner: QueryRunner): SqlConnection {
    return new MariaDbConnection(runner, this.session.typeCast);
  }

  async insert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<Written> {
    const { head, assignments } = statement;
    const image = this.image(table, 'new');
    const result =
      assignments.length === 0
        ? await connection.write(sql`${head}${this.returning(statement, image)}`)
        : await this.upsert(connection, table, statement, image);

    const changes = result.records.map((record) => {
      const before = Number(record[`${OURS}noted`]) ? this.read(table, 'old', record) : undefined;
      return { table, before, after: this.read(table, 'new', record) };
    });
    const written = changes.filter(
      ({ before, after }, at) =>
        !before ||
        differIn(table.columns, before, after) ||
        Number(result.records[at]?.[`${OURS}rewritten`]),
    );
    const requested = this.asRequested(result, statement);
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
  ): Promise<Written> {
    const targets = await this.lockTargets(connection, table, statement);
    // A row whose key changes can be followed only if it is updated alone.
    const rekeys = assignsAny(statement.assignments, table.key);
    const update = (rows: Row[]) =>
      rekeys && rows[0]
        ? this.rekey(connection, table, statement, rows[0])
        : this.updateLocked(connection, table, statement, rows);
    return this.inParts(connection, targets, update, rekeys ? 1 : undefined);
  }

  override lockTargets(
    connection: SqlConnection,
    table: Table,
    selection: RowSelection,
  ): Promise<Row[]> {
    const where = selection.where && lockingSubqueries(selection.where);
    return super.lockTargets(connection, table, { ...selection, where });
  }

  /** TRUNCATE cannot share a transaction with its entries, so the rows are deleted instead. */
  async clear(connection: SqlConnection, clearing: Clearing): Promise<void> {
    const { table, cascade } = clearing;
    if (!table.affectsCaptured || cascade || (await this.refusesTruncate(connection, table))) {
      return clearing.truncate();
    }
    // Like TRUNCATE, this takes no notice of a table's references to itself.
    await clearing.deleteAll(raw('SET STATEMENT foreign_key_checks = 0 FOR '));
    await connection.run(sql`ALTER TABLE ${table.sql} AUTO_INCREMENT = 1`);
  }

  async aftermathOf(error: unknown, runner: QueryRunner, isControl: boolean): Promise<Aftermath> {
    const probe = 'SELECT @@in_transaction AS open';
    const origin = originOf(error, 'sqlState');
    if (origin === 'application') return isControl ? 'unknown' : 'open';
    if (origin === 'connection' || (error as QueryFailedError).query === probe) return 'unknown';
    return runner.query(probe).then(
      ([row]: ResultRow[]) => (Number(row?.open) ? 'open' : 'ended'),
      () => 'unknown',
    );
  }

  /** mysql2's own `destroy()` leaves the socket open until the server has finished the statement. */
  override destroy(connection: { destroy(): void; stream?: { destroy(): void } }): void {
    connection.destroy();
    connection.stream?.destroy();
  }

  isViolation({ sqlState }: { sqlState?: string }): boolean {
    return sqlState?.startsWith('23') ?? false;
  }

  isRace({ code }: { code?: string }): boolean {
    return code === 'ER_DUP_ENTRY' || code === 'ER_LOCK_DEADLOCK';
  }

  commitsImplicitly(text: string): boolean {
    return IMPLICIT_COMMIT.test(text);
  }

  among(_table: Table, columns: readonly Column[], tuples: readonly Row[]): Sql {
    if (tuples.length === 0) return raw('FALSE');
    const [only, ...others] = columns;
    if (only && others.length === 0) {
      const literals = tuples.map(([cell]) => toLiteral(only, cell));
      return raw(`${this.nameOf(only)} IN (${literals.join(', ')})`);
    }
    // With `(a, b) IN (...)`, a write scans the table, and text is not converted to a column's charset.
    const alternatives = tuples.map((tuple) =>
      columns
        .map((column, at) => `${this.nameOf(column)} = ${toLiteral(column, tuple[at])}`)
        .join(' AND '),
    );
    return raw(`(${alternatives.join(' OR ')})`);
  }

  literal(column: Column, cell: Cell): Sql {
    return raw(toLiteral(column, cell));
  }

  override inputOf(column: Column, value: Json): Cell {
    const cell = super.inputOf(column, value);
    return cell && this.session.isUtf8mb3 ? splitSurrogates(cell) : cell;
  }

  /** Unlike CAST, this takes on the collation of the column that it is compared with. */
  asText(expression: string): string {
    return `CONCAT(${expression})`;
  }

  /** TypeORM updates its dates with `CURRENT_TIMESTAMP`, which has whole seconds. */
  timeDigits({ metadata }: Column, isByDatabase: boolean): number {
    return isByDatabase && !metadata.isCreateDate ? 0 : (metadata.precision ?? 0);
  }

  override truncatesValues(): boolean {
    return !this.session.modes.some((mode) => mode.startsWith('STRICT_'));
  }

  protected exactly(column: Column, name: string): string {
    return cellExpression(column, name);
  }

  protected override toCell(column: Column, value: unknown): Cell {
    const isText = Buffer.isBuffer(value) && column.kind !== 'binary';
    const cell = isText ? decodeUtf8(value) : super.toCell(column, value);
    return cell !== null && column.metadata.type === 'float' ? shortestSingle(+cell) : cell;
  }

  protected lockClause(lock: Lock): string {
    if (lock === 'none') return '';
    return lock === 'share' ? ' LOCK IN SHARE MODE' : ' FOR UPDATE';
  }

  protected override usingIndex<T>(
    connection: SqlConnection,
    table: Table,
    columns: readonly Column[],
    run: (hint: Sql) => Promise<T>,
  ): Promise<T> {
    return this.indexes.using(connection, table, columns, run);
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
    const note = this.noting(connection, table, columns);
    const [assignments, notes] = [[note], [takingNote(columns)]];
    const unread = statement.assignments
      .filter((assignment) => !assignsAny([assignment], columns))
      .map(
        ({ column }) =>
          `${connection.quotedNameOf(table.location)}.${this.dataSource.driver.escape(column)}`,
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
        ${setList(assignments)}${this.returning(statement, image, ...notes)}`);
    } finally {
      // If the connection is lost, so is the note, and the statement's own error is the one to tell.
      await connection.run(clearingNote(columns)).catch(() => undefined);
    }
  }

  private async updateLocked(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
    rows: Row[],
  ): Promise<Written> {
    const keys = rows.map((row) => cellsOf(row, table.key));
    const result = await this.updateByKeys(connection, table, statement, keys);
    // Under REPEATABLE READ, a plain read of a row that did not change gives an older version.
    const updated = await this.find(connection, table, table.key, keys, 'update');
    const byKey = new Map(updated.map((row) => [fingerprint(row, table.key), row]));
    if (byKey.size < updated.length) throw keyNotUnique(table.name);
    const changes = rows.map((row) => paired(table, row, byKey.get(fingerprint(row, table.key))));
    return { result, changes };
  }

  private async rekey(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
    before: Row,
  ): Promise<Written> {
    // Unless they are simultaneous, assignments run from left to right, and the last sees the new key.
    const [assignments, cells] = this.session.modes.includes('SIMULTANEOUS_ASSIGNMENT')
      ? notingAssigned(table.key, statement.assignments, before)
      : [[...statement.assignments, this.noting(connection, table, table.key)]];
    const result = await this.updateByKeys(connection, table, { ...statement, assignments }, [
      cellsOf(before, table.key),
    ]);

    const { records } = await connection.run(sql`SELECT ${takingNote(table.key, cells)}`);
    const newKey = cellsOf(this.read(table, 'old', records[0] ?? {}), table.key);
    const [after, ...twins] = await this.find(connection, table, table.key, [newKey], 'update');
    if (twins.length > 0) throw keyNotUnique(table.name);
    return { result, changes: [paired(table, before, after)] };
  }

  private updateByKeys(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
    keys: Row[],
  ): Promise<Result> {
    const { preamble, assignments, returning, orderBy } = statement;
    return this.usingIndex(connection, table, table.key, (hint) =>
      connection.write(sql`${toSql(preamble)}UPDATE ${table.sql}${hint} SET ${setList(assignments)}
        WHERE ${this.among(table, table.key, keys)}
        ${clause('RETURNING', returning)}${clause('ORDER BY', orderBy)}`),
    );
  }

  private noting(connection: SqlConnection, table: Table, columns: Column[]): Assignment {
    const name = connection.quotedNameOf(table.location);
    const [key = ''] = table.key.map((column) => this.nameOf(column, name));
    return noting(key, columns, this.cellsOf(columns, name));
  }

  private async refusesTruncate(connection: SqlConnection, table: Table): Promise<boolean> {
    const { database, tableName } = this.dataSource.driver.parseTableName(
      connection.pathOf(table.location),
    );
    const { records } =
      await connection.run(sql`SELECT 1 FROM information_schema.REFERENTIAL_CONSTRAINTS
      WHERE @@foreign_key_checks AND UNIQUE_CONSTRAINT_SCHEMA = COALESCE(${database}, DATABASE())
      AND BINARY REFERENCED_TABLE_NAME = ${tableName}
      AND (CONSTRAINT_SCHEMA, TABLE_NAME) <> (UNIQUE_CONSTRAINT_SCHEMA, REFERENCED_TABLE_NAME)`);
    return records.length > 0;
  }
}

function paired(table: Table, before: Row, after: Row | undefined): RowChange {
  if (after) return { table, before, after };
  throw new AuditTrailError(
    `An updated row of ${table.name} cannot be found by its key. If a trigger changes keys, ` +
      'run the write inside AuditContext.withoutAuditing().',
  );
}

/** An UPDATE's subqueries see the latest rows. Those of a SELECT do so only if they lock. */
function lockingSubqueries(tokens: Token[]): Token[] {
  const unlocked = new Set<number>();
  return tokens.flatMap((token) => {
    const { keyword, depth } = token;
    if (keyword === 'SELECT') unlocked.add(depth);
    if (keyword === 'FOR UPDATE' || keyword === 'LOCK IN SHARE MODE') unlocked.delete(depth);
    const endsSubquery = keyword === ')' && unlocked.delete(depth + 1);
    return endsSubquery ? [{ part: ' LOCK IN SHARE MODE', depth: depth + 1 }, token] : [token];
  });
}
