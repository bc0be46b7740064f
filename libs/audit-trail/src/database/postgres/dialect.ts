import type { Driver, QueryRunner } from 'typeorm';
import { AbsentColumns } from '../absent-columns.js';
import type { Dialect } from '../dialect.js';
import { RowReader } from '../row-reader.js';
import { SqlConnection } from '../sql-connection.js';
import { TableAccess } from '../table-access.js';
import { postgresErrors } from './errors.js';
import { InsertRouting } from './insert-routing.js';
import { PostgresIntrospection } from './introspection.js';
import { PostgresRowImages } from './row-images.js';
import { PostgresRowWriter } from './row-writer.js';
import { PostgresSettings } from './settings.js';
import { postgresStorage } from './storage.js';
import { PostgresSyntax } from './syntax.js';

export function postgresDialect(driver: Driver): Dialect {
  const settings = new PostgresSettings(driver);
  const syntax = new PostgresSyntax(driver);
  const introspection = new PostgresIntrospection();
  const images = new PostgresRowImages(syntax, settings);
  const absentColumns = new AbsentColumns(introspection, images);
  const access = new TableAccess(introspection);
  const rows = new RowReader(syntax, images, absentColumns, access);
  const connectionOf = (runner: QueryRunner) =>
    new SqlConnection(runner, syntax.lexical.placeholders);
  return {
    syntax,
    times: {
      zone: (wallTime, column) => settings.zone(wallTime, column),
      areRounded: true,
      digitsOf: ({ metadata }) => metadata.precision ?? 6,
    },
    rows,
    writes: new PostgresRowWriter(images, syntax, rows, access, new InsertRouting(introspection)),
    absentColumns,
    access,
    errors: postgresErrors,
    storage: postgresStorage,
    introspection,
    locksRows: true,
    isPooled: true,
    prepare: (runner) => settings.load(connectionOf(runner)),
    connectionOf,
  };
}
