import { auditMigrations } from 'nestjs-audit-trail';
import { DataSource } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, databasesNamed } from '../support/databases.js';

/** A new database that outlives the applications and data sources of the test. */
async function shared(database) {
  const { options, drop } = await database.create();
  onTestFinished(drop);
  return {
    boot: (typeorm, audit) =>
      bootForTest(
        { create: () => ({ options, drop: () => undefined }) },
        { typeorm: { synchronize: false, ...typeorm }, audit },
      ),
    async connect(more) {
      const dataSource = new DataSource({ ...options, migrations: auditMigrations(), ...more });
      onTestFinished(() => dataSource.destroy());
      return dataSource.initialize();
    },
  };
}

async function withRunner(dataSource, work) {
  const runner = dataSource.createQueryRunner();
  return work(runner).finally(() => runner.release());
}

const hasTable = (dataSource, name) => withRunner(dataSource, (runner) => runner.hasTable(name));

async function expectToRecord(app) {
  await app.logger.log({ title: 'Works' });
  expect(await app.reader.query().getFirst()).toMatchObject({ title: 'Works' });
}

describe.each(databases)('auditMigrations() on $name', (database) => {
  it.each(['all', 'each', 'none'])(
    'makes the tables, in transaction mode %s',
    async (transaction) => {
      const { boot, connect } = await shared(database);
      const dataSource = await connect();
      expect(await dataSource.runMigrations({ transaction })).toHaveLength(2);
      expect(await dataSource.runMigrations({ transaction })).toEqual([]);
      await expectToRecord(await boot());
    },
  );

  it('runs at boot with migrationsRun', async () => {
    const { boot } = await shared(database);
    await expectToRecord(await boot({ migrations: auditMigrations(), migrationsRun: true }));
  });

  it('keeps the entries of tables that synchronize has made', async () => {
    const { boot, connect } = await shared(database);
    const app = await boot({ synchronize: true });
    await expectToRecord(app);
    await (await connect()).runMigrations();
    expect(await app.reader.query().count()).toBe(1);
  });

  it('can run in several processes at once', async () => {
    const { boot, connect } = await shared(database);
    const sources = await Promise.all([connect(), connect(), connect()]);
    for (const Migration of auditMigrations()) {
      await Promise.all(
        sources.map((source) => withRunner(source, (runner) => new Migration().up(runner))),
      );
    }
    expect(await sources[0].query('SELECT version FROM audit_schema ORDER BY 1')).toEqual([
      { version: 1 },
      { version: 2 },
    ]);
    await expectToRecord(await boot());
  });

  it('reverts to no tables, and runs again', async () => {
    const { boot, connect } = await shared(database);
    const dataSource = await connect();
    await dataSource.runMigrations();
    await dataSource.undoLastMigration();
    await dataSource.undoLastMigration();
    expect(await hasTable(dataSource, 'audit_entry')).toBe(false);
    expect(await hasTable(dataSource, 'audit_schema')).toBe(false);
    await dataSource.runMigrations();
    await expectToRecord(await boot());
  });

  it('refuses to revert while the log has entries', async () => {
    const { boot, connect } = await shared(database);
    const dataSource = await connect();
    await dataSource.runMigrations();
    const app = await boot();
    await expectToRecord(app);
    await dataSource.undoLastMigration();
    await expect(dataSource.undoLastMigration()).rejects.toThrow(/empty audit_entry first/);
    await dataSource.runMigrations();
    await expectToRecord(app);
    expect(await app.reader.query().count()).toBe(2);
  });

  it('refuses to drop the columns of format 2 while an entry uses one', async () => {
    const { boot, connect } = await shared(database);
    const dataSource = await connect();
    await dataSource.runMigrations();
    await expectToRecord(await boot());
    await dataSource.query("UPDATE audit_entry SET source = 'external'");
    await expect(dataSource.undoLastMigration()).rejects.toThrow(/would destroy signed values/);
  });

  it('names the migration that tables of format 1 lack, and finishes one that was interrupted', async () => {
    const { boot, connect } = await shared(database);
    await (await connect({ migrations: auditMigrations().slice(0, 1) })).runMigrations();
    await expect(boot()).rejects.toThrow(
      /are out of date\..*typeorm migration:run.*Pending: AuditTrailAddEntryColumns\d+\.$/,
    );
    const dataSource = await connect();
    await dataSource.query('ALTER TABLE audit_entry ADD COLUMN source varchar(32)');
    await dataSource.runMigrations();
    await expectToRecord(await boot());
  });

  it.each(['History_', 'p'.repeat(30), ''])(
    'keeps a log under the prefix "%s" beside the usual one',
    async (tablePrefix) => {
      const { boot, connect } = await shared(database);
      const migrations = [...auditMigrations(), ...auditMigrations({ tablePrefix })];
      const dataSource = await connect({ migrations });
      await dataSource.runMigrations();
      await expectToRecord(await boot({}, { tablePrefix }));
      expect(await hasTable(dataSource, `${tablePrefix}entry`)).toBe(true);
      expect(await dataSource.query('SELECT id FROM audit_entry')).toEqual([]);
    },
  );

  it('is what a boot without the tables asks for', async () => {
    const { boot, connect } = await shared(database);
    await expect(boot()).rejects.toThrow(
      /do not exist\. Add \.\.\.auditMigrations\(\) to the "migrations"/,
    );
    await (await connect()).runMigrations();
    await expect(boot({}, { tablePrefix: 'log_' })).rejects.toThrow(
      "auditMigrations({ tablePrefix: 'log_' })",
    );
  });
});

describe.each(databasesNamed('PostgreSQL'))('auditMigrations() on $name', (database) => {
  it("puts the tables in the data source's schema", async () => {
    const { boot, connect } = await shared(database);
    const dataSource = await connect({ schema: 'Shop' });
    await dataSource.query('CREATE SCHEMA "Shop"');
    await dataSource.runMigrations();
    await expectToRecord(await boot({ schema: 'Shop' }));
    expect(await dataSource.query('SELECT id FROM "Shop".audit_entry')).toHaveLength(1);
    expect(await hasTable(dataSource, 'public.audit_entry')).toBe(false);
  });
});

describe('auditMigrations()', () => {
  it.each([
    [{ tablePrefix: 'a b' }, /"tablePrefix" must be/],
    [{ prefix: 'log_' }, /no option "prefix"/],
  ])('refuses %j', (options, message) => {
    expect(() => auditMigrations(options)).toThrow(message);
  });
});
