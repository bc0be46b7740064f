import type { Driver } from 'typeorm';
import { fixedZone } from '../../metadata/instants.js';
import { AbsentColumns } from '../absent-columns.js';
import type { Dialect } from '../dialect.js';
import { RowImages } from '../row-images.js';
import { RowReader } from '../row-reader.js';
import { SqlConnection } from '../sql-connection.js';
import { TableAccess } from '../table-access.js';
import { TableResolver } from '../table-resolver.js';
import type { Database } from './driver.js';
import { sqliteErrors } from './errors.js';
import { SqliteIntrospection } from './introspection.js';
import { LastRowid } from './last-rowid.js';
import { takeWriteLock } from './locking.js';
import { OldRowNotes } from './old-row-notes.js';
import { SqliteRowWriter } from './row-writer.js';
import { installSearch, sqliteSearching } from './search.js';
import { sqliteStorage } from './storage.js';
import { SqliteSyntax } from './syntax.js';
import { sqliteCells } from './values.js';
import { VirtualTables } from './virtual-tables.js';

export function sqliteDialect(driver: Driver): Dialect {
  const syntax = new SqliteSyntax(driver);
  const introspection = new SqliteIntrospection(driver);
  const images = new RowImages(syntax, sqliteCells);
  const absentColumns = new AbsentColumns(introspection, images);
  const access = new TableAccess(introspection);
  const rows = new RowReader(syntax, images, absentColumns, access, { takeWriteLock });
  const notes = new OldRowNotes();
  const lastRowid = new LastRowid();
  return {
    syntax,
    times: {
      zone: fixedZone('Z'),
      areRounded: false,
      digitsOf: (_column, isByDatabase) => (isByDatabase ? 0 : 3),
    },
    rows,
    writes: new SqliteRowWriter(images, notes, lastRowid, new VirtualTables(syntax, rows)),
    absentColumns,
    access,
    tables: new TableResolver(),
    errors: sqliteErrors,
    storage: sqliteStorage(lastRowid),
    searching: sqliteSearching,
    introspection,
    locksRows: false,
    isPooled: false,
    async prepare(runner) {
      const database = (await runner.connect()) as Database;
      installSearch(database);
      notes.install(database);
      lastRowid.install(database);
    },
    connectionOf: (runner) => new SqlConnection(runner, syntax.lexical.placeholders),
  };
}
