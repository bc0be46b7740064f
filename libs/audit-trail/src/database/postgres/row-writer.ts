import { hiddenRows, keyNotUnique, UncapturableError } from '../../errors/audit-trail.error.js';
import { fingerprint, type RowChange, type Table } from '../../metadata/table.js';
import { clause, join, raw, RenderedSql, sql, type Sql } from '../../sql/sql.js';
import {
  orderOf,
  setList,
  whereOf,
  type DeleteStatement,
  type InsertStatement,
  type ParsedStatement,
  type UpdateStatement,
} from '../../sql/statement.js';
import { toSql } from '../../sql/tokens.js';
import { PREFIX } from '../prefix.js';
import { asRequested, returningClause } from '../returning.js';
import type { RowImages } from '../row-images.js';
import type { RowReader } from '../row-reader.js';
import {
  RowWriter,
  type ClearOperation,
  type RewrittenWrite,
  type WriteResult,
} from '../row-writer.js';
import type { Query, Result, ResultRow, Sending, SqlConnection } from '../sql-connection.js';
import type { SqlSyntax } from '../syntax.js';
import type { TableAccess } from '../table-access.js';
import { upsertChange, upsertNote } from '../upsert-note.js';
import type { InsertRouting } from './insert-routing.js';
import { ALIASES, packedChanges } from './row-images.js';
import { isPlainByKey, isPlainInsert } from '../plain-statements.js';

/** A setting local to the transaction, which carries a row from DO UPDATE to RETURNING. */
const NOTE = raw("'audit_trail.old_row'");

/** A rewritten statement, and how to get the changes and the caller's result from its own. */
interface Plan {
  statement: Sql;
  sending: Sending;
  read(result: Result): WriteResult;
}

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
    const plan = this.insertPlan(connection, table, statement);
    return this.routing.guard(connection, table, statement, () => run(connection, plan));
  }

  update(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement,
  ): Promise<WriteResult> {
    return run(connection, this.updatePlan(connection, table, statement));
  }

  override delete(
    connection: SqlConnection,
    table: Table,
    statement: DeleteStatement,
  ): Promise<WriteResult> {
    return run(connection, this.deletePlan(connection, table, statement));
  }

  override generalFormOf(_table: Table, query: Query): Query {
    return query;
  }

  override rewriteOnce(
    first: SqlConnection,
    table: Table,
    template: ParsedStatement,
  ): RewrittenWrite | undefined {
    let plan: Plan;
    if (template.verb === 'insert') plan = this.insertPlan(first, table, template);
    else if (template.verb === 'update') plan = this.updatePlan(first, table, template);
    else plan = this.deletePlan(first, table, template);
    if (!plan.sending.isFrequent) return undefined;
    const [text] = first.render(plan.statement);
    const write: RewrittenWrite = (connection, values) =>
      run(connection, plan, new RenderedSql(text, values));
    if (template.verb !== 'insert') return write;
    return (connection, values) =>
      this.routing.guard(connection, table, template, () => write(connection, values));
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

  private insertPlan(connection: SqlConnection, table: Table, insert: InsertStatement): Plan {
    const image = this.images.selectList(table, 'new');
    const isUpsert = insert.assignments.length > 0;
    const upserted = (record: ResultRow) => {
      const note = record[`${PREFIX}note`] as string | null;
      const noted = note ? (JSON.parse(note) as unknown[]) : undefined;
      return upsertChange(this.images, table, this.images.read(table, 'new', record), noted);
    };
    return {
      statement: isUpsert
        ? this.upsert(connection, table, insert, image)
        : sql`${insert.head}${returningClause(insert, image)}`,
      sending: sendingTo(connection, table, isPlainInsert(insert)),
      read(result) {
        const { records } = result;
        const changes = isUpsert ? records.map(upserted) : packedChanges(table, records);
        return { result: asRequested(result, insert), changes };
      },
    };
  }

  private updatePlan(connection: SqlConnection, table: Table, update: UpdateStatement): Plan {
    const { images, syntax } = this;
    const keys = table.key.map((column) => ({
      name: syntax.nameOf(column),
      alias: PREFIX + column.index,
    }));
    const selected = keys.map(({ name, alias }) => `${name} AS ${alias}`).join(', ');
    const joined = keys.map(({ name, alias }) => `${name} = ${alias}`).join(' AND ');
    return {
      statement: sql`${toSql(update.preamble)}UPDATE ${table.sql}
        SET ${setList(update.assignments)}
        FROM (SELECT ${raw(selected)}, ${images.selectList(table, 'old')} FROM ${table.sql}
          ${whereOf(update)} FOR NO KEY UPDATE) ${raw(PREFIX)}row
        WHERE ${raw(joined)}
        ${returningClause(update, raw(ALIASES.old), images.selectList(table, 'new'))}${orderOf(update)}`,
      sending: sendingTo(connection, table, isPlainByKey(syntax, table, update)),
      read(result) {
        const changes = packedChanges(table, result.records);
        const keyOf = ({ before = [] }: RowChange) => fingerprint(before, table.key);
        if (changes.length > 1 && new Set(changes.map(keyOf)).size < changes.length)
          throw keyNotUnique(table.name);
        return { result: withCount(asRequested(result, update)), changes };
      },
    };
  }

  private deletePlan(connection: SqlConnection, table: Table, statement: DeleteStatement): Plan {
    return {
      statement: this.deleteReturning(table, statement),
      sending: sendingTo(connection, table, isPlainByKey(this.syntax, table, statement)),
      read(result) {
        const changes = packedChanges(table, result.records);
        return { result: withCount(asRequested(result, statement)), changes };
      },
    };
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

async function run(connection: SqlConnection, plan: Plan, statement = plan.statement) {
  return plan.read(await connection.write(statement, plan.sending));
}

function sendingTo(connection: SqlConnection, table: Table, isFrequent: boolean): Sending {
  return { isFrequent, table: connection.quotedNameOf(table.location) };
}

/** For an UPDATE or DELETE, TypeORM gives `[rows, count]` as the raw result. */
function withCount(result: Result): Result {
  return Object.assign(result, { raw: [result.records, result.affected] });
}
