import {
  Auditable,
  AuditIntegrity,
  auditMigrations,
  AuditRetention,
  AuditReverter,
} from 'nestjs-audit-trail';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { bootForTest } from '../support/application.js';
import { databasesNamed, servers } from '../support/databases.js';

@Entity()
@Auditable()
class Plan {
  @PrimaryColumn('int') id;
  @Column('int', { default: 1 }) seats;
}

@Entity()
@Auditable()
class Invoice {
  @PrimaryColumn('int') id;
  @Column('int') total;
  @OneToMany(() => Line, (line) => line.invoice) lines;
  @ManyToMany(() => Plan) @JoinTable({ name: 'billed' }) plans;
}

@Entity()
@Auditable()
class Line {
  @PrimaryColumn('int') id;
  @ManyToOne(() => Invoice, (invoice) => invoice.lines, { onDelete: 'CASCADE' }) invoice;
}

const entities = [Plan, Invoice, Line];
const LATER = new Date('2040-01-01');

/** Two tenants, each with an invoice 1. On PostgreSQL, the plans are shared. */
async function bootTenants(database) {
  const app = await bootForTest(database, { entities, audit: { integrity: signing } });
  const { dataSource, context } = app;
  const isPostgres = database.name === 'PostgreSQL';
  const home = isPostgres ? 'public' : dataSource.driver.database;
  const schemas = isPostgres
    ? { north: 'north', south: 'South.example', home }
    : { north: `${home}_north`, south: `${home}_süd`, home };
  const quoted = (tenant) => dataSource.driver.escape(schemas[tenant]);

  async function inSchema(tenant, work) {
    const use = (name) => (isPostgres ? `SET search_path TO ${name}, public` : `USE ${name}`);
    const runner = dataSource.createQueryRunner();
    try {
      await runner.query(use(quoted(tenant)));
      return await work(runner.manager);
    } finally {
      await runner.query(use(quoted('home')));
      await runner.release();
    }
  }
  const as = (tenantId, work) => context.run({ tenantId }, work);
  const write = (tenant, work) => as(tenant, () => inSchema(tenant, work));

  for (const tenant of ['north', 'south']) {
    await dataSource.query(`CREATE SCHEMA ${quoted(tenant)}`);
    if (!isPostgres) onTestFinished(() => database.run(`DROP SCHEMA IF EXISTS ${quoted(tenant)}`));
    await inSchema(tenant, async (manager) => {
      const [invoiceId, planId] = ['invoiceId', 'planId'].map((n) => dataSource.driver.escape(n));
      if (!isPostgres) await manager.query('CREATE TABLE plan (id int PRIMARY KEY, seats int)');
      await manager.query('CREATE TABLE invoice (id int PRIMARY KEY, total int)');
      await manager.query(`CREATE TABLE billed (${invoiceId} int, ${planId} int)`);
      await manager.query(`CREATE TABLE line (id int PRIMARY KEY, ${invoiceId} int,
        FOREIGN KEY (${invoiceId}) REFERENCES invoice (id) ON DELETE CASCADE)`);
    });
  }
  await write('north', (manager) => manager.insert(Invoice, { id: 1, total: 10 }));
  await write('south', (manager) => manager.insert(Invoice, { id: 1, total: 900 }));
  const [northCreate, southCreate] = await app.newEntries();
  return {
    ...app,
    as,
    inSchema,
    write,
    northCreate,
    southCreate,
    north: schemas.north,
    reverter: app.nest.get(AuditReverter),
    retention: app.nest.get(AuditRetention),
    totalIn: (tenant) =>
      inSchema(tenant, async (m) => (await m.findOneBy(Invoice, { id: 1 })).total),
    titleOf: async ({ id }) => (await app.reader.get(id, { allTenants: true })).title,
  };
}

describe.each(servers)('a schema for each tenant on $name', (database) => {
  it('names the table in the entry of every kind of write, and not the usual table', async () => {
    const { write, manager, newEntries, north, nest } = await bootTenants(database);
    await write('north', async (inner) => {
      await inner.update(Invoice, 1, { total: 11 });
      await inner.upsert(Invoice, { id: 1, total: 12 }, ['id']);
      await inner.update(Invoice, 1, { id: 2 });
      await inner.createQueryBuilder().relation(Invoice, 'plans').of(2).add(5);
      await inner.insert(Line, { id: 1, invoice: { id: 2 } });
      await inner.delete(Invoice, 2);
    });
    await manager.insert(Invoice, { id: 1, total: 0 });

    const [invoice, line] = [`${north}.invoice`, `${north}.line`];
    expect((await newEntries()).map(({ entityTable }) => entityTable)).toEqual([
      ...[invoice, invoice, invoice, invoice, line, invoice, line],
      undefined,
    ]);
    expect(await nest.get(AuditIntegrity).verify()).toMatchObject({ ok: true });
  });

  it("gives each tenant its own row's past state and blame, with no manager", async () => {
    const { as, write, reader, southCreate } = await bootTenants(database);
    await write('south', async (manager) => {
      await manager.createQueryBuilder().relation(Invoice, 'plans').of(1).add(5);
    });
    await write('north', (manager) => manager.delete(Invoice, 1));

    expect(await as('north', () => reader.stateAt(Invoice, 1, LATER))).toBeNull();
    expect(await as('south', () => reader.stateAt(Invoice, 1, LATER))).toEqual({
      values: { id: 1, total: 900, plans: [5] },
      unknown: [],
    });
    expect((await as('south', () => reader.blame(Invoice, 1))).total.id).toBe(southCreate.id);
    expect(await as('west', () => reader.stateAt(Invoice, 1, LATER))).toBeNull();
  });

  it('still tells the past of a tenant whose schema has been dropped', async () => {
    const { as, reader, manager, north, northCreate } = await bootTenants(database);
    await manager.insert(Invoice, { id: 1, total: 0 });
    await manager.query(`DROP SCHEMA ${north}${database.name === 'PostgreSQL' ? ' CASCADE' : ''}`);

    await as('north', async () => {
      const { values } = await reader.stateAt(Invoice, 1, { entryId: northCreate.id });
      expect(values.total).toBe(10);
      expect(await reader.forEntity(Invoice, 1).withRelated('lines', 'plans').count()).toBe(1);
    });
  });

  it('goes by the manager or the entry across tenants, and refuses to guess', async () => {
    const { inSchema, reader, manager, northCreate } = await bootTenants(database);
    const totalAt = async (when, options) =>
      (await reader.stateAt(Invoice, 1, when, { allTenants: true, ...options })).values.total;

    expect(await inSchema('south', (inner) => totalAt(LATER, { manager: inner }))).toBe(900);
    expect(await totalAt({ entryId: northCreate.id })).toBe(10);
    await expect(totalAt(LATER)).rejects.toThrow(/Invoice 1 has entries in several tables.*north/);
    await manager.insert(Invoice, { id: 1, total: 0 });
    expect(await totalAt(LATER)).toBe(0);
  });

  it("takes a tenant's children from its own tables", async () => {
    const { as, write, reader } = await bootTenants(database);
    await write('north', (manager) => manager.insert(Line, { id: 7, invoice: { id: 1 } }));
    await write('south', (manager) => manager.insert(Line, { id: 7, invoice: { id: 1 } }));
    await write('south', (manager) => manager.update(Line, 7, { invoice: null }));
    await write('north', (manager) => manager.delete(Line, 7));
    await write('south', (manager) => manager.delete(Line, 7));
    const titles = async () =>
      (await reader.forEntity(Invoice, 1).withRelated('lines').oldestFirst().getMany()).map(
        ({ action, entityType }) => `${action} ${entityType}`,
      );

    expect(await as('north', titles)).toEqual(['create Invoice', 'create Line', 'delete Line']);
    expect(await as('south', titles)).toEqual(['create Invoice', 'create Line', 'update Line']);
  });

  it("reverts in the entry's schema, and refuses in any other", async () => {
    const app = await bootTenants(database);
    const { as, write, inSchema, reverter } = app;
    await write('north', (manager) => manager.update(Invoice, 1, { total: 11 }));
    const [{ id, transactionId }] = await app.newEntries();
    await write('south', (manager) => manager.delete(Invoice, 1));
    await write('south', (manager) => manager.insert(Invoice, { id: 1, total: 11 }));
    await app.manager.insert(Invoice, { id: 1, total: 11 });

    for (const attempt of [
      () => reverter.revert(id, { force: true }),
      () => reverter.revertTransaction(transactionId),
      () => inSchema('south', (manager) => reverter.revert(id, { manager, force: true })),
    ]) {
      await expect(as('north', attempt)).rejects.toThrow(/is about the table '.*north.invoice'/);
    }
    await write('north', (manager) => reverter.revert(id, { manager }));
    expect(await Promise.all(['north', 'south', 'home'].map(app.totalIn))).toEqual([10, 11, 11]);
  });

  it("restores a row by its own schema's entries", async () => {
    const { write, reverter, totalIn, northCreate } = await bootTenants(database);
    await write('north', (manager) => manager.update(Invoice, 1, { total: 11 }));
    await write('south', (manager) => manager.update(Invoice, 1, { total: 901 }));
    await write('north', (manager) =>
      reverter.restoreTo(Invoice, 1, { entryId: northCreate.id }, { manager }),
    );
    expect([await totalIn('north'), await totalIn('south')]).toEqual([10, 901]);
  });

  it("erases one tenant's row, with the reads of it, and refuses to guess", async () => {
    const app = await bootTenants(database);
    const { as, retention, logger, titleOf, southCreate } = app;
    for (const tenant of ['north', 'south'])
      await as(tenant, () => logger.access({ type: Invoice, id: 1 }));
    const [northRead, southRead] = await app.newEntries();
    const target = { entity: Invoice, id: 1 };

    await expect(retention.erase(target)).rejects.toThrow(/several tables.*entityTable/);
    expect(await as('west', () => retention.erase(target))).toEqual({ erased: 0 });
    expect(await as('north', () => retention.erase(target))).toEqual({ erased: 2 });
    expect(
      await Promise.all([app.northCreate, northRead, southCreate, southRead].map(titleOf)),
    ).toEqual(['[erased]', '[erased]', southCreate.title, southRead.title]);
    const { entityTable } = southCreate;
    expect(await retention.erase({ ...target, entityTable })).toEqual({ erased: 2 });
  });

  it("keeps a tenant's entries from before tables were recorded in its row's past", async () => {
    const { as, write, manager, reader, northCreate } = await bootTenants(database);
    await manager.query('UPDATE audit_entry SET entity_table = NULL');
    await write('north', (inner) => inner.update(Invoice, 1, { total: 11 }));

    const { id, total } = await as('north', () => reader.blame(Invoice, 1));
    expect([id.id, total.action]).toEqual([northCreate.id, 'update']);
  });

  it("does not load the usual table's row for an entry about another table", async () => {
    const { manager, reader, newEntries, northCreate } = await bootTenants(database);
    await manager.insert(Invoice, { id: 1, total: 0 });
    expect(await reader.loadEntities([northCreate, ...(await newEntries())])).toEqual([
      null,
      expect.objectContaining({ total: 0 }),
    ]);
  });
});

describe.each(databasesNamed('PostgreSQL'))('a search path on $name', (database) => {
  it('leaves a shared table one row, whichever tenant writes it', async () => {
    const { as, write, reader, retention, newEntries } = await bootTenants(database);
    await write('north', (manager) => manager.insert(Plan, { id: 5 }));
    await write('south', (manager) => manager.update(Plan, 5, { seats: 2 }));

    expect((await newEntries()).map(({ entityTable }) => entityTable)).toEqual([
      undefined,
      undefined,
    ]);
    expect((await as('north', () => reader.stateAt(Plan, 5, LATER))).values.seats).toBe(2);
    expect(await as('north', () => retention.erase({ entity: Plan, id: 5 }))).toEqual({
      erased: 2,
    });
  });

  it('has its usual table in a later schema, and a partition is no other table', async () => {
    const { options, drop } = await database.create();
    onTestFinished(drop);
    const shared = { create: () => ({ options, drop: () => undefined }) };
    const first = await bootForTest(shared, {
      typeorm: { name: 'first' },
      audit: { dataSource: 'first' },
    });
    await first.manager.query(`CREATE SCHEMA app;
      CREATE TABLE plan (id int PRIMARY KEY, seats int DEFAULT 1) PARTITION BY RANGE (id);
      CREATE TABLE app.part PARTITION OF plan DEFAULT`);
    const extra = { options: '-c search_path=app,public' };
    const typeorm = {
      extra,
      synchronize: false,
      migrations: auditMigrations(),
      migrationsRun: true,
    };
    const app = await bootForTest(shared, { entities: [Plan], typeorm });

    await app.manager.insert(Plan, { id: 1 });
    expect((await app.newEntries()).map(({ entityTable }) => entityTable)).toEqual([undefined]);
  });
});
