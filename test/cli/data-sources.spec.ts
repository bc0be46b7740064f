import { getDataSourceToken, TypeOrmModule } from '@nestjs/typeorm';
import { AuditDataSources } from 'nestjs-audit-trail';
import { DataSource } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { secondDatabase } from '../http/several-sources.js';
import { bootForTest } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { runBinary, runInReusedProcess } from './binary.js';
import { entities, Invoice } from './fixtures/shop.cjs';
import { FIXTURES, SIGNED } from './shop.js';

/** `default` has product 1, `billing` an invoice, and the attached `north` products 7 and 8. */
async function openShops() {
  const [billing, north] = [await secondDatabase(), await secondDatabase(SQLITE)];
  const audit = { ...SIGNED, dataSources: ['default', 'billing'] };
  const app = await bootForTest(SQLITE, {
    entities,
    audit: { ...audit, entities: 'all' },
    imports: [
      TypeOrmModule.forRoot({
        ...billing,
        name: 'billing',
        entities: [Invoice],
        synchronize: true,
      }),
    ],
  });
  const sources = app.nest.get(AuditDataSources);
  const tenant = await new DataSource({ ...north, entities, synchronize: true }).initialize();
  onTestFinished(() => tenant.destroy());
  await sources.attach(tenant, { name: 'north' });
  const billingSource = app.nest.get(getDataSourceToken('billing'));
  await app.manager.insert('Product', { id: 1 });
  await billingSource.manager.insert(Invoice, { id: 1, payer: 'Ada' });
  await tenant.manager.insert('Product', [{ id: 7 }, { id: 8 }]);

  const shop = { database: app.options, billing, attached: { north }, now: app.clock.now() };
  function run(line, options?, habits?) {
    const SHOP = JSON.stringify({ ...shop, audit: { ...audit, ...options }, habits });
    const args = line.split(' ');
    if (!habits) return runInReusedProcess(args, SHOP);
    return runBinary([...args, '--module', `${FIXTURES}/app.module.js`], { env: { SHOP } });
  }
  async function json(line, options?, habits?) {
    const { code, stdout, stderr } = await run(`${line} --json`, options, habits);
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }
  const entriesOf = (name) => sources.get(name).reader.query().getMany();
  return { run, json, entriesOf, billing: billingSource };
}

const rowsOf = (entries) => entries.map((each) => `${each.entityType} ${each.entityId}`).sort();

describe('--data-source', () => {
  it('chooses the log that is read, also of a data source attached during the boot', async () => {
    const { json } = await openShops();
    expect(rowsOf(await json('list'))).toEqual(['Product 1']);
    expect(rowsOf(await json('list --data-source billing'))).toEqual(['Invoice 1']);
    expect(rowsOf(await json('--data-source north diff product 7'))).toEqual(['Product 7']);
    expect(rowsOf(await json('export --data-source North'))).toEqual(['Product 7', 'Product 8']);
    const { entities: inspected } = await json('inspect --data-source billing');
    expect(inspected).toMatchObject([{ entity: 'Invoice' }]);
  });

  it('can be left out for an entity that only one data source has', async () => {
    const { json } = await openShops();
    expect(rowsOf(await json('diff invoice 1'))).toEqual(['Invoice 1']);
    expect(await json('erase --entity invoice --id 1 --yes')).toMatchObject({ erased: 1 });
  });

  it('chooses the log that is sealed, verified and purged', async () => {
    const { run, json, entriesOf, billing } = await openShops();
    expect(await json('seal --data-source north')).toEqual({ sealed: 2 });
    await billing.query("UPDATE audit_entry SET title = 'Forged'");
    expect((await run('verify --data-source billing')).code).toBe(1);
    expect(await json('verify')).toMatchObject({ ok: true, checked: 1 });

    expect(await json('purge --before 2032 --yes --data-source north')).toMatchObject({
      purged: 2,
    });
    expect(rowsOf(await entriesOf('default'))).toEqual(['Product 1']);
  });

  it('chooses the tables that are reconciled', async () => {
    const { run, json, billing } = await openShops();
    await billing.query("UPDATE invoice SET payer = 'Eve'");

    expect(await json('reconcile')).toMatchObject({ ok: true, checked: 1 });
    expect((await run('reconcile --entity invoice')).code).toBe(1);
    expect((await run('reconcile --record --data-source billing')).code).toBe(1);
    expect(await json('reconcile --data-source billing')).toMatchObject({ ok: true });
  });

  it('stores the deferred entries of a revert in that data source', async () => {
    const { json, entriesOf } = await openShops();
    const [{ id }] = await entriesOf('billing');
    // The failing hook ends the shutdown before the library's own hook would store the entries.
    await json(`revert ${id} --yes --data-source billing`, { mode: 'deferred' }, ['clumsy']);
    expect(await entriesOf('billing')).toMatchObject([{ action: 'delete' }, { action: 'create' }]);
  });

  it('is a usage error if it is unknown, given twice, or needed and missing', async () => {
    const { run } = await openShops();
    expect(await run('purge --before 2032 --yes --data-source south')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(
        'no data source "south". The known ones are billing, default, north.',
      ),
    });
    expect((await run('list --data-source north --data-source billing')).code).toBe(2);
    expect(await run('list', { dataSources: [], entities: 'all' })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('Choose one with --data-source'),
    });
  });
});
