import type { MigrationInterface, QueryRunner } from 'typeorm';
import { dialectOf } from '../database/dialect-of.js';
import { dataSourceOf } from '../metadata/data-source.js';
import { raw } from '../sql/sql.js';
import { AuditTables } from './audit-tables.js';
import { roughText } from './search.js';

/** An index that makes one kind of query quick, and each write a little slower. */
export type AuditIndex = 'search' | 'tenant' | 'request';

/** Each migration's name and time, which TypeORM keeps, and so must never change. */
export const INDEXES = {
  search: { name: 'IndexSearch', timestamp: Date.UTC(2026, 11, 25, 0, 0, 1) },
  tenant: { name: 'IndexTenant', timestamp: Date.UTC(2026, 11, 25, 0, 0, 2) },
  request: { name: 'IndexRequest', timestamp: Date.UTC(2026, 11, 25, 0, 0, 3) },
} satisfies Record<AuditIndex, object>;

/** Where a database cannot index a search, its migration does nothing, so one list serves all databases. */
export function indexMigration(
  kind: AuditIndex,
  prefix: string,
  name: string,
): new () => MigrationInterface {
  const partsOf = (runner: QueryRunner) => {
    const dataSource = dataSourceOf(runner);
    const { searching, storage, ...dialect } = dialectOf(dataSource);
    const tables = new AuditTables(dataSource, prefix);
    const own = `entry_by_${kind}`;
    const index = {
      name: tables.index(own),
      path: tables.table(own),
      table: tables.table('entry'),
    };
    return { searching, storage, index, connection: dialect.connectionOf(runner) };
  };
  return class AuditTrailIndex {
    readonly name = name;

    async up(runner: QueryRunner): Promise<void> {
      const { searching, storage, index, connection } = partsOf(runner);
      if (kind === 'search')
        await searching.indexText?.(connection, index, roughText(searching, storage));
      else await searching.indexColumn(connection, index, raw(`${kind}_id`));
    }

    async down(runner: QueryRunner): Promise<void> {
      const { searching, index, connection } = partsOf(runner);
      if (kind !== 'search' || searching.indexText) await searching.dropIndex(connection, index);
    }
  };
}
