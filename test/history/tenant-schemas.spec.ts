import { AuditIntegrity, auditMigrations } from 'nestjs-audit-trail';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databasesNamed, servers } from '../support/databases.js';
import { bootTenants, Invoice, Line, Plan } from './tenants.js';

const LATER = new Date('2040-01-01');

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
