import { describe, expect, it } from 'vitest';
import { bootTenants, Invoice, Plan } from '../history/tenants.js';
import { sharedLog } from '../integrity/signed-log.js';
import { databasesNamed, servers, SQLITE } from '../support/databases.js';
import { from, Product, shop, Tag } from '../support/shop.js';
import { bootSigned, listed, reconciling, unchecked } from './reconciling.js';

describe('reconciling with tenants', () => {
  it("reads across them, and gives an entry its row's tenant, never the caller's", async () => {
    const { manager, context, raw, record } = await bootSigned(SQLITE, shop);
    const as = (tenantId, work) => context.run({ tenantId }, work);
    for (const name of ['north', 'south']) await as(name, () => manager.insert(Tag, { name }));
    await manager.update(Tag, 2, { name: 'by a job' });
    await raw("UPDATE tag SET name = 'x'", "INSERT INTO tag (name) VALUES ('y')");

    const { full } = await as('north', record);
    expect(full.map(({ tenantId }) => tenantId)).toEqual(['north', 'south', null]);
  });

  it('finds a shard that tablePath once pointed at', async () => {
    const { manager, dataSource, raw, reconcile } = await bootSigned(SQLITE, [Plan]);
    await raw('CREATE TABLE shard (id int PRIMARY KEY, seats int)');
    const pointAt = (tablePath) => Object.assign(dataSource.getMetadata(Plan), { tablePath });
    pointAt('shard');
    await manager.insert(Plan, { id: 1, seats: 1 });
    pointAt('plan');
    await manager.insert(Plan, { id: 1, seats: 2 });
    await raw('UPDATE shard SET seats = 2');

    expect((await reconcile()).differences).toEqual([
      {
        entityType: 'Plan',
        entityId: '1',
        entityTable: 'shard',
        kind: 'changed',
        fields: ['seats'],
      },
    ]);
  });
});

describe.each(servers)('reconciling a schema for each tenant on $name', (database) => {
  const open = async () => reconciling(await bootTenants(database));
  const rawIn = (app, tenant, text) => app.inSchema(tenant, (manager) => manager.query(text));

  it('keeps rows with one id apart, and records each for its table and tenant', async () => {
    const app = await open();
    await app.write('north', (manager) => manager.save(Plan, { id: 1, seats: 1 }));
    await app.write('north', (manager) => manager.save(Invoice, { id: 1, plans: [{ id: 1 }] }));
    expect(await app.reconcile()).toMatchObject({ ok: true, checked: 3, unchecked: [] });

    await rawIn(app, 'north', 'UPDATE invoice SET total = 900');
    await rawIn(app, 'north', 'DELETE FROM billed');
    await rawIn(app, 'south', 'UPDATE invoice SET id = 2');
    const entries = await app.record();
    const [north, south] = [app.northCreate, app.southCreate].map(({ entityTable }) => entityTable);
    expect(
      entries.full.map(({ title, entityTable, tenantId }) => [title, entityTable, tenantId]).sort(),
    ).toEqual([
      ['Deleted Invoice 1', south, 'south'],
      ['Found Invoice 2', south, 'south'],
      ['Updated Invoice 1: total, plans', north, 'north'],
    ]);
  });

  it('takes in a table without entries when given its schema', async () => {
    const app = await open();
    await rawIn(app, 'north', 'INSERT INTO line VALUES (1, 1)');
    expect(await app.differences()).toEqual([]);

    const { full } = await app.as('north', () => app.record({ schema: app.north }));
    expect(full).toMatchObject([{ entityTable: `${app.north}.line`, tenantId: 'north' }]);
    await rawIn(app, 'north', 'DELETE FROM line');
    expect(await app.differences()).toEqual(['deleted Line 1']);
    await expect(app.reconcile({ schema: "no'such" })).rejects.toThrow('has none');
  });

  it('raises no alarm over entries of format 1, which name no table, or a dropped schema', async () => {
    const app = await open();
    await app.raw("UPDATE audit_entry SET entity_table = NULL, tenant_id = 'north'");
    expect(await app.reconcile({ record: true })).toMatchObject({ ok: true, recorded: 0 });
    await app.raw("UPDATE audit_entry SET tenant_id = 'idle' WHERE seq = 2");
    await app.write('north', (manager) => manager.insert(Invoice, { id: 2, total: 5 }));

    const report = await app.reconcile({ entity: Invoice });
    expect([listed(report), unchecked(report)]).toEqual([
      [],
      ['ambiguous Invoice ×1', 'no_baseline Invoice ×1: total, plans'],
    ]);

    const cascade = database.name === 'PostgreSQL' ? 'CASCADE' : '';
    await app.raw(`DROP SCHEMA ${app.north} ${cascade}`);
    expect(unchecked(await app.reconcile({ record: true }))).toContain('no_table Invoice ×0');
  });
});

describe.each(databasesNamed('PostgreSQL'))(
  'reconciling under row-level security on $name',
  (database) => {
    it('checks and records the rows that the role sees, and takes no other for deleted', async () => {
      const boot = await sharedLog(database);
      const owner = reconciling(await boot());
      await owner.manager.save(Tag, { name: 'new' });
      await owner.manager.save(
        Product,
        ['mine', 'theirs'].map((sku) => ({ sku, tags: [{ id: 1 }] })),
      );
      // A predefined role, so that nothing outlives the database.
      const role = 'pg_read_all_settings';
      await owner.raw(
        `GRANT SELECT, INSERT ON ALL TABLES IN SCHEMA public TO ${role}`,
        `GRANT UPDATE ON audit_counter TO ${role}`,
        'ALTER TABLE product ENABLE ROW LEVEL SECURITY',
        'ALTER TABLE product_tags_tag ENABLE ROW LEVEL SECURITY',
        "CREATE POLICY mine ON product FOR SELECT USING (sku = 'mine')",
        'UPDATE product SET stock = 5',
      );
      const typeorm = { extra: { options: `-c role=${role}` } };
      const restricted = reconciling(await boot(undefined, { typeorm }));

      const report = await restricted.reconcile();
      expect([listed(report), unchecked(report)]).toEqual([
        ['changed Product 1: stock'],
        ['hidden Product ×2: tags', 'hidden Tag ×1: products'],
      ]);
      expect(await restricted.record()).toEqual([['update Product 1', { stock: from(0, 5) }]]);
      expect(await owner.differences()).toEqual(['changed Product 2: stock']);
    });
  },
);
