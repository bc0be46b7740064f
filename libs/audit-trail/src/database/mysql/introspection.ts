import type { Driver } from 'typeorm';
import { join, sql } from '../../sql/sql.js';
import type { Table } from '../../metadata/table.js';
import type { ColumnFacts, Introspection, Obstacle } from '../introspection.js';
import type { SqlConnection } from '../sql-connection.js';
import type { RelationWrite } from '../view-writes.js';
import type { MysqlSettings } from './settings.js';
import { writesThrough } from './view-definition.js';

export const ACCESS_DENIED = [1142, 1143];

export class MysqlIntrospection implements Introspection {
  private readonly views = new Set<Table>();

  constructor(
    private readonly driver: Driver,
    private readonly settings: MysqlSettings,
  ) {}

  async obstaclesIn(connection: SqlConnection, tables: Table[]): Promise<Obstacle[]> {
    const names = tables.map(({ path }) => this.driver.parseTableName(path));
    const { records } =
      await connection.run(sql`SELECT t.TABLE_SCHEMA AS db, t.TABLE_NAME AS name, t.ENGINE AS engine
      FROM information_schema.TABLES t LEFT JOIN information_schema.ENGINES e ON e.ENGINE = t.ENGINE
      WHERE t.TABLE_SCHEMA IN (${join([...new Set(names.map(({ database }) => database))])})
      AND (e.TRANSACTIONS <> 'YES' OR t.TABLE_TYPE = 'VIEW')`);
    const recordsAt = (at: number) =>
      records.filter(({ db, name }) => db === names[at]?.database && name === names[at]?.tableName);
    for (const [at, table] of tables.entries()) {
      if (recordsAt(at).some(({ engine }) => !engine)) this.views.add(table);
    }
    return tables.flatMap((table, at) =>
      recordsAt(at)
        .filter(({ engine }) => engine)
        .map(({ engine }) => ({
          table,
          problem:
            `uses the engine ${String(engine)}, which cannot roll back, so a write that fails ` +
            'can leave changes without entries. Convert it to InnoDB',
          isFatal: false,
        })),
    );
  }

  /** Whether the table was a view at boot. */
  isView(table: Table): boolean {
    return this.views.has(table);
  }

  /** The definition is empty for a user who neither defined the view nor has SHOW VIEW. */
  async writesBehind(connection: SqlConnection, write: RelationWrite): Promise<RelationWrite[]> {
    const { database, tableName } = this.driver.parseTableName(write.path);
    const { records } = await connection.run(sql`SELECT VIEW_DEFINITION AS definition
      FROM information_schema.VIEWS
      WHERE TABLE_SCHEMA = COALESCE(${database}, DATABASE()) AND TABLE_NAME = ${tableName}`);
    return records.flatMap(({ definition }) => writesThrough(String(definition), write));
  }

  async columnFactsOf(connection: SqlConnection, table: Table): Promise<ColumnFacts> {
    const { records } = await connection.runOwn(sql`SHOW FULL COLUMNS FROM ${table.sql}`);
    const namesWith = (fact: string, pattern: RegExp) =>
      records
        .filter((column) => pattern.test(String(column[fact])))
        .map(({ Field }) => String(Field));
    return {
      computed: namesWith('Extra', /(STORED|VIRTUAL) GENERATED/),
      wider: this.settings.storesSurrogates ? namesWith('Collation', /^utf8mb4/) : [],
    };
  }

  async columnNamesOf(connection: SqlConnection, table: Table): Promise<string[]> {
    const { records } = await connection.run(sql`SHOW COLUMNS FROM ${table.sql}`);
    return records.map(({ Field: name }) => String(name));
  }

  /** The columns that an INSERT without a column list fills, in order. */
  async insertedColumnsOf(connection: SqlConnection, table: Table): Promise<string[]> {
    const { records } = await connection.run(sql`SHOW COLUMNS FROM ${table.sql}`);
    return records
      .filter(({ Extra }) => !String(Extra).includes('INVISIBLE'))
      .map(({ Field }) => String(Field));
  }

  lackingForRead({ errno = 0, message = '' }: { errno?: number; message?: string }) {
    return ACCESS_DENIED.includes(errno) && message.includes('SELECT') ? 'grant' : undefined;
  }
}
