import type { Driver, QueryRunner } from 'typeorm';
import { AbsentColumns } from '../absent-columns.js';
import type { Dialect } from '../dialect.js';
import { RowImages } from '../row-images.js';
import { RowReader } from '../row-reader.js';
import { TableAccess } from '../table-access.js';
import { TableResolver } from '../table-resolver.js';
import { MysqlConnection } from './connection.js';
import { mysqlErrors } from './errors.js';
import { MysqlIntrospection } from './introspection.js';
import { InnoDbLocking } from './locking.js';
import { MysqlRowWriter } from './row-writer.js';
import { MysqlSchemaLookup } from './schema-lookup.js';
import { mysqlSearching } from './search.js';
import { MysqlSettings } from './settings.js';
import { MariaDbSnapshotChecks } from './snapshot-checks.js';
import { MysqlStorage } from './storage.js';
import { MysqlSyntax } from './syntax.js';
import { MysqlUpdater } from './updater.js';
import { mysqlCells } from './values.js';

/** Serves MySQL and MariaDB. Where they differ, a part asks `settings.isMariaDb`. */
export function mysqlDialect(driver: Driver): Dialect {
  const settings = new MysqlSettings();
  const syntax = new MysqlSyntax(driver, settings);
  const introspection = new MysqlIntrospection(driver, settings);
  const schemas = new MysqlSchemaLookup();
  const images = new RowImages(syntax, mysqlCells, schemas);
  const absentColumns = new AbsentColumns(introspection, images);
  const access = new TableAccess(introspection);
  const locking = new InnoDbLocking();
  const rows = new RowReader(syntax, images, absentColumns, access, locking);
  const updater = new MysqlUpdater(images, syntax, rows, locking, settings);
  const snapshots = new MariaDbSnapshotChecks(driver, syntax, locking);
  const storage = new MysqlStorage(settings);
  const connectionOf = (runner: QueryRunner) => new MysqlConnection(runner, settings);
  return {
    syntax,
    times: {
      zone: (wallTime, column) => settings.zone(wallTime, column),
      areRounded: false,
      // TypeORM updates its dates with `CURRENT_TIMESTAMP`, which has whole seconds.
      digitsOf: ({ metadata }, isByDatabase) =>
        isByDatabase && !metadata.isCreateDate ? 0 : (metadata.precision ?? 0),
    },
    rows,
    writes: new MysqlRowWriter(images, driver, rows, updater, introspection, locking, settings),
    absentColumns,
    access,
    tables: new TableResolver(schemas),
    errors: mysqlErrors,
    storage,
    searching: mysqlSearching,
    introspection,
    snapshots,
    locksRows: true,
    isPooled: true,
    async prepare(runner) {
      await settings.load(runner);
      await storage.assertDefaults(connectionOf(runner));
      await schemas.load(connectionOf(runner));
      await snapshots.prepare(connectionOf(runner));
    },
    connectionOf,
  };
}
