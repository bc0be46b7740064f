import type { Driver } from 'typeorm';
import { raw, sql } from '../../sql/sql.js';
import type { Table } from '../../metadata/table.js';
import {
  VIEW_WITH_TRIGGERS,
  type ColumnFacts,
  type Introspection,
  type Obstacle,
} from '../introspection.js';
import type { SqlConnection } from '../sql-connection.js';
import { writesIn, type RelationWrite } from '../view-writes.js';

export class SqliteIntrospection implements Introspection {
  constructor(private readonly driver: Driver) {}

  async obstaclesIn(connection: SqlConnection, tables: Table[]): Promise<Obstacle[]> {
    const obstacles: Obstacle[] = [];
    for (const table of tables) {
      const [name, database = 'main'] = table.path.split('.').reverse();
      const objects = raw(`${this.driver.escape(database)}.sqlite_master`);
      const { records } = await connection.run(sql`SELECT DISTINCT type FROM ${objects}
        WHERE tbl_name = ${name} COLLATE NOCASE AND type IN ('view', 'trigger')`);
      if (records.length === 2)
        obstacles.push({ table, problem: VIEW_WITH_TRIGGERS, isFatal: true });
    }
    return obstacles;
  }

  /** A view can be written only through its INSTEAD OF triggers. */
  async writesBehind(
    connection: SqlConnection,
    { path, verb }: RelationWrite,
  ): Promise<RelationWrite[]> {
    const [name, database = 'main'] = path.split('.').reverse();
    const objects = raw(`${this.driver.escape(database)}.sqlite_master`);
    const { records } = await connection.run(sql`SELECT sql FROM ${objects}
      WHERE tbl_name = ${name} COLLATE NOCASE AND type = 'trigger'`);
    const body = new RegExp(`\\binstead\\s+of\\s+${verb}\\b[^]*?\\bbegin\\b([^]*)`, 'i');
    return records.flatMap((trigger) => writesIn(body.exec(String(trigger.sql))?.[1] ?? ''));
  }

  async columnFactsOf(connection: SqlConnection, table: Table): Promise<ColumnFacts> {
    const [name, schema = null] = connection.pathOf(table.location).split('.').reverse();
    const { records } = await connection.run(
      sql`SELECT name FROM pragma_table_xinfo(${name}, ${schema}) WHERE hidden > 1`,
    );
    return { computed: records.map((column) => String(column.name)) };
  }

  async columnNamesOf(connection: SqlConnection, table: Table): Promise<string[]> {
    const [name, database = null] = connection.pathOf(table.location).split('.').reverse();
    const { records } = await connection.run(
      sql`SELECT name FROM pragma_table_xinfo(${name}, ${database})`,
    );
    return records.map((record) => String(record.name));
  }
}
