import type { Driver } from 'typeorm';
import { isInRowImage } from '../../metadata/column.js';
import { differIn, type Table } from '../../metadata/table.js';
import { sql, type Sql } from '../../sql/sql.js';
import { assignsAny, setList, type InsertStatement } from '../../sql/statement.js';
import { PREFIX } from '../prefix.js';
import { asRequested, returningClause } from '../returning.js';
import type { RowImages } from '../row-images.js';
import type { WriteResult } from '../row-writer.js';
import type { SqlConnection } from '../sql-connection.js';
import { insertHeader } from './insert-header.js';
import { ACCESS_DENIED, type MysqlIntrospection } from './introspection.js';
import { withoutColumnList } from './positional-insert.js';
import { clearingNote, noting, notingDigest, takingNote } from './user-variables.js';

const WRONG_VALUE_COUNT = 1136;

/** MariaDB returns an insert's new rows. An upsert saves each old row in user variables. */
export class ReturningInserter {
  constructor(
    private readonly images: RowImages,
    private readonly driver: Driver,
    private readonly introspection: MysqlIntrospection,
  ) {}

  /** If the role may not read a column that it inserts, the insert runs without a column list. */
  async insert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<WriteResult> {
    const { introspection, images } = this;
    try {
      return await this.insertReturning(connection, table, statement);
    } catch (error) {
      // The application's own RETURNING is denied unaudited too.
      if (statement.returning || !introspection.lackingForRead(error as object)) throw error;
      const names = await introspection.insertedColumnsOf(connection, table).catch(() => []);
      const head = withoutColumnList(statement.head, names, images.syntax.lexical);
      if (!head) throw error;
      return this.insertReturning(connection, table, { ...statement, head }).catch(
        (second: unknown) => {
          throw isAboutColumnList(second as object) ? error : second;
        },
      );
    }
  }

  private async insertReturning(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<WriteResult> {
    const { head, assignments } = statement;
    const image = this.images.selectList(table, 'new');
    const result =
      assignments.length === 0
        ? await connection.write(sql`${head}${returningClause(statement, image)}`)
        : await this.upsert(connection, table, statement, image);

    const changes = result.records.map((record) => {
      const before = Number(record[`${PREFIX}noted`])
        ? this.images.read(table, 'old', record)
        : undefined;
      return { table, before, after: this.images.read(table, 'new', record) };
    });
    const written = changes.filter(
      ({ before, after }, at) =>
        !before ||
        differIn(table.columns, before, after) ||
        Number(result.records[at]?.[`${PREFIX}rewritten`]),
    );
    const requested = asRequested(result, statement);
    if (statement.returning) return { result: requested, changes };
    const header = await insertHeader(connection, table, changes.length, written);
    return {
      result: Object.assign(requested, { raw: header, affected: header.affectedRows }),
      changes,
    };
  }

  private async upsert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
    image: Sql,
  ) {
    const { columns } = table;
    const note = noting(this.images, table, connection.quotedNameOf(table.location), columns);
    const [assignments, notes] = [[note], [takingNote(columns)]];
    const unread = statement.assignments
      .filter((assignment) => !assignsAny([assignment], columns.filter(isInRowImage)))
      .map(
        ({ column }) => `${connection.quotedNameOf(table.location)}.${this.driver.escape(column)}`,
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
        ${setList(assignments)}${returningClause(statement, image, ...notes)}`);
    } finally {
      // A lost connection has no variables left to clear, and must not hide the statement's error.
      await connection.run(clearingNote(columns)).catch(() => undefined);
    }
  }
}

/** The role may not insert into, or even see, every column: the first error says more. */
function isAboutColumnList({ errno = 0 }: { errno?: number }): boolean {
  return [WRONG_VALUE_COUNT, ...ACCESS_DENIED].includes(errno);
}
