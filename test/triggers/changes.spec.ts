import { mkdtemp, rm, writeFile, chmod } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { withTriggers } from '../support/databases.js';
import { created, deleted, from, Product, shop, Tag } from '../support/shop.js';
import { connect } from './other-client.js';

describe.each(withTriggers)('changes that pass no query builder, on $title', (database) => {
  const app = useApplication(database, { entities: shop });
  let psql;

  beforeEach(async () => {
    psql = await connect(app);
    await psql.query(`DROP FUNCTION IF EXISTS own_trigger CASCADE;
      TRUNCATE category, product, tag RESTART IDENTITY CASCADE;
      INSERT INTO tag (name) VALUES ('a'), ('b')`);
    await app.newEntries();
  });

  const ownTrigger = (event, body) =>
    psql.query(`CREATE FUNCTION own_trigger() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$;
      CREATE TRIGGER own ${event} EXECUTE FUNCTION own_trigger()`);
  const renamed = (id, old, current) => [`update Tag ${id}`, { name: from(old, current) }];

  it('records each statement of a script, in one transaction', async () => {
    await psql.query(`UPDATE tag SET name = 'x' WHERE id = 1; UPDATE tag SET name = 'y' WHERE id = 1;
      UPDATE tag SET name = name; DELETE FROM tag WHERE id = 2`);
    const entries = await app.newEntries();
    expect(entries.map(({ changes }) => changes.name)).toEqual([
      from('a', 'x'),
      from('x', 'y'),
      from('b', null),
    ]);
    expect(new Set(entries.map(({ transactionId }) => transactionId)).size).toBe(1);
  });

  it('leaves nothing of work that is rolled back, to a savepoint or by an exception handler', async () => {
    await psql.query("BEGIN; UPDATE tag SET name = 'lost'; ROLLBACK");
    await psql.query(`BEGIN; SAVEPOINT s; DELETE FROM tag; ROLLBACK TO s;
      DO $$ BEGIN UPDATE tag SET name = 'lost'; RAISE 'no'; EXCEPTION WHEN OTHERS THEN NULL; END $$;
      UPDATE tag SET name = 'kept' WHERE id = 1; COMMIT`);
    expect(await app.newChanges()).toEqual([renamed(1, 'a', 'kept')]);
  });

  it('records a transaction that commits after a later one has been drained', async () => {
    await psql.query("BEGIN; UPDATE tag SET name = 'slow' WHERE id = 1");
    await app.manager.update(Tag, 2, { name: 'quick' });
    expect(await app.newChanges()).toEqual([renamed(2, 'b', 'quick')]);
    await psql.query('COMMIT');
    expect(await app.newChanges()).toEqual([renamed(1, 'a', 'slow')]);
  });

  it('records COPY', async () => {
    const folder = await mkdtemp(join(tmpdir(), 'audit-trail-'));
    onTestFinished(() => rm(folder, { recursive: true }));
    await chmod(folder, 0o755);
    await writeFile(join(folder, 'tags'), '7\tcopied\n');
    await psql.query(`COPY tag (id, name) FROM ${psql.escapeLiteral(join(folder, 'tags'))}`);
    expect(await app.newChanges()).toEqual([['create Tag 7', created({ id: 7, name: 'copied' })]]);
  });

  it('records each action of a MERGE', async ({ skip }) => {
    const { rows } = await psql.query('SHOW server_version_num');
    skip(rows[0].server_version_num < 150_000);
    await psql.query(`MERGE INTO tag USING (VALUES (1, 'x'), (2, NULL), (3, 'z')) AS given (id, name) ON tag.id = given.id
      WHEN MATCHED AND given.name IS NULL THEN DELETE WHEN MATCHED THEN UPDATE SET name = given.name
      WHEN NOT MATCHED THEN INSERT VALUES (given.id, given.name)`);
    expect((await app.newChanges()).sort()).toEqual([
      ['create Tag 3', created({ id: 3, name: 'z' })],
      ['delete Tag 2', deleted({ id: 2, name: 'b' })],
      renamed(1, 'a', 'x'),
    ]);
  });

  it('records a junction row on both sides, and a cascade in the entry of the delete', async () => {
    await psql.query("INSERT INTO product (sku) VALUES ('p')");
    await app.newEntries();
    await psql.query('INSERT INTO product_tags_tag VALUES (1, 1), (1, 2)');
    expect((await app.newChanges()).sort()).toEqual([
      ['update Product 1', { tags: { added: [1, 2], removed: [] } }],
      ['update Tag 1', { products: { added: [1], removed: [] } }],
      ['update Tag 2', { products: { added: [1], removed: [] } }],
    ]);
    await psql.query('DELETE FROM tag WHERE id = 2');
    expect(await app.newChanges()).toEqual([
      ['delete Tag 2', { ...deleted({ id: 2, name: 'b' }), products: { added: [], removed: [1] } }],
      ['update Product 1', { tags: { added: [], removed: [2] } }],
    ]);
  });

  it('gives each link to the right row when a script deletes one and creates it again', async () => {
    await psql.query("INSERT INTO product (sku) VALUES ('p')");
    await app.newEntries();
    await psql.query(`INSERT INTO tag VALUES (3, 'first'); INSERT INTO product_tags_tag VALUES (1, 3);
      DELETE FROM tag WHERE id = 3; INSERT INTO tag VALUES (3, 'second')`);
    const last = (await app.newChanges()).at(-1);
    expect(last).toEqual(['create Tag 3', created({ id: 3, name: 'second' })]);
  });

  it('records the rows and links that a TRUNCATE removes', async () => {
    await app.manager.save(Product, { sku: 'p', tags: [{ id: 1 }] });
    await app.newEntries();
    await psql.query('TRUNCATE tag CASCADE');
    expect(await app.newChanges()).toEqual([
      ['delete Tag 1', { ...deleted({ id: 1, name: 'a' }), products: { added: [], removed: [1] } }],
      ['delete Tag 2', deleted({ id: 2, name: 'b' })],
      ['update Product 1', { tags: { added: [], removed: [1] } }],
    ]);
  });

  it("reconciles the rows of a TRUNCATE that its transaction's snapshot did not have", async () => {
    await psql.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
    await app.manager.insert(Tag, { name: 'unseen' });
    await psql.query('TRUNCATE tag CASCADE; COMMIT');
    const deletes = app.reader.query().entity(Tag).action('delete').limit(3);
    await vi.waitFor(async () => {
      const found = (await deletes.getMany()).map(({ entityId, source }) => [entityId, source]);
      expect(found).toEqual([
        ['3', 'reconciliation'],
        ['2', 'external'],
        ['1', 'external'],
      ]);
    }, 30_000);
  });

  it('keeps the order of a row that a trigger changes again before its first change is journaled', async () => {
    await ownTrigger(
      'AFTER UPDATE ON tag FOR EACH ROW WHEN (NEW.id = 1)',
      "UPDATE tag SET name = name || '!' WHERE id = 2",
    );
    await psql.query('UPDATE tag SET name = upper(name)');
    expect(await app.newChanges()).toEqual([
      renamed(1, 'a', 'A'),
      renamed(2, 'b', 'B'),
      renamed(2, 'B', 'B!'),
    ]);
  });

  it('keeps the order of a row that a script changes before and after it rewrites the table', async () => {
    await psql.query('DELETE FROM tag WHERE id = 1');
    await app.newEntries();
    await psql.query(
      "UPDATE tag SET name = 'c'; ALTER TABLE tag ALTER name TYPE varchar USING name || ''; UPDATE tag SET name = 'd'",
    );
    expect(await app.newChanges()).toEqual([renamed(2, 'b', 'c'), renamed(2, 'c', 'd')]);
  });

  it('keeps a delete before the row that a trigger puts in its place', async () => {
    await ownTrigger(
      'AFTER DELETE ON tag FOR EACH ROW WHEN (OLD.id = 1)',
      "INSERT INTO tag VALUES (2, 'again')",
    );
    await psql.query('DELETE FROM tag');
    expect(await app.newChanges()).toEqual([
      ['delete Tag 1', deleted({ id: 1, name: 'a' })],
      ['delete Tag 2', deleted({ id: 2, name: 'b' })],
      ['create Tag 2', created({ id: 2, name: 'again' })],
    ]);
  });

  it("gives the changes of the schema's own triggers the actor of the statement, also at the commit", async () => {
    await psql.query(`CREATE FUNCTION own_trigger() RETURNS trigger LANGUAGE plpgsql AS
      $$ BEGIN INSERT INTO category (name) VALUES (NEW.name); RETURN NEW; END $$;
      CREATE CONSTRAINT TRIGGER own AFTER INSERT ON tag INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION own_trigger()`);
    await app.context.run({ actor: { id: 'ada' } }, () => app.manager.save(Tag, { name: 'c' }));
    const entries = await app.newEntries();
    expect(entries.map(({ entityType, actor }) => [entityType, actor])).toEqual([
      ['Tag', { id: 'ada' }],
      ['Category', { id: 'ada' }],
    ]);
  });

  it('records what was changed while the application was down', async () => {
    const first = await bootForTest(database, { entities: shop });
    await first.dataSource.destroy();
    await (await connect(first)).query("INSERT INTO tag (name) VALUES ('meanwhile')");
    await first.dataSource.initialize();
    expect(await first.newChanges()).toEqual([
      ['create Tag 1', created({ id: 1, name: 'meanwhile' })],
    ]);
  });

  it('drains a statement that is larger than a batch, with the links before their owners', async () => {
    const count = 10_050;
    await psql.query(`SET session_replication_role = replica; INSERT INTO product (sku) SELECT generate_series(1, ${count});
      INSERT INTO product_tags_tag SELECT id, 1 FROM product; RESET session_replication_role`);
    const last = await app.reader.query().getFirst();
    await psql.query('DELETE FROM product');
    // A write of its own makes the reader wait for the whole backlog.
    await app.manager.update(Tag, 2, { name: 'c' });
    await app.reader.query().exists();
    const { rows } = await psql.query(
      `SELECT entity_id, array_agg(action ORDER BY seq) AS actions FROM audit_entry
      WHERE entity_type = 'Product' AND seq > (SELECT seq FROM audit_entry WHERE id = $1) GROUP BY 1`,
      [last.id],
    );
    expect(rows).toHaveLength(count);
    expect(new Set(rows.map(({ actions }) => actions.join()))).toEqual(new Set(['update,delete']));
  }, 120_000);
});
