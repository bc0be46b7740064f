import { QueryFailedError, type QueryRunner } from 'typeorm';
import { AuditTrailError } from '../entry/audit-trail.error.js';
import { clause, raw, sql, type Sql } from '../sql/sql.js';
import {
  setList,
  type Assignment,
  type InsertStatement,
  type Selection,
  type UpdateStatement,
} from '../sql/statement.js';
import { toSql, type Syntax, type Token } from '../sql/tokens.js';
import type { Column } from '../tables/column.js';
import {
  cellsOf,
  fingerprint,
  type Cell,
  type Row,
  type RowChange,
  type Table,
} from '../tables/table.js';
import {
  assignsAny,
  chunksOf,
  Dialect,
  OURS,
  type Aftermath,
  type Clearing,
  type Lock,
  type Written,
} from './dialect.js';
import type { Link, Result, ResultRow } from './link.js';
import { insertHeader } from './mariadb-header.js';
import { MariaDbStorage } from './mariadb-storage.js';

const KEYS_PER_UPDATE = 50_000;
const NOTED = `@${OURS}noted`;
const SPATIAL = /^(geometry|(multi)?(point|linestring|polygon)|geometrycollection)$/;
const IMPLICIT_COMMIT =
  /^\s*(?:ALTER|TRUNCATE|RENAME|LOCK\s+TABLES?|(?:CREATE|DROP)(?!\s+(?:OR\s+REPLACE\s+)?TEMPORARY))\b/i;

/**
 * MariaDB has RETURNING on INSERT and DELETE only. An UPDATE is therefore tied to rows that were
 * locked and read first, and an upsert notes the row that it updates in user variables.
 */
export class MariaDb extends Dialect {
  readonly syntax: Syntax = {
    placeholders: 'positional',
    quoted: /'[^'\\]*(?:\\[^][^'\\]*)*'|"[^"\\]*(?:\\[^][^"\\]*)*"|`[^`]*`/,
    lineComment: /(?:--(?=\s|$)|#).*/,
  };
  readonly storage = new MariaDbStorage();
  readonly begin = 'START TRANSACTION';

  /** The driver's `timezone` option says what the application means by a stored time. */
  get zone(): string {
    const options = this.dataSource.options as { timezone?: string; extra?: { timezone?: string } };
    const zone = (options.extra?.timezone ?? options.timezone ?? '').replace(' ', '+');
    return /^(Z|[+-]\d\d:\d\d)$/.test(zone) ? zone : '';
  }

  async prepare(runner: QueryRunner): Promise<void> {
    const { records } = await this.linkTo(runner).run(
      sql`SELECT VERSION() AS version, @@max_allowed_packet AS packet`,
    );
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
  }

  async insert(link: Link, table: Table, statement: InsertStatement): Promise<Written> {
    const { head, assignments } = statement;
    const image = this.image(table, 'new');
    const result =
      assignments.length === 0
        ? await link.write(sql`${head}${this.returning(statement, image)}`)
        : await this.upsert(link, table, statement, image);

    const changes = result.records.map((record) => {
      const before = Number(record[`${OURS}noted`]) ? this.read(table, 'old', record) : undefined;
      return { table, before, after: this.read(table, 'new', record) };
    });
    const requested = this.asRequested(result, statement);
    if (statement.returning) return { result: requested, changes };
    const header = await insertHeader(link, table, changes);
    return {
      result: Object.assign(requested, { raw: header, affected: header.affectedRows }),
      changes,
    };
  }

  async update(link: Link, table: Table, statement: UpdateStatement): Promise<Written> {
    const targets = await this.lockTargets(link, table, statement);
    // A row whose key changes can be followed only if it is updated alone.
    const rekeys = assignsAny(statement.assignments, table.key);
    const groups = chunksOf(targets, rekeys ? 1 : KEYS_PER_UPDATE);
    const update = (rows: Row[]) =>
      rekeys && rows[0]
        ? this.rekey(link, table, statement, rows[0])
        : this.updateLocked(link, table, statement, rows);
    if (groups.length <= 1) return update(targets);

    return link.asOneStatement(async () => {
      const parts: Written[] = [];
      for (const rows of groups) parts.push(await update(rows));
      const affected = parts.reduce((sum, { result }) => sum + (result.affected ?? 0), 0);
      const result = { ...parts[0]?.result, affected } as Result;
      return { result, changes: parts.flatMap(({ changes }) => changes) };
    });
  }

  override lockTargets(link: Link, table: Table, selection: Selection): Promise<Row[]> {
    const where = selection.where && lockingSubqueries(selection.where);
    return super.lockTargets(link, table, { ...selection, where });
  }

  /** TRUNCATE cannot share a transaction with its entries, so the rows are deleted instead. */
  async clear(link: Link, clearing: Clearing): Promise<void> {
    const { table, cascade } = clearing;
    if (!table.tracked || cascade || (await this.refusesTruncate(link, table))) {
      return clearing.truncate();
    }
    await clearing.deleteAll();
    await link.run(sql`ALTER TABLE ${table.sql} AUTO_INCREMENT = 1`);
  }

  async aftermathOf(error: unknown, runner: QueryRunner): Promise<Aftermath> {
    const probe = 'SELECT @@in_transaction AS open';
    if (error instanceof QueryFailedError && error.query === probe) return 'ended';
    const rows = (await runner.query(probe).catch(() => [])) as ResultRow[];
    return Number(rows[0]?.open) ? 'open' : 'ended';
  }

  commitsImplicitly(text: string): boolean {
    return IMPLICIT_COMMIT.test(text);
  }

  among(_table: Table, columns: readonly Column[], tuples: readonly Row[]): Sql {
    if (tuples.length === 0) return raw('FALSE');
    const literals = tuples.map((tuple) => {
      const values = columns.map((column, at) => toLiteral(column, tuple[at])).join(', ');
      return columns.length > 1 ? `(${values})` : values;
    });
    return sql`${this.namesOf(columns)} IN (${raw(literals.join(', '))})`;
  }

  literal(column: Column, cell: Cell): Sql {
    return raw(toLiteral(column, cell));
  }

  /** Unlike CAST, this takes on the collation of the column that it is compared with. */
  asText(expression: string): string {
    return `CONCAT(${expression})`;
  }

  protected exactly({ kind, metadata: { type } }: Column, name: string): string {
    if (kind === 'binary') return name;
    if (type === 'bit') return `CAST(${name} + 0 AS CHAR)`;
    // As text, a FLOAT has only six digits.
    if (type === 'float') return `CAST(CAST(${name} AS DOUBLE) AS CHAR)`;
    if (typeof type === 'string' && SPATIAL.test(type)) return `ST_AsText(${name})`;
    return `CAST(${name} AS CHAR)`;
  }

  protected override toCell(column: Column, value: unknown): Cell {
    const cell = super.toCell(column, value);
    return cell !== null && column.metadata.type === 'float' ? shortestSingle(+cell) : cell;
  }

  protected lockClause(lock: Lock): string {
    return { none: '', share: ' LOCK IN SHARE MODE', write: ' FOR UPDATE', update: ' FOR UPDATE' }[
      lock
    ];
  }

  private async upsert(link: Link, table: Table, statement: InsertStatement, image: Sql) {
    const { columns } = table;
    const take = columns.map((column) => `${variableOf(column)} AS ${OURS}old${column.index}`);
    take.push(`${NOTED} AS ${OURS}noted`, `${NOTED} := 0 AS ${OURS}taken`);
    const assignments = [...this.noting(table, columns), ...statement.assignments];

    await this.resetVariables(link, columns);
    const result = await link.write(sql`${statement.head}ON DUPLICATE KEY UPDATE
      ${setList(assignments)}${this.returning(statement, image, raw(take.join(', ')))}`);
    await this.resetVariables(link, columns);
    return result;
  }

  private async updateLocked(
    link: Link,
    table: Table,
    statement: UpdateStatement,
    rows: Row[],
  ): Promise<Written> {
    const keys = rows.map((row) => cellsOf(row, table.key));
    const result = await link.write(this.tied(table, statement, keys));
    // Under REPEATABLE READ, a plain read of a row that did not change gives an older version.
    const updated = await this.find(link, table, table.key, keys, 'update');
    const byKey = new Map(updated.map((row) => [fingerprint(row, table.key), row]));
    const changes = rows.map((row) => paired(table, row, byKey.get(fingerprint(row, table.key))));
    return { result, changes };
  }

  private async rekey(
    link: Link,
    table: Table,
    statement: UpdateStatement,
    before: Row,
  ): Promise<Written> {
    // Assignments run from left to right, so the last one sees the new key.
    const assignments = [...statement.assignments, ...this.noting(table, table.key)];
    const key = cellsOf(before, table.key);
    const result = await link.write(this.tied(table, { ...statement, assignments }, [key]));

    const variables = table.key.map((column) => `${variableOf(column)} AS k${column.index}`);
    const { records } = await link.run(raw(`SELECT ${variables.join(', ')}`));
    const newKey = table.key.map((column) => this.toCell(column, records[0]?.[`k${column.index}`]));
    const [after] = await this.find(link, table, table.key, [newKey], 'update');
    return { result, changes: [paired(table, before, after)] };
  }

  private tied(table: Table, statement: UpdateStatement, keys: Row[]): Sql {
    return sql`${toSql(statement.preamble)}UPDATE ${table.sql} SET ${setList(statement.assignments)}
      WHERE ${this.among(table, table.key, keys)}
      ${clause('RETURNING', statement.returning)}${clause('ORDER BY', statement.orderBy)}`;
  }

  /** An assignment that changes nothing, and copies these columns into variables on the way. */
  private noting(table: Table, columns: Column[]): Assignment[] {
    const [name] = table.sql.render('positional');
    const cells = this.cellsOf(columns, name);
    const copies = columns.map(
      (column, at) => `COALESCE(LENGTH(${variableOf(column)} := ${cells[at]}), 0)`,
    );
    return table.key.slice(0, 1).map((column) => {
      const key = this.nameOf(column, name);
      const value = `IF((${NOTED} := 1) + ${copies.join(' + ')} > 0, ${key}, ${key})`;
      return { column: column.name, target: raw(key), value: raw(value) };
    });
  }

  /** A variable has the type that it had when the statement began. Nor should rows linger there. */
  private async resetVariables(link: Link, columns: Column[]): Promise<void> {
    const resets = columns.map(
      (column) => `${variableOf(column)} = ${column.kind === 'binary' ? "_binary ''" : "''"}`,
    );
    await link.run(raw(`SET ${NOTED} = 0, ${resets.join(', ')}`));
  }

  private async refusesTruncate(link: Link, table: Table): Promise<boolean> {
    const { database, tableName } = this.dataSource.driver.parseTableName(table.path);
    const { records } = await link.run(sql`SELECT 1 FROM information_schema.REFERENTIAL_CONSTRAINTS
      WHERE @@foreign_key_checks AND UNIQUE_CONSTRAINT_SCHEMA = COALESCE(${database}, DATABASE())
      AND BINARY REFERENCED_TABLE_NAME = ${tableName}
      AND (CONSTRAINT_SCHEMA, TABLE_NAME) <> (UNIQUE_CONSTRAINT_SCHEMA, REFERENCED_TABLE_NAME)`);
    return records.length > 0;
  }
}

function variableOf(column: Column): string {
  return `@${OURS}${column.index}`;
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

/** In hexadecimal, a key stays text under every `sql_mode`. */
function toLiteral({ kind }: Column, cell: Cell = null): string {
  if (cell === null) return 'NULL';
  if (kind === 'binary') return `X'${cell}'`;
  const isNumber = ['integer', 'bigint', 'decimal'].includes(kind) && /^-?[\d.]+$/.test(cell);
  return isNumber ? cell : `_utf8mb4 X'${Buffer.from(cell).toString('hex')}'`;
}

function shortestSingle(value: number): string {
  for (let digits = 1; digits <= 9; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return String(shorter);
  }
  return String(value);
}
