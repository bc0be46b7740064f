import { AuditCapture, AuditDelivery, AuditIntegrity, AuditRetention } from 'nestjs-audit-trail';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { bootForTest, useApplication } from '../support/application.js';
import { withTriggers } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { Category, from, Product, shop, Tag } from '../support/shop.js';
import { connect } from './other-client.js';

describe.each(withTriggers)('draining the journal on $title', (database) => {
  let vote;
  const app = useApplication(database, {
    entities: shop,
    typeorm: { poolSize: 3 },
    audit: { voters: [{ vote: (change) => vote?.(change) }], integrity: signing },
  });
  const names = async () => (await app.newEntries()).map(({ changes }) => changes.name.new);
  const journal = async () => (await app.nest.get(AuditCapture).status()).journal;
  let psql;

  beforeEach(async () => {
    vote = undefined;
    psql = await connect(app);
    await app.newEntries();
  });

  /** Keeps every instance from draining, as a drain that is under way does. */
  async function holdDrain() {
    const lock = `(hashtext('nestjs-audit-trail'), hashtext('"public"."audit_journal"'))`;
    await psql.query(`SELECT pg_advisory_lock${lock}`);
    return () => psql.query(`SELECT pg_advisory_unlock${lock}`);
  }

  it("records other clients' changes by itself, signed, and announces them", async () => {
    app.recorded.clear();
    await psql.query("INSERT INTO tag (name) VALUES ('a')");
    await vi.waitFor(
      () => expect(app.recorded.all()).toMatchObject([{ source: 'external' }]),
      30_000,
    );
    expect(await app.nest.get(AuditIntegrity).verify()).toMatchObject({ ok: true, unsigned: 0 });
  });

  it("tells the journal's size and age", async () => {
    const release = await holdDrain();
    const { rows } = await psql.query(
      "INSERT INTO tag (name) VALUES ('a'), ('b') RETURNING date_trunc('milliseconds', now()) AS at",
    );
    const { size, oldestAt } = await journal();
    expect(size).toBe(2);
    expect(+oldestAt).toBeGreaterThanOrEqual(+rows[0].at);
    await release();
    await app.nest.get(AuditDelivery).flush();
    expect(await journal()).toEqual({ size: 0, oldestAt: null, setAside: 0 });
  });

  it('shows a voter the row and the actor of the change, however late it runs', async () => {
    const seen = [];
    vote = ({ entity, actor, tenantId }) => {
      seen.push([entity.sku, entity.stock, actor?.id, tenantId]);
      return entity.stock !== 1;
    };
    const release = await holdDrain();
    const { id } = await app.context.run({ actor: { id: 'ada' }, tenantId: 'north' }, () =>
      app.manager.save(Product, { sku: 'voted', stock: 1 }),
    );
    await psql.query('UPDATE product SET stock = 2');
    await release();
    const changes = await app.context.run({ actor: { id: 'reader' } }, app.newChanges);
    expect(changes).toEqual([[`update Product ${id}`, { stock: from(1, 2) }]]);
    expect(seen).toEqual([
      ['voted', 1, 'ada', 'north'],
      ['voted', 2, undefined, null],
    ]);
  });

  it('lets a voter read the log, and ends one that writes each time that it runs', async () => {
    const lines = captureLog();
    vote = async () => {
      await app.reader.query().exists();
      await app.manager.insert(Category, { name: 'again' });
    };
    await app.manager.insert(Tag, { name: 'a' });
    await vi.waitFor(async () => {
      await app.reader.query().exists();
      expect(lines).toEqual([expect.stringContaining('withoutAuditing()')]);
    }, 60_000);
    expect(await names()).toEqual(['a', ...Array(25).fill('again')]);
  });

  it('sets aside a row that cannot be read, records the others, and tries it again at the next boot', async () => {
    const lines = captureLog();
    const release = await holdDrain();
    await psql.query(`INSERT INTO tag (name) VALUES ('a'), ('spoiled'), ('c');
      UPDATE audit_journal SET new_row = '!' || new_row WHERE new_row LIKE '%spoiled%'`);
    await release();
    await app.nest.get(AuditDelivery).flush();
    expect(await names()).toEqual(['a', 'c']);
    expect(await journal()).toMatchObject({ size: 0, setAside: 1 });
    expect(lines).toEqual([expect.stringMatching(/1 of the rows in .*audit_journal.*not JSON/)]);

    await psql.query('UPDATE audit_journal SET new_row = substr(new_row, 2)');
    await app.dataSource.destroy();
    await app.dataSource.initialize();
    expect(await names()).toEqual(['spoiled']);
  });

  it('takes writes and reads while entries cannot be stored, and loses none', async () => {
    const lines = captureLog();
    await psql.query('ALTER TABLE audit_entry ADD CONSTRAINT outage CHECK (false) NOT VALID');
    await app.manager.insert(Tag, { name: 'a' });
    expect(await names()).toEqual([]);
    await expect(app.nest.get(AuditDelivery).flush()).rejects.toThrow(/outage/);
    expect(lines).toEqual([expect.stringContaining('Changes wait in the journal')]);
    await psql.query('ALTER TABLE audit_entry DROP CONSTRAINT outage');
    expect(await names()).toEqual(['a']);
  });

  it("shows a transaction its own changes through its manager, and nobody else's reader", async () => {
    const { id } = await app.manager.save(Tag, { name: 'a' });
    const work = app.dataSource.transaction(async (manager) => {
      await manager.update(Tag, id, { name: 'b' });
      const { name } = await app.reader.blame(Tag, id, { manager });
      expect(name.changes.name).toEqual(from('a', 'b'));
      expect(await names()).toEqual(['a']);
      throw new Error('undone');
    });
    await expect(work).rejects.toThrow('undone');
    expect(await names()).toEqual([]);
  });

  it('answers transactions that hold every connection of the pool', async () => {
    const tags = await app.manager.save(Tag, [{ name: 'a' }, { name: 'b' }, { name: 'c' }]);
    const runners = tags.map(() => app.dataSource.createQueryRunner());
    for (const runner of runners) await runner.startTransaction();
    await psql.query("UPDATE tag SET name = name || '!' WHERE id = ANY($1)", [
      tags.map(({ id }) => id),
    ]);
    const blamed = await Promise.all(
      runners.map(async (runner, at) => {
        const { name } = await app.reader.blame(Tag, tags[at].id, { manager: runner.manager });
        await runner.commitTransaction();
        await runner.release();
        return name.changes.name.new;
      }),
    );
    expect(blamed).toEqual(['a!', 'b!', 'c!']);
    expect(await names()).toEqual(['a', 'b', 'c', 'a!', 'b!', 'c!']);
  });

  it('erases the changes that were still waiting', async () => {
    const { id } = await app.manager.save(Tag, { name: 'personal' });
    await app.nest.get(AuditRetention).erase({ entity: Tag, id });
    const { rows } = await psql.query(
      'SELECT e::text FROM audit_entry e UNION ALL SELECT j::text FROM audit_journal j',
    );
    expect(JSON.stringify(rows)).not.toContain('personal');
    expect(await app.reader.query().entity(Tag, id).action('create').count()).toBe(1);
  });

  it('lets a transaction on the last connection read, although its snapshot has rows that are drained', async () => {
    const single = await bootForTest(
      { ...database, create: () => ({ options: app.options, drop: () => undefined }) },
      { entities: shop, typeorm: { synchronize: false, poolSize: 1 } },
    );
    const [client, blocker] = [await connect(app), await connect(app)];
    await single.dataSource.transaction('REPEATABLE READ', async (manager) => {
      await blocker.query('BEGIN; LOCK audit_entry IN SHARE MODE');
      const { rows } = await client.query("INSERT INTO tag (name) VALUES ('a') RETURNING id");
      await manager.query('SELECT 1');
      await blocker.query('COMMIT');
      await app.announced();
      await manager.update(Tag, rows[0].id, { name: 'b' });
      const { name } = await single.reader.blame(Tag, rows[0].id, { manager });
      expect(name.changes.name).toEqual(from('a', 'b'));
    });
    expect(await names()).toEqual(['a', 'b']);
  });

  it('shuts down although a runner that is never released has the last connection', async () => {
    captureLog();
    const brief = await bootForTest(database, { entities: shop, typeorm: { poolSize: 1 } });
    const client = await connect(brief);
    await brief.dataSource.createQueryRunner().manager.insert(Tag, { name: 'last' });
    await brief.nest.close();
    const kept = await client.query('SELECT FROM audit_journal UNION ALL SELECT FROM audit_entry');
    expect(kept.rows).toHaveLength(1);
  });

  it('drains what a process has written before it shuts down', async () => {
    const brief = await bootForTest(database, { entities: shop });
    const client = await connect(brief);
    await brief.manager.insert(Tag, { name: 'last' });
    await brief.nest.close();
    expect((await client.query('SELECT title FROM audit_entry')).rows).toHaveLength(1);
  });
});
