import { AuditTrailError, UncapturableError } from '../../errors/audit-trail.error.js';
import { cellsOf, fingerprint, type RowChange, type Table } from '../../metadata/table.js';
import { sql } from '../../sql/sql.js';
import {
  assignsAny,
  setList,
  type DeleteStatement,
  type UpdateStatement,
} from '../../sql/statement.js';
import { toSql } from '../../sql/tokens.js';
import type { RowReader } from '../row-reader.js';
import type { WriteResult } from '../row-writer.js';
import type { SqlConnection } from '../sql-connection.js';
import type { SqlSyntax } from '../syntax.js';

const NO_RETURNING = /RETURNING is not available on virtual tables/;

/** A virtual table, such as one of FTS5, has RETURNING only on INSERT. Its rows are read apart. */
export class VirtualTables {
  private readonly known = new WeakSet<Table>();
  private readonly ordinary = new WeakSet<Table>();

  constructor(
    private readonly syntax: SqlSyntax,
    private readonly rows: RowReader,
  ) {}

  isKnownToBeOrdinary(table: Table): boolean {
    return this.ordinary.has(table);
  }

  /** Runs `returning`, unless SQLite refuses it. That happens before the statement starts. */
  async write(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement | DeleteStatement,
    returning: () => Promise<WriteResult>,
  ): Promise<WriteResult> {
    // The application's own RETURNING fails unaudited too.
    if (statement.returning) return returning();
    try {
      if (!this.known.has(table)) {
        const written = await returning();
        this.ordinary.add(table);
        return written;
      }
    } catch (error) {
      if (!NO_RETURNING.test(String(error))) throw error;
      this.known.add(table);
    }
    return this.writeByKeys(connection, table, statement);
  }

  /** RETURNING gives -1 or NULL for a rowid that a virtual table generates. Those are consecutive. */
  async withGeneratedKeys(
    connection: SqlConnection,
    table: Table,
    changes: RowChange[],
    lastRowid: unknown,
  ): Promise<RowChange[]> {
    const [key, ...others] = table.key;
    if (!key || others.length > 0) return changes;
    const keyless = changes.filter(({ after }) => (after?.[key.index] ?? '-1') === '-1');
    if (keyless.length === 0 || !(await isVirtual(connection, table))) return changes;
    if (keyless.length < changes.length) {
      throw new AuditTrailError(
        `${table.name} is a virtual table, which does not return the keys that it generates, so this ` +
          'insert cannot be committed. Insert rows with and without a key separately.',
      );
    }
    const first = BigInt(String(lastRowid)) - BigInt(changes.length - 1);
    return changes.map(({ after = [] }, at) => ({
      table,
      after: after.map((cell, index) => (index === key.index ? String(first + BigInt(at)) : cell)),
    }));
  }

  private async writeByKeys(
    connection: SqlConnection,
    table: Table,
    statement: UpdateStatement | DeleteStatement,
  ): Promise<WriteResult> {
    const assignments = 'assignments' in statement ? statement.assignments : undefined;
    const targets = await this.rows.lockTargets(connection, table, statement);
    const head = assignments
      ? sql`UPDATE ${table.sql} SET ${setList(assignments)}`
      : sql`DELETE FROM ${table.sql}`;
    const write = async () => {
      const { affected } = await connection.write(
        sql`${toSql(statement.preamble)}${head} WHERE ${this.syntax.amongRows(table, targets)}`,
      );
      const keys = assignments ? targets.map((row) => cellsOf(row, table.key)) : [];
      const updated = await this.rows.find(connection, table, table.key, keys, 'none');
      if (updated.length < keys.length) {
        throw new UncapturableError('an update of the key of a virtual table', table.name);
      }
      const byKey = new Map(updated.map((row) => [fingerprint(row, table.key), row]));
      const changes = targets.map((before) => ({
        table,
        before,
        after: byKey.get(fingerprint(before, table.key)),
      }));
      return { result: { raw: [], records: [], affected }, changes };
    };
    return assignsAny(assignments ?? [], table.key)
      ? connection.withSavepoint('virtual', write)
      : write();
  }
}

async function isVirtual(connection: SqlConnection, table: Table): Promise<boolean> {
  const [name, schema = 'main'] = connection.pathOf(table.location).split('.').reverse();
  const { records } = await connection.run(
    sql`SELECT 1 FROM pragma_table_list(${name}) WHERE schema = ${schema} AND type = 'virtual'`,
  );
  return records.length > 0;
}
