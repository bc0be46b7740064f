import type { QueryRunner } from 'typeorm';
import type { Json } from '../../entry/json.js';
import { clause, insertOf, raw, sql, type Sql } from '../../sql/sql.js';
import {
  orderOf,
  setList,
  whereOf,
  type Assignment,
  type InsertStatement,
  type UpdateStatement,
} from '../../sql/statement.js';
import { toSql, type Syntax } from '../../sql/tokens.js';
import type { Column } from '../../metadata/column.js';
import type { Cell, Row, Table } from '../../metadata/table.js';
import { Dialect, OURS, type Aftermath, type Clearing, type Written } from '../dialect.js';
import type { SqlConnection, ResultRow } from '../sql-connection.js';
import { SqliteIntrospection } from './introspection.js';
import type { Storage } from '../storage.js';

/** The part of better-sqlite3 that is used here. */
interface Database {
  inTransaction: boolean;
  function(name: string, options: object, body: (...values: unknown[]) => unknown): unknown;
  exec(text: string): unknown;
  prepare(text: string): Prepared;
}

interface Prepared {
  get(): unknown;
  run(...values: unknown[]): unknown;
}

const NOTE = raw(`${OURS}note`);
const TAKE_NOTE = raw(`${OURS}take_note() AS ${OURS}note`);

/**
 * SQLite has RETURNING, but for the new row only. A function called from the SET clause notes the
 * old row down, and another, called from RETURNING, takes the note.
 */
export class Sqlite extends Dialect {
  readonly syntax: Syntax = {
    placeholders: 'positional',
    quoted: /'[^']*'|"[^"]*"|`[^`]*`/,
    lineComment: /--.*/,
  };
  readonly begin = 'BEGIN TRANSACTION';
  override readonly locksRows = false;
  override readonly isPooled = false;
  override readonly beginsAtSavepoint = true;

  readonly storage: Storage = {
    types: {
      sequence: 'integer PRIMARY KEY AUTOINCREMENT',
      uuid: 'text',
      instant: 'text',
      json: 'text',
      text: 'text',
    },
    bytewise: '',
    tableOptions: '',
    keyedTableOptions: 'WITHOUT ROWID',
    maxStatementBytes: 64 * 2 ** 20,
    position: 'instr',
    now: raw("CAST(unixepoch('subsec') * 1000 AS integer)"),
    instant: (iso) => iso,
    readInstant: (column) => column,
    readText: (column) => sql`iif(typeof(${column}) = 'blob', ${column}, CAST(${column} AS text))`,

    // TypeORM reads the last rowid as the id of an upserted row.
    insertUnnoticed: async (connection, table, rows) => {
      const rowid = this.lastRowid();
      await connection.run(insertOf(table, rows));
      this.restoreRowid?.run(rowid);
    },

    addingUp: () => sql`ON CONFLICT (name) DO UPDATE SET value = value + EXCLUDED.value`,
    unlessPresent: () => raw('ON CONFLICT DO NOTHING'),
    announceInsert: takeWriteLock,
    deadlocksOverNewRows: false,

    // There is one writer at a time, so rows commit in the order of their numbers.
    openWriters: () => Promise.resolve(''),
    writersFinished: () => Promise.resolve(true),

    unlessLocked: (connection, statement) => connection.run(statement),

    // Every statement of a migration can run twice.
    exclusively: (_runner, work) => work(),
  };

  readonly introspection = new SqliteIntrospection(this.dataSource.driver);

  private notes: unknown[][] = [];
  private pendingNote: number | null = null;
  private readRowid?: Prepared;
  private restoreRowid?: Prepared;

  async prepare(runner: QueryRunner): Promise<void> {
    const database = (await runner.connect()) as Database;
    database.function(`${OURS}note`, { varargs: true }, (...values) => {
      this.pendingNote = this.notes.push(values) - 1;
      return 1;
    });
    database.function(`${OURS}take_note`, {}, () => {
      const note = this.pendingNote;
      this.pendingNote = null;
      return note;
    });
    database.exec(`CREATE TEMP TABLE IF NOT EXISTS ${OURS}rowid (one UNIQUE)`);
    this.readRowid = database.prepare('SELECT last_insert_rowid() AS id');
    this.restoreRowid = database.prepare(`REPLACE INTO ${OURS}rowid (rowid, one) VALUES (?, 1)`);
  }

  async insert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<Written> {
    const { head, assignments, where } = statement;
    const update =
      assignments.length > 0 ? noting(this.upsertNote(table, assignments), assignments) : undefined;
    const { result, noteOf } = await this.writeNoting(
      connection,
      sql`${head}${clause('DO UPDATE SET', update)}${clause('WHERE', where)}
        ${this.returning(statement, this.image(table, 'new'), TAKE_NOTE)}`,
    );
    const changes = result.records.map((record) =>
      this.upserted(table, this.read(table, 'new', record), noteOf(record)),
    );
    const requested = this.asRequested(result, statement);
    return { result: Object.assign(requested, { raw: this.lastRowid() }), changes };
  }

  async update(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
  ): Promise<Written> {
    const { result, noteOf } = await this.writeNoting(
      connection,
      sql`${toSql(statement.preamble)}UPDATE ${table.sql}
        SET ${noting(this.cellsOf(table.columns), statement.assignments)}${whereOf(statement)}
        ${this.returning(statement, this.image(table, 'new'), TAKE_NOTE)}${orderOf(statement)}`,
    );
    const changes = result.records.map((record) => ({
      table,
      before: table.columns.map((column) => this.toCell(column, noteOf(record)?.[column.index])),
      after: this.read(table, 'new', record),
    }));
    return { result: this.asRequested(result, statement), changes };
  }

  override announceWrite(connection: SqlConnection, table: Table): Promise<void> {
    return takeWriteLock(connection, table.sql);
  }

  clear(_link: SqlConnection, clearing: Clearing): Promise<void> {
    // TypeORM refuses to cascade on SQLite, in its own words.
    return clearing.table.affectsCaptured && !clearing.cascade
      ? clearing.deleteAll()
      : clearing.truncate();
  }

  async aftermathOf(_error: unknown, runner: QueryRunner): Promise<Aftermath> {
    if (((await runner.connect()) as Database).inTransaction) return 'open';
    // TypeORM's ROLLBACK would fail now, and leave its one runner in a transaction for ever.
    Object.assign(runner, { isTransactionActive: false, transactionDepth: 0 });
    return 'ended';
  }

  isViolation({ code }: { code?: string }): boolean {
    return code?.startsWith('SQLITE_CONSTRAINT') ?? false;
  }

  isRace({ code }: { code?: string }): boolean {
    return code === 'SQLITE_CONSTRAINT_UNIQUE';
  }

  commitsImplicitly(): boolean {
    return false;
  }

  among(_table: Table, columns: readonly Column[], tuples: readonly Row[]): Sql {
    const values = columns.map(({ kind }, at) =>
      kind === 'binary' ? `unhex(value ->> ${at})` : `value ->> ${at}`,
    );
    return sql`${this.namesOf(columns)} IN
      (SELECT ${raw(values.join(', '))} FROM json_each(${JSON.stringify(tuples)}))`;
  }

  literal({ kind }: Column, cell: Cell): Sql {
    return kind === 'binary' ? sql`unhex(${cell})` : sql`${cell}`;
  }

  override assignable(column: Column, value: Json): Sql {
    // SQLite's own reading of a number can be off in the last digit.
    if (column.kind === 'float' && typeof value === 'number') return sql`${value}`;
    const literal = super.assignable(column, value);
    return column.metadata.type === 'jsonb' ? sql`jsonb(${literal})` : literal;
  }

  asText(expression: string): string {
    return `CAST(${expression} AS text)`;
  }

  timeDigits(_column: Column, isByDatabase: boolean): number {
    return isByDatabase ? 0 : 3;
  }

  protected exactly({ metadata }: Column, name: string): string {
    if (metadata.type === 'jsonb') return `json(${name})`;
    // The driver would round a 64-bit integer to a double.
    return `iif(typeof(${name}) = 'integer', CAST(${name} AS text), ${name})`;
  }

  protected override toCell(column: Column, value: unknown): Cell {
    const isTextInBlob = column.kind === 'binary' && typeof value === 'string';
    return super.toCell(column, isTextInBlob ? Buffer.from(value) : value);
  }

  protected lockClause(): string {
    return '';
  }

  private async writeNoting(connection: SqlConnection, statement: Sql) {
    const { notes } = this;
    const noteOf = (record: ResultRow) => notes[record[`${OURS}note`] as number];
    try {
      return { result: await connection.write(statement), noteOf };
    } finally {
      this.notes = [];
      this.pendingNote = null;
    }
  }

  private lastRowid(): unknown {
    return (this.readRowid?.get() as ResultRow | undefined)?.id;
  }
}

/** A transaction that reads first cannot wait for the write lock; one that writes first can. */
async function takeWriteLock(connection: SqlConnection, table: Sql): Promise<void> {
  await connection.run(sql`DELETE FROM ${table} WHERE 0`);
}

/** The assignments, of which the first also notes these expressions down. */
function noting(expressions: string[], assignments: Assignment[]): Sql {
  const note = sql`${NOTE}(${raw(expressions.join(', '))})`;
  return setList(
    assignments.map((assignment, index) =>
      index > 0
        ? assignment
        : { ...assignment, value: sql`CASE WHEN ${note} THEN ${assignment.value} END` },
    ),
  );
}
