import type { DataSource } from 'typeorm';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { Dialect } from './dialect.js';
import { MariaDb } from './mysql/dialect.js';
import { Postgres } from './postgres/dialect.js';
import { Sqlite } from './sqlite/dialect.js';

const DIALECTS: Record<string, new (dataSource: DataSource) => Dialect> = {
  postgres: Postgres,
  mariadb: MariaDb,
  // Applications often reach MariaDB by this name. The server's version settles it.
  mysql: MariaDb,
  'better-sqlite3': Sqlite,
};

export function dialectOf(dataSource: DataSource): Dialect {
  const { type } = dataSource.options;
  const Found = DIALECTS[type];
  if (Found) return new Found(dataSource);
  throw new AuditTrailError(
    `The TypeORM driver "${type}" is not supported. Use postgres, mariadb or better-sqlite3.`,
  );
}
