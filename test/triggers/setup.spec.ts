import { AuditCapture, AuditIntegrity } from 'nestjs-audit-trail';
import { DataSource } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { SQLITE, withTriggers } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { created, from, Product, shop, Tag } from '../support/shop.js';
import { connect, createRole } from './other-client.js';

it('refuses trigger capture on another database, and beside deferred mode', async () => {
  const boot = (audit) =>
    bootForTest(SQLITE, { entities: shop, audit: { capture: 'triggers', ...audit } });
  await expect(boot()).rejects.toThrow(/needs PostgreSQL.*"better-sqlite3".*reconcile\(\)/);
  await expect(boot({ mode: 'deferred' })).rejects.toThrow(/Leave out mode: 'deferred'/);
});

describe.each(withTriggers)('the triggers on $title', (database) => {
  const first = (setup) => bootForTest(database, { entities: shop, ...setup });
  /** Another instance on the same database, which does not synchronize. */
  const beside = ({ options }, { typeorm, ...setup } = {}) =>
    bootForTest(
      { ...database, create: () => ({ options, drop: () => undefined }) },
      { entities: shop, typeorm: { synchronize: false, ...typeorm }, ...setup },
    );
  const captureOf = (app) => app.nest.get(AuditCapture);
  const STATEMENTS = { audit: { capture: 'statements' } };
  const onTagTrigger = (statement) => `DO $$ BEGIN EXECUTE format('${statement}',
    (SELECT min(tgname::text) FROM pg_trigger WHERE tgrelid = 'tag'::regclass AND NOT tgisinternal)); END $$`;

  it.each([
    ['dropped', onTagTrigger('DROP TRIGGER %I ON tag'), /trigger of Tag on public.tag is missing/],
    [
      'disabled',
      'ALTER TABLE tag DISABLE TRIGGER USER',
      /trigger of Tag on public.tag is disabled/,
    ],
    ['only for replicas', onTagTrigger('ALTER TABLE tag ENABLE REPLICA TRIGGER %I'), /is disabled/],
    [
      'narrowed',
      onTagTrigger(
        'DROP TRIGGER %1$I ON tag; CREATE TRIGGER %1$I AFTER INSERT ON tag FOR EACH ROW EXECUTE FUNCTION audit_journal_move()',
      ),
      /is altered/,
    ],
    [
      'emptied',
      "CREATE OR REPLACE FUNCTION audit_journal_context() RETURNS text LANGUAGE sql AS 'SELECT ''off'''",
      /shared trigger functions are missing or stale/,
    ],
  ])('show in the status and fail the next boot when they are %s', async (_, damage, problem) => {
    const app = await first();
    const sound = {
      mode: 'triggers',
      journal: { size: 0, oldestAt: null, setAside: 0 },
      problems: [],
    };
    expect(await captureOf(app).status()).toEqual(sound);
    await (await connect(app)).query(damage);
    expect((await captureOf(app).status()).problems).toEqual([expect.stringMatching(problem)]);
    const error = await beside(app).catch((thrown) => thrown);
    expect(error.message).toMatch(problem);
    expect(error.message).toContain('audit-trail triggers migration');

    await captureOf(app).installTriggers();
    expect(await captureOf(app).status()).toEqual(sound);
    await app.manager.insert(Tag, { name: 'a' });
    expect(await app.newEntries()).toHaveLength(1);
  });

  it('are stale when what is audited, ignored or masked has changed, but not for a voter', async () => {
    const app = await first();
    for (const [audit, problem] of [
      [{ sensitiveProperties: ['sku'] }, /triggers of Product \(product\) are stale/],
      [{ ignoredProperties: ['stock'] }, /triggers of Product \(product\) are stale/],
      [{ entities: 'all' }, /triggers of Unaudited \(unaudited\) are missing/],
      [
        { ignoredEntities: ['Category'] },
        /category\(\) are stale: their table is no longer audited/,
      ],
    ]) {
      await expect(beside(app, { audit })).rejects.toThrow(problem);
    }
    await beside(app, { audit: { voters: [{ vote: () => true }] } });
  });

  it('may be installed while the application boots, and no write gets past before that', async () => {
    const app = await first(STATEMENTS);
    let refusal;
    const installer = {
      provide: 'installer',
      inject: [AuditCapture, DataSource],
      useFactory: (capture, { manager }) => ({
        async onModuleInit() {
          refusal = await manager.insert(Tag, { name: 'early' }).catch((error) => error);
          await capture.installTriggers();
          await manager.query("INSERT INTO tag (name) VALUES ('late')");
        },
      }),
    };
    const next = await beside(app, { providers: [installer] });
    expect(refusal.message).toMatch(/not installed/);
    expect(await next.newChanges()).toEqual([['create Tag 1', created({ id: 1, name: 'late' })]]);
  });

  it('refuse a role that could not drain them, and connections that would not fire them', async () => {
    const app = await first();
    const role = await createRole(app);
    await app.manager.query(
      `GRANT ALL ON ALL TABLES IN SCHEMA public TO ${role}; REVOKE DELETE ON audit_journal FROM ${role}`,
    );
    const withOptions = (options) => beside(app, { typeorm: { extra: { options } } });
    await expect(withOptions(`-c role=${role}`)).rejects.toThrow(
      /Grant it SELECT, UPDATE and DELETE/,
    );
    await expect(withOptions('-c session_replication_role=replica')).rejects.toThrow(
      /no trigger fires/,
    );
  });

  it('let any schema migration through, and record what is left of the row', async () => {
    const app = await first();
    const psql = await connect(app);
    await psql.query("INSERT INTO product (sku, stock) VALUES ('a', 1)");
    await app.newEntries();
    await psql.query(`ALTER TABLE product ALTER stock TYPE bigint; UPDATE product SET stock = 2;
      ALTER TABLE product RENAME sku TO code; UPDATE product SET stock = 3, code = 'b';
      ALTER TABLE product DROP "deletedAt"; ALTER TABLE product RENAME TO article; UPDATE article SET stock = 4;
      INSERT INTO tag VALUES (1, 't'); INSERT INTO product_tags_tag VALUES (1, 1);
      TRUNCATE article CASCADE; DROP TABLE article, tag CASCADE`);
    const changes = (await app.newChanges()).filter(([title]) => title.includes('Product'));
    expect(changes.map(([, { stock }]) => stock)).toEqual([
      from(1, 2),
      from(2, 3),
      from(3, 4),
      from(4, null),
    ]);
    expect(changes.flatMap(([, fields]) => Object.keys(fields))).not.toContain('sku');
  });

  it('leave the changes of a later deploy to its instances, and read those of an earlier one', async () => {
    captureLog();
    const earlier = await first({ audit: { ignoredProperties: ['stock'] } });
    const psql = await connect(earlier);
    const later = await beside(earlier, { typeorm: { synchronize: true } });
    await later.dataSource.destroy();
    await psql.query(
      "INSERT INTO product (sku, stock) VALUES ('a', 7); INSERT INTO tag (name) VALUES ('t')",
    );
    await earlier.announced();
    expect((await earlier.newChanges()).map(([title]) => title)).toEqual(['create Tag 1']);

    await captureOf(earlier).installTriggers();
    await earlier.dataSource.destroy();
    await psql.query("INSERT INTO product (sku, stock) VALUES ('b', 8)");
    await later.dataSource.initialize();
    const products = await later.reader.query().entity(Product).oldestFirst().getMany();
    expect(products.map(({ changes }) => [changes.sku.new, changes.stock?.new])).toEqual([
      ['a', 7],
      ['b', undefined],
    ]);
  });

  it('record each change once while instances of both modes run, there and back', async () => {
    const lines = captureLog();
    let count = 0;
    async function writeThrough({ manager, announced }) {
      const { id } = await manager.save(Product, { sku: `${++count}`, tags: [{ name: 't' }] });
      await manager.update(Product, id, { stock: 1 });
      await manager.upsert(Product, { sku: `${count}`, stock: 2 }, ['sku']);
      await manager.clear('product_tags_tag');
      await manager.delete(Product, id);
      await announced();
    }
    const old = await first(STATEMENTS);
    await writeThrough(old);
    const perRound = (await old.newEntries()).length;

    const next = await beside(old, { typeorm: { synchronize: true } });
    const back = await beside(old, STATEMENTS);
    expect(lines).toEqual([expect.stringContaining('audit-trail triggers remove')]);
    for (const instance of [old, next, back]) {
      await writeThrough(instance);
      await next.announced();
      expect(await old.newEntries()).toHaveLength(perRound);
    }
    await back.context.withoutAuditing(() => back.manager.insert(Tag, { id: 99, name: 'quiet' }));
    await back.context.withoutAuditing(() => back.manager.delete(Tag, { name: 'quiet' }));

    await next.nest.close();
    const psql = await connect(old);
    await psql.query("INSERT INTO tag (name) VALUES ('last')");
    await captureOf(old).removeTriggers();
    await writeThrough(back);
    expect(await back.reader.query().count()).toBe(perRound * 5 + 1);
    expect(await back.nest.get(AuditIntegrity).reconcile()).toMatchObject({ ok: true });
    expect(await captureOf(back).status()).toEqual({
      mode: 'statements',
      journal: null,
      problems: [],
    });
    const { rows } = await psql.query(`SELECT proname FROM pg_proc WHERE proname LIKE 'audit%'
      UNION ALL SELECT tgname FROM pg_trigger WHERE NOT tgisinternal`);
    expect(rows).toEqual([]);
    expect(lines.slice(1)).toEqual([]);
  });

  it('record nothing of an instance that has recording switched off', async () => {
    const app = await first();
    const off = await beside(app, { audit: { enabled: false } });
    await off.manager.insert(Tag, { name: 'a' });
    expect(await app.announced()).toEqual([]);
    expect(await app.manager.count(Tag)).toBe(1);
  });

  it("leave an application's own table called audit_journal alone", async () => {
    const app = await first(STATEMENTS);
    await app.manager.query("CREATE TABLE audit_journal AS SELECT 'mine' AS line");
    await expect(captureOf(app).installTriggers()).rejects.toThrow(
      /not the audit trail's.*tablePrefix/,
    );
    await captureOf(app).removeTriggers();
    expect(await app.manager.query('TABLE audit_journal')).toEqual([{ line: 'mine' }]);
  });
});
