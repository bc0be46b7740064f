import { hiddenRows, keyNotUnique, UncapturableError } from '../../errors/audit-trail.error.js';
import { fingerprint, type RowChange, type Table } from '../../metadata/table.js';
import { clause, join, raw, sql, type Sql } from '../../sql/sql.js';
import {
  orderOf,
  setList,
  whereOf,
  type DeleteStatement,
  type InsertStatement,
  type UpdateStatement,
} from '../../sql/statement.js';
import { toSql } from '../../sql/tokens.js';
import { PREFIX } from '../prefix.js';
import { asRequested, returningClause } from '../returning.js';
import type { RowImages } from '../row-images.js';
import type { RowReader } from '../row-reader.js';
import { RowWriter, type ClearOperation, type WriteResult } from '../row-writer.js';
import type { Result, Sending, SqlConnection } from '../sql-connection.js';
import type { SqlSyntax } from '../syntax.js';
import type { TableAccess } from '../table-access.js';
import { upsertChange, upsertNote } from '../upsert-note.js';
import type { InsertRouting } from './insert-routing.js';
import { ALIASES, packedChanges } from './row-images.js';
import { isPlainByKey, isPlainInsert } from './stable-plans.js';

/** A setting local to the transaction, which carries a row from DO UPDATE to RETURNING. */
const NOTE = raw("'audit_trail.old_row'");

/** PostgreSQL reads both images in the write itself, so no other writer can come between. */
export class PostgresRowWriter extends RowWriter {
  constructor(
    images: RowImages,
    private readonly syntax: SqlSyntax,
    private readonly rows: RowReader,
    private readonly access: TableAccess,
    private readonly routing: InsertRouting,
  ) {
    super(images);
  }

  insert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<WriteResult> {
    return this.routing.guard(connection, table, statement, () =>
      this.insertReturning(connection, table, statement),
    );
  }

  private async insertReturning(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<WriteResult> {
    const { head, assignments } = statement;
    const image = this.images.selectList(table, 'new');
    const sending = sendingTo(connection, table, isPlainInsert(statement));
    if (assignments.length === 0) {
      const result = await connection.write(
        sql`${head}${returningClause(statement, image)}`,
        sending,
      );
      const changes = packedChanges(table, result.records);
      return { result: asRequested(result, statement), changes };
    }

    const result = await connection.write(
      this.upsert(connection, table, statement, image),
      sending,
    );
    const changes = result.records.map((record) => {
      const note = record[`${PREFIX}note`] as string | null;
      const noted = note ? (JSON.parse(note) as unknown[]) : undefined;
      return upsertChange(this.images, table, this.images.read(table, 'new', record), noted);
    });
    return { result: asRequested(result, statement), changes };
  }

  async update(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
  ): Promise<WriteResult> {
    const keys = table.key.map((column) => ({
      name: this.syntax.nameOf(column),
      alias: PREFIX + column.index,
    }));
    const selected = keys.map(({ name, alias }) => `${name} AS ${alias}`).join(', ');
    const joined = keys.map(({ name, alias }) => `${name} = ${alias}`).join(' AND ');

    const sending = sendingTo(connection, table, isPlainByKey(this.syntax, table, statement));
    const result = await connection.write(
      sql`${toSql(statement.preamble)}UPDATE ${table.sql}
      SET ${setList(statement.assignments)}
      FROM (SELECT ${raw(selected)}, ${this.images.selectList(table, 'old')} FROM ${table.sql}
        ${whereOf(statement)} FOR NO KEY UPDATE) ${raw(PREFIX)}row
      WHERE ${raw(joined)}
      ${returningClause(statement, raw(ALIASES.old), this.images.selectList(table, 'new'))}${orderOf(statement)}`,
      sending,
    );
    const changes = packedChanges(table, result.records);
    const requested = withCount(asRequested(result, statement));
    const distinct = new Set(changes.map(({ before = [] }) => fingerprint(before, table.key)));
    if (distinct.size < changes.length) throw keyNotUnique(table.name);
    return { result: requested, changes };
  }

  override async delete(
    connection: SqlConnection,
    table: Table,
    statement: DeleteStatement,
  ): Promise<WriteResult> {
    const sending = sendingTo(connection, table, isPlainByKey(this.syntax, table, statement));
    const { result, changes } = await super.delete(connection, table, statement, sending);
    return { result: withCount(result), changes };
  }

  clear(_connection: SqlConnection, clearing: ClearOperation): Promise<void> {
    const tables = new Set([clearing.table]);
    if (clearing.cascade) {
      for (const table of tables) table.referencedBy.forEach((key) => tables.add(key.table));
    }
    const captured = [...tables].filter((table) => table.affectsCaptured);
    if (captured.length === 0) return clearing.truncate();

    return clearing.record(async (connection) => {
      if (clearing.inCallersTransaction) await this.refuseSnapshot(connection, clearing.table);
      const hidden = [...(await this.access.read(connection, captured))].find(
        ([, each]) => each.hidesRows,
      );
      if (hidden) throw hiddenRows('clear(), which also removes the rows', hidden[0].name);
      const names = join(captured.map((table) => table.sql));
      await connection.run(sql`LOCK TABLE ${names} IN ACCESS EXCLUSIVE MODE`);
      const changes: RowChange[][] = [];
      for (const table of captured) {
        const rows = await this.rows.select(connection, table, raw(''), 'none');
        changes.push(rows.map((before) => ({ table, before })));
      }
      // Tells the triggers of trigger capture, if there are any, that these rows are recorded.
      await connection.run(sql`SET LOCAL audit_trail.captured = on`);
      await clearing.truncate();
      await connection.run(sql`SET LOCAL audit_trail.captured = off`);
      return changes.flat();
    });
  }

  /** DO UPDATE saves the locked row in a setting, and RETURNING reads and resets that setting. */
  private upsert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
    image: Sql,
  ): Sql {
    const existing = connection.quotedNameOf(table.location);
    const cells = raw(
      upsertNote(this.images, table, statement.assignments, statement.alias ?? existing).join(', '),
    );
    const note = sql`set_config(${NOTE}, CAST(to_json(ARRAY[${cells}]) AS text), true) <> ''`;
    const where = statement.where ? sql`CASE WHEN ${statement.where} THEN ${note} END` : note;
    const take = sql`current_setting(${NOTE}, true) AS ${raw(PREFIX)}note,
      set_config(${NOTE}, '', true) AS ${raw(PREFIX)}taken`;
    return sql`${statement.head}DO UPDATE SET ${setList(statement.assignments)}
      ${clause('WHERE', where)}${returningClause(statement, image, take)}`;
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

function sendingTo(connection: SqlConnection, table: Table, isFrequent: boolean): Sending {
  return { isFrequent, table: connection.quotedNameOf(table.location) };
}

/** For an UPDATE or DELETE, TypeORM gives `[rows, count]` as the raw result. */
function withCount(result: Result): Result {
  return Object.assign(result, { raw: [result.records, result.affected] });
}
