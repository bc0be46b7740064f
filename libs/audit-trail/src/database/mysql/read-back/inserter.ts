import type { Driver } from 'typeorm';
import { AuditTrailError } from '../../../errors/audit-trail.error.js';
import type { Table } from '../../../metadata/table.js';
import type { Sql } from '../../../sql/sql.js';
import type { InsertStatement } from '../../../sql/statement.js';
import { tokenize } from '../../../sql/tokens.js';
import type { RowImages } from '../../row-images.js';
import type { RowReader } from '../../row-reader.js';
import type { WriteResult } from '../../row-writer.js';
import type { SqlConnection } from '../../sql-connection.js';
import { Catalog } from './catalog.js';
import { parseSource } from './insert-source.js';
import { keyOf, planKeys, withKeyDefaults } from './key-plan.js';
import { TableInsert } from './table-insert.js';

/** MySQL has no RETURNING, so an insert notes the keys of its rows, and they are read back. */
export class ReadBackInserter {
  private readonly catalog: Catalog;

  constructor(
    private readonly images: RowImages,
    driver: Driver,
    private readonly rows: RowReader,
  ) {
    this.catalog = new Catalog(driver);
  }

  async insert(
    connection: SqlConnection,
    table: Table,
    statement: InsertStatement,
  ): Promise<WriteResult> {
    const { catalog, images } = this;
    const tokensOf = (part: Sql) =>
      tokenize(...part.render('positional', (it) => connection.pathOf(it)), images.syntax.lexical);
    const stored = await catalog.of(connection, table);
    let source = parseSource(statement.head, stored, tokensOf);
    const key = keyOf(table, stored);
    const hasDefaults = key.some(({ defaultExpression }) => defaultExpression);
    if (hasDefaults && planKeys(source, table, stored).origin === 'unknown') {
      await catalog.refreshDefaults(connection, table, stored);
      source = withKeyDefaults(source, key);
    }
    try {
      const insert = new TableInsert(images, this.rows, connection, table, stored, statement);
      return await insert.run(source);
    } catch (error) {
      // Rows that were not found, or an unknown name, may mean that the table has been altered.
      const isAboutNames = (error as { sqlState?: string }).sqlState?.startsWith('42');
      if (isAboutNames || error instanceof AuditTrailError) catalog.forget(connection, table);
      throw error;
    }
  }
}
