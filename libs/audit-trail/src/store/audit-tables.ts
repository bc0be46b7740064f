import type { DataSource } from 'typeorm';
import { raw, type Sql } from '../sql/sql.js';

/** Where the library's tables are: in the data source's schema, under the prefix. */
export class AuditTables {
  constructor(
    private readonly dataSource: DataSource,
    readonly prefix: string,
  ) {}

  pathOf(name: string): string {
    // The path is fully qualified, as an application may switch a connection to a tenant's schema.
    const { driver } = this.dataSource;
    return driver.buildTableName(this.prefix + name, driver.schema, driver.database);
  }

  table(name: string): Sql {
    return raw(
      this.pathOf(name)
        .split('.')
        .map((part) => this.dataSource.driver.escape(part))
        .join('.'),
    );
  }

  index(name: string): Sql {
    return raw(this.dataSource.driver.escape(this.prefix + name));
  }
}
