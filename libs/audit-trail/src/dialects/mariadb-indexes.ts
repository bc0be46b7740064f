import { NOTHING, raw, sql, type Sql } from '../sql/sql.js';
import type { Column } from '../tables/column.js';
import type { Table } from '../tables/table.js';
import type { Link } from './link.js';

const UNKNOWN_INDEX = 1176;

/**
 * InnoDB locks every row that it looks at, and the optimizer likes to scan a small table. So a
 * statement that locks rows by key names its index, or it would deadlock with strangers.
 */
export class MariaDbIndexes {
  /** Each index's columns, by its table's path and its name. */
  private readonly known = new Map<string, Map<string, string[]>>();

  async using<T>(
    link: Link,
    table: Table,
    columns: readonly Column[],
    run: (hint: Sql) => Promise<T>,
  ): Promise<T> {
    const wanted = columns.map(({ name }) => name.toLowerCase());
    const indexes = this.known.get(link.pathOf(table.location)) ?? (await this.read(link, table));
    const [name] =
      [...indexes].find(([, indexed]) =>
        wanted.every((column) => indexed.slice(0, wanted.length).includes(column)),
      ) ?? [];
    if (name === undefined) return run(NOTHING);

    try {
      return await run(raw(` FORCE INDEX (\`${name.replaceAll('`', '``')}\`)`));
    } catch (error) {
      if ((error as { errno?: number }).errno !== UNKNOWN_INDEX) throw error;
      // A migration has dropped or renamed it.
      this.known.delete(link.pathOf(table.location));
      return run(NOTHING);
    }
  }

  private async read(link: Link, table: Table): Promise<Map<string, string[]>> {
    const { records } = await link.run(sql`SHOW INDEX FROM ${table.sql}`);
    const indexes = new Map<string, string[]>();
    for (const { Key_name: name, Column_name: column } of records.filter(
      (row) => row.Index_type === 'BTREE',
    )) {
      indexes.set(String(name), [
        ...(indexes.get(String(name)) ?? []),
        String(column).toLowerCase(),
      ]);
    }
    this.known.set(link.pathOf(table.location), indexes);
    return indexes;
  }
}
