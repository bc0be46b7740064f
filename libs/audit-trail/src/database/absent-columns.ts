import { mayBeAbsent, type Table } from '../metadata/table.js';
import type { Introspection } from './introspection.js';
import type { RowImages } from './row-images.js';
import type { SqlConnection } from './sql-connection.js';

/** Finds the columns that an entity declares and its table lacks, so that capture reads none. */
export class AbsentColumns {
  private checked = new WeakMap<Table, object>();

  constructor(
    private readonly introspection: Introspection,
    private readonly images: RowImages,
  ) {}

  /** Sets `isAbsent` on the table's columns. The database is asked once for each table. */
  async detect(connection: SqlConnection, table: Table): Promise<void> {
    if (this.checked.has(table)) return;
    const optional = table.columns.filter((column) => mayBeAbsent(table, column));
    const names =
      optional.length > 0 ? await this.introspection.columnNamesOf(connection, table) : [];
    if (optional.length > 0 && names.length === 0) return;
    for (const column of optional) {
      column.isAbsent = !names.some((name) => name.toLowerCase() === column.name.toLowerCase());
    }
    this.images.forget(table);
    this.checked.set(table, {});
  }

  /** The same object for as long as what `detect` has found holds. Undefined if it has yet to ask. */
  finding(table: Table): object | undefined {
    return this.checked.get(table);
  }

  /** Makes `detect` ask again, as a migration may have changed the tables. */
  forget(): void {
    this.checked = new WeakMap();
  }
}
