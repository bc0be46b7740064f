import type { Driver, QueryRunner } from 'typeorm';
import { AbsentColumns } from '../absent-columns.js';
import type { Dialect } from '../dialect.js';
import { RowReader } from '../row-reader.js';
import { TableAccess } from '../table-access.js';
import { TableResolver } from '../table-resolver.js';
import { PostgresConnection } from './connection.js';
import { postgresErrors } from './errors.js';
import { InsertRouting } from './insert-routing.js';
import { PostgresIntrospection } from './introspection.js';
import type { PgClient } from './pg.js';
import { Pipelines } from './pipelines.js';
import { PostgresRowImages } from './row-images.js';
import { PostgresRowWriter } from './row-writer.js';
import { PostgresSchemaLookup } from './schema-lookup.js';
import { PostgresSearching } from './search.js';
import { PostgresSettings } from './settings.js';
import { postgresStorage } from './storage.js';
import { PostgresSyntax } from './syntax.js';

export function postgresDialect(driver: Driver): Dialect {
  const settings = new PostgresSettings(driver);
  const syntax = new PostgresSyntax(driver);
  const introspection = new PostgresIntrospection();
  const schemas = new PostgresSchemaLookup();
  const images = new PostgresRowImages(syntax, settings, schemas);
  const absentColumns = new AbsentColumns(introspection, images);
  const access = new TableAccess(introspection);
  const rows = new RowReader(syntax, images, absentColumns, access);
  const searching = new PostgresSearching();
  const pipelines = new Pipelines();
  const connectionOf = (runner: QueryRunner) => new PostgresConnection(runner, pipelines);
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
    tables: new TableResolver(schemas),
    errors: postgresErrors,
    storage: postgresStorage,
    searching,
    introspection,
    locksRows: true,
    isPooled: true,
    async prepare(runner) {
      await settings.load(connectionOf(runner));
      await schemas.load(connectionOf(runner));
      await searching.load(connectionOf(runner));
      await pipelines.load(connectionOf(runner));
    },
    adopt: (client: PgClient) => pipelines.adopt(client),
    connectionOf,
  };
}
