import type { QueryRunner } from 'typeorm';
import { hiddenRows, keyNotUnique, UncapturableError } from '../../errors/audit-trail.error.js';
import type { Json } from '../../entry/json.js';
import { clause, join, raw, sql, type Sql } from '../../sql/sql.js';
import {
  orderOf,
  setList,
  whereOf,
  type DeleteStatement,
  type InsertStatement,
  type UpdateStatement,
} from '../../sql/statement.js';
import { toSql, type Syntax } from '../../sql/tokens.js';
import { canHold, type Column } from '../../metadata/column.js';
import {
  fingerprint,
  type Cell,
  type Row,
  type RowChange,
  type Table,
} from '../../metadata/table.js';
import {
  Dialect,
  OURS,
  type Aftermath,
  type Clearing,
  type Image,
  type Label,
  type Lock,
  type Written,
} from '../dialect.js';
import { postgresZone, type PgClient, type PgModule } from '../driver-zones.js';
import { originOf } from '../error-origin.js';
import type { SqlConnection, Result, ResultRow } from '../sql-connection.js';
import { MAX_UNPACKED_ROWS, PackedChange } from './packed-change.js';
import { PostgresIntrospection } from './introspection.js';
import { inspectSession } from './session.js';
import { postgresStorage } from './storage.js';
import { cellExpression, inputOf, toInput } from './values.js';

/** A setting local to the transaction, which carries a row from DO UPDATE to RETURNING. */
const NOTE = raw("'audit_trail.old_row'");
const ALIASES = { old: `${OURS}old`, new: `${OURS}new` };
const IN_FAILED_TRANSACTION = '25P02';

/** PostgreSQL reads both images in the write itself, so no other writer can come between. */
export class Postgres extends Dialect {
  readonly syntax: Syntax = {
    placeholders: 'numbered',
    quoted: /(?<!\w)E'(?:[^'\\]|\\[^]|'')*'|'[^']*'|"[^"]*"|(?<![\w$])(\$(?!\d)\w*\$)[^]*?\1/,
    lineComment: /--.*/,
  };
  readonly storage = postgresStorage;
  readonly introspection = new PostgresIntrospection();
  readonly begin = 'START TRANSACTION';
  override readonly keepingKeys = raw('OVERRIDING SYSTEM VALUE');
  override readonly roundsTimes = true;
  private session = { roundsFloats: false };

  async prepare(runner: QueryRunner): Promise<void> {
    const client = (await runner.connect()) as PgClient;
    const { postgres } = this.dataSource.driver as unknown as { postgres: PgModule };
    this.driverZone = postgresZone(client, postgres);
    this.session = await inspectSession(this.connectionOf(runner), client);
  }

  async insert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<Written> {
    const { head, assignments } = statement;
    const image = this.image(table, 'new');
    if (assignments.length === 0) {
      const result = await connection.write(sql`${head}${this.returning(statement, image)}`);
      const changes = packedChanges(table, result.records);
      return { result: this.asRequested(result, statement), changes };
    }

    const result = await connection.write(this.upsert(connection, table, statement, image));
    const changes = result.records.map((record) => {
      const note = record[`${OURS}note`] as string | null;
      const noted = note ? (JSON.parse(note) as unknown[]) : undefined;
      return this.upserted(table, this.read(table, 'new', record), noted);
    });
    return { result: this.asRequested(result, statement), changes };
  }

  async update(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
  ): Promise<Written> {
    const keys = table.key.map((column) => ({
      name: this.nameOf(column),
      alias: OURS + column.index,
    }));
    const selected = keys.map(({ name, alias }) => `${name} AS ${alias}`).join(', ');
    const joined = keys.map(({ name, alias }) => `${name} = ${alias}`).join(' AND ');

    const result = await connection.write(sql`${toSql(statement.preamble)}UPDATE ${table.sql}
      SET ${setList(statement.assignments)}
      FROM (SELECT ${raw(selected)}, ${this.image(table, 'old')} FROM ${table.sql}
        ${whereOf(statement)} FOR NO KEY UPDATE) ${raw(OURS)}row
      WHERE ${raw(joined)}
      ${this.returning(statement, raw(ALIASES.old), this.image(table, 'new'))}${orderOf(statement)}`);
    const changes = packedChanges(table, result.records);
    const requested = withCount(this.asRequested(result, statement));
    const distinct = new Set(changes.map(({ before = [] }) => fingerprint(before, table.key)));
    if (distinct.size < changes.length) throw keyNotUnique(table.name);
    return { result: requested, changes };
  }

  override async delete(
    connection: SqlConnection,
    table: Table,
    statement: DeleteStatement,
  ): Promise<Written> {
    const { result, changes } = await super.delete(connection, table, statement);
    return { result: withCount(result), changes };
  }

  clear(_link: SqlConnection, clearing: Clearing): Promise<void> {
    const tables = new Set([clearing.table]);
    if (clearing.cascade) {
      for (const table of tables) table.referencedBy.forEach((key) => tables.add(key.table));
    }
    const tracked = [...tables].filter((table) => table.affectsCaptured);
    if (tracked.length === 0) return clearing.truncate();

    return clearing.record(async (connection) => {
      if (clearing.inCallersTransaction) await this.refuseSnapshot(connection, clearing.table);
      const hidden = [...(await this.accessTo(connection, tracked))].find(
        ([, each]) => each.hidesRows,
      );
      if (hidden) throw hiddenRows('clear(), which also removes the rows', hidden[0].name);
      const names = join(tracked.map((table) => table.sql));
      await connection.run(sql`LOCK TABLE ${names} IN ACCESS EXCLUSIVE MODE`);
      const changes: RowChange[][] = [];
      for (const table of tracked) {
        const rows = await this.select(connection, table, raw(''), 'none');
        changes.push(rows.map((before) => ({ table, before })));
      }
      await clearing.truncate();
      return changes.flat();
    });
  }

  async aftermathOf(error: unknown, runner: QueryRunner, isControl: boolean): Promise<Aftermath> {
    const origin = originOf(error, 'severity');
    if (origin === 'connection') return 'unknown';
    if (origin === 'application') return isControl ? 'unknown' : 'open';
    if (!isControl) return 'aborted';
    // Any error aborts a transaction, so a statement that works now runs in none.
    return runner.query('SELECT 1').then(
      () => 'ended',
      (next: { code?: string }) => (next.code === IN_FAILED_TRANSACTION ? 'aborted' : 'unknown'),
    );
  }

  /** While a statement is running, `pg` cuts the socket instead of waiting for it. */
  override destroy(client: { end(): Promise<void> }): void {
    client.end().catch(() => undefined);
  }

  isViolation({ code }: { code?: string }): boolean {
    return code?.startsWith('23') ?? false;
  }

  isRace({ code = '' }: { code?: string }): boolean {
    return ['23505', '40001', '40P01'].includes(code);
  }

  override async checkDeferred(connection: SqlConnection): Promise<void> {
    await connection.run(sql`SET CONSTRAINTS ALL IMMEDIATE`);
  }

  commitsImplicitly(): boolean {
    return false;
  }

  among(table: Table, columns: readonly Column[], tuples: readonly Row[]): Sql {
    const inputs = tuples.map((tuple) => columns.map((column, at) => toInput(column, tuple[at])));
    if (columns.length === 1) return sql`${this.namesOf(columns)} = ANY(${inputs.flat()})`;

    // One parameter a column takes any number of tuples. The empty array gives it the column's type.
    const arrays = columns.map((column, at) => {
      const typed = sql`ARRAY(SELECT ${raw(this.nameOf(column))} FROM ${table.sql} LIMIT 0)`;
      return sql`COALESCE(${inputs.map((input) => input[at])}, ${typed})`;
    });
    return sql`${this.namesOf(columns)} IN (SELECT * FROM unnest(${join(arrays)}))`;
  }

  literal(column: Column, cell: Cell): Sql {
    return sql`${toInput(column, cell)}`;
  }

  override inputOf(column: Column, value: Json): Cell {
    return inputOf(column, value);
  }

  override assignable(column: Column, value: Json): Sql {
    const cell = this.inputOf(column, value);
    return column.metadata.isArray ? sql`${cell}` : this.literal(column, cell);
  }

  override canCompare(column: Column, cell: string): boolean {
    return column.kind === 'binary' || canHold(column, cell);
  }

  asText(expression: string): string {
    return `CAST(${expression} AS text)`;
  }

  timeDigits({ metadata }: Column): number {
    return metadata.precision ?? 6;
  }

  protected exactly(column: Column, name: string): string {
    return cellExpression(column, name, this.session.roundsFloats);
  }

  /** One JSON array for the whole row, which is less to describe, to parse and to hold. */
  protected override planImage(table: Table, label: Label): Image {
    const cells = this.cellsOf(table.columns).join(', ');
    const alias = ALIASES[label];
    return { list: raw(`CAST(to_json(ARRAY[${cells}]) AS text) AS ${alias}`), aliases: [alias] };
  }

  protected override read(_table: Table, label: Label, record: ResultRow): Row {
    return JSON.parse(record[ALIASES[label]] as string) as Row;
  }

  protected override deleted(table: Table, records: ResultRow[]): RowChange[] {
    return packedChanges(table, records);
  }

  protected lockClause(lock: Lock): string {
    if (lock === 'write' || lock === 'cascade') return ' FOR NO KEY UPDATE';
    return { none: '', share: ' FOR SHARE', update: ' FOR UPDATE' }[lock];
  }

  /** DO UPDATE sees the row that it has locked. It notes it down, and RETURNING takes the note. */
  private upsert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
    image: Sql,
  ): Sql {
    const existing = connection.quotedNameOf(table.location);
    const cells = raw(
      this.upsertNote(table, statement.assignments, statement.alias ?? existing).join(', '),
    );
    const note = sql`set_config(${NOTE}, CAST(to_json(ARRAY[${cells}]) AS text), true) <> ''`;
    const where = statement.where ? sql`CASE WHEN ${statement.where} THEN ${note} END` : note;
    const take = sql`current_setting(${NOTE}, true) AS ${raw(OURS)}note,
      set_config(${NOTE}, '', true) AS ${raw(OURS)}taken`;
    return sql`${statement.head}DO UPDATE SET ${setList(statement.assignments)}
      ${clause('WHERE', where)}${this.returning(statement, image, take)}`;
  }

  /** TRUNCATE also removes rows that a transaction's snapshot cannot see. */
  private async refuseSnapshot(connection: SqlConnection, table: Table): Promise<void> {
    const { records } = await connection.run(sql`SHOW transaction_isolation`);
    const level = String(records[0]?.transaction_isolation).toUpperCase();
    if (!level.startsWith('READ')) {
      throw new UncapturableError(`clear() in a ${level} transaction`, table.name);
    }
  }
}

function packedChanges(table: Table, records: ResultRow[]): RowChange[] {
  return (records as Record<string, string | undefined>[]).map((record) => {
    const change = new PackedChange(table, record[ALIASES.old], record[ALIASES.new]);
    return records.length > MAX_UNPACKED_ROWS ? change : change.unpack();
  });
}

function withCount(result: Result): Result {
  return Object.assign(result, { raw: [result.records, result.affected] });
}
