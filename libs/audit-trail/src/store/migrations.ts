import type { MigrationInterface, QueryRunner } from 'typeorm';
import { dataSourceOf } from '../metadata/data-source.js';
import { dialectOf } from '../database/dialect-of.js';
import type { SqlConnection } from '../database/sql-connection.js';
import type { Storage } from '../database/storage.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { checkOptions, mustBeArrayOf, mustBeOneOf } from '../validation/checks.js';
import { DEFAULT_TABLE_PREFIX, tablePrefix } from './table-prefix.js';
import { raw, sql } from '../sql/sql.js';
import { indexMigration, INDEXES, type AuditIndex } from './optional-indexes.js';
import { AuditTables } from './audit-tables.js';
import { createTables } from './versions/1-create-tables.js';
import { addEntryColumns } from './versions/2-add-entry-columns.js';
import type { Version } from './versions/version.js';

/** Released versions never change. A change to the tables is a new version. */
const VERSIONS: Version[] = [createTables, addEntryColumns];

/**
 * The migrations that create and upgrade the library's tables. Add them to your own:
 * `migrations: [...auditMigrations(), ...yours]`.
 * @param options.indexes Optional indexes, each a migration of its own, which can be added at any time.
 */
export function auditMigrations(
  options: { tablePrefix?: string; indexes?: AuditIndex[] } = {},
): (new () => MigrationInterface)[] {
  checkOptions('auditMigrations()', options, {
    tablePrefix,
    indexes: mustBeArrayOf(mustBeOneOf(Object.keys(INDEXES))),
  });
  const prefix = options.tablePrefix ?? DEFAULT_TABLE_PREFIX;

  const indexes = [...new Set(options.indexes)].map((kind) =>
    indexMigration(kind, prefix, migrationNameOf(INDEXES[kind], prefix)),
  );
  const versions = VERSIONS.map(
    (version) =>
      class AuditTrailMigration {
        readonly name = migrationNameOf(version, prefix);

        up(runner: QueryRunner): Promise<void> {
          return new Migrator(runner, prefix).apply([version]);
        }

        down(runner: QueryRunner): Promise<void> {
          return new Migrator(runner, prefix).revert(version);
        }
      },
  );
  return [...versions, ...indexes];
}

/** Applies the missing versions if `create` is set, and else throws an error that names them. */
export async function ensureTables(
  runner: QueryRunner,
  prefix: string,
  options: { create: boolean },
): Promise<void> {
  const migrator = new Migrator(runner, prefix);
  const missing = await migrator.missingVersions();
  if (missing.length === 0) return;
  if (options.create) return migrator.apply(missing);
  await migrator.refuseForeignTables();

  const argument = prefix === DEFAULT_TABLE_PREFIX ? '' : `{ tablePrefix: '${prefix}' }`;
  const state = missing.length === VERSIONS.length ? 'do not exist' : 'are out of date';
  const names = missing.map((version) => migrationNameOf(version, prefix)).join(', ');
  throw new AuditTrailError(
    `The audit tables (${prefix}entry and others) ${state}. Add ...auditMigrations(${argument}) ` +
      'to the "migrations" of your data source, unless it is there, and run the migrations: with ' +
      `"typeorm migration:run -d <data source file>", or "migrationsRun: true". Pending: ${names}.`,
  );
}

function migrationNameOf(
  { name, timestamp }: Pick<Version, 'name' | 'timestamp'>,
  prefix: string,
): string {
  const infix = prefix === DEFAULT_TABLE_PREFIX ? '' : `_${prefix}_`;
  return `AuditTrail${name}${infix}${timestamp}`;
}

/** Columns that each of the library's tables has had since the first version. */
const IDENTIFYING_COLUMNS = {
  schema: ['version'],
  entry: ['seq', 'transaction_id', 'changed_fields'],
  seal: ['number', 'previous'],
  counter: ['name', 'value'],
  delivery: ['transport', 'settled'],
  refusal: ['transport', 'entry_id'],
};

class Migrator {
  private readonly connection: SqlConnection;
  private readonly storage: Storage;
  private readonly tables: AuditTables;

  constructor(
    private readonly runner: QueryRunner,
    prefix: string,
  ) {
    const dataSource = dataSourceOf(runner);
    const dialect = dialectOf(dataSource);
    this.connection = dialect.connectionOf(runner);
    this.storage = dialect.storage;
    this.tables = new AuditTables(dataSource, prefix);
  }

  async missingVersions(): Promise<Version[]> {
    for (const name of ['schema', 'entry']) {
      if (!(await this.runner.hasTable(this.tables.pathOf(name)))) return VERSIONS;
    }
    const { records } = await this.connection.run(
      sql`SELECT version FROM ${this.tables.table('schema')}`,
    );
    return VERSIONS.filter(
      ({ number }) => !records.some(({ version }) => Number(version) === number),
    );
  }

  /** Throws if a table of the application's has the name of one of the library's. */
  async refuseForeignTables(): Promise<void> {
    const { runner, tables } = this;
    for (const [name, columns] of Object.entries(IDENTIFYING_COLUMNS)) {
      const path = tables.pathOf(name);
      if (!(await runner.hasTable(path))) continue;
      for (const column of columns) {
        if (await runner.hasColumn(path, column)) continue;
        throw new AuditTrailError(
          `The table ${tables.prefix}${name} exists, but is not the audit trail's: it has no column ` +
            `"${column}". Choose another "tablePrefix", in the module's options and in auditMigrations().`,
        );
      }
    }
  }

  apply(versions: Version[]): Promise<void> {
    const schema = this.tables.table('schema');
    return this.storage.withMigrationLock(this.runner, async () => {
      await this.refuseForeignTables();
      await this.connection.run(sql`CREATE TABLE IF NOT EXISTS ${schema}
        (version integer NOT NULL PRIMARY KEY) ${raw(this.storage.tableOptions)}`);
      for (const version of versions) {
        await version.up(this.connection, this.tables, this.storage);
        const number = raw(String(version.number));
        await this.connection.run(sql`INSERT INTO ${schema} (version) SELECT ${number}
          WHERE NOT EXISTS (SELECT 1 FROM ${schema} WHERE version = ${number})`);
      }
    });
  }

  async revert(version: Version): Promise<void> {
    await version.down(this.connection, this.tables);
    const schema = this.tables.table('schema');
    await this.connection.run(
      version === VERSIONS[0]
        ? sql`DROP TABLE ${schema}`
        : sql`DELETE FROM ${schema} WHERE version = ${version.number}`,
    );
  }
}
