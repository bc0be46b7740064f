import { NOTHING, raw, sql, type Sql } from '../../sql/sql.js';
import type { Column } from '../../metadata/column.js';
import type { Table } from '../../metadata/table.js';
import { LOCK_CLAUSES, type Token } from '../../sql/tokens.js';
import type { Locking } from '../row-reader.js';
import type { SqlConnection } from '../sql-connection.js';

const UNKNOWN_INDEX = 1176;

export class InnoDbLocking implements Locking {
  /** Each index's columns, by its table's path and its name. */
  private readonly known = new Map<string, Map<string, string[]>>();

  /** An UPDATE's subqueries see the latest rows. Those of a SELECT do so only if they lock. */
  lockSubqueries(tokens: Token[]): Token[] {
    const unlocked = new Set<number>();
    return tokens.flatMap((token) => {
      const { keyword, depth } = token;
      if (keyword === 'SELECT') unlocked.add(depth);
      if (LOCK_CLAUSES.includes(keyword ?? '')) unlocked.delete(depth);
      const endsSubquery = keyword === ')' && unlocked.delete(depth + 1);
      return endsSubquery ? [{ part: ' LOCK IN SHARE MODE', depth: depth + 1 }, token] : [token];
    });
  }

  /**
   * InnoDB locks every row that it scans, and the optimizer likes to scan a small table. So a
   * statement that locks rows by key names its index, or it would deadlock with unrelated writes.
   */
  async withIndexHint<T>(
    connection: SqlConnection,
    table: Table,
    columns: readonly Column[],
    run: (hint: Sql) => Promise<T>,
  ): Promise<T> {
    const wanted = columns.map(({ name }) => name.toLowerCase());
    const indexes =
      this.known.get(connection.pathOf(table.location)) ??
      (await this.readIndexes(connection, table));
    const [name] =
      [...indexes].find(([, indexed]) =>
        wanted.every((column) => indexed.slice(0, wanted.length).includes(column)),
      ) ?? [];
    if (name === undefined) return run(NOTHING);

    try {
      return await run(raw(` FORCE INDEX (\`${name.replaceAll('`', '``')}\`)`));
    } catch (error) {
      if ((error as { errno?: number }).errno !== UNKNOWN_INDEX) throw error;
      // A migration has dropped or renamed the index.
      this.known.delete(connection.pathOf(table.location));
      return run(NOTHING);
    }
  }

  private async readIndexes(
    connection: SqlConnection,
    table: Table,
  ): Promise<Map<string, string[]>> {
    const { records } = await connection.run(sql`SHOW INDEX FROM ${table.sql}`);
    const indexes = new Map<string, string[]>();
    for (const { Key_name: name, Column_name: column } of records.filter(
      (row) => row.Index_type === 'BTREE',
    )) {
      indexes.set(String(name), [
        ...(indexes.get(String(name)) ?? []),
        String(column).toLowerCase(),
      ]);
    }
    this.known.set(connection.pathOf(table.location), indexes);
    return indexes;
  }
}
