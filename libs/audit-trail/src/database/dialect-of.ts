import type { DataSource, Driver } from 'typeorm';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { Dialect } from './dialect.js';
import { mysqlDialect } from './mysql/dialect.js';
import { postgresDialect } from './postgres/dialect.js';
import { sqliteDialect } from './sqlite/dialect.js';

const DIALECTS: Record<string, (driver: Driver) => Dialect> = {
  postgres: postgresDialect,
  // Either name reaches either server. `prepare()` asks which one it is.
  mariadb: mysqlDialect,
  mysql: mysqlDialect,
  'better-sqlite3': sqliteDialect,
};

export function dialectOf(dataSource: DataSource): Dialect {
  const { type } = dataSource.options;
  const create = DIALECTS[type];
  if (create) return create(dataSource.driver);
  throw new AuditTrailError(
    `The TypeORM driver "${type}" is not supported. Use postgres, mysql, mariadb or better-sqlite3.`,
  );
}
