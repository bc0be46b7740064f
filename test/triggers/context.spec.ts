import { AuditLogger } from 'nestjs-audit-trail';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { withTriggers } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { shop, Tag } from '../support/shop.js';
import { connect, createRole } from './other-client.js';

const INSERT = "INSERT INTO tag (name) VALUES ('raw')";

describe.each(withTriggers)('the context of a statement, on $title', (database) => {
  const app = useApplication(database, { entities: shop, typeorm: { poolSize: 2 } });
  const as = (id, work) => app.context.run({ actor: { id } }, work);
  const authors = async () =>
    (await app.newEntries()).map(({ source, actor }) => [source, actor?.id]);
  beforeEach(() => app.newEntries());

  /** The texts that the driver sends for some work. */
  async function sentBy(work) {
    const runner = app.dataSource.createQueryRunner();
    const client = await runner.connect();
    const sent = [];
    const { query } = client;
    client.query = (text, ...rest) => (sent.push(text), query.call(client, text, ...rest));
    await work(runner).finally(() => delete client.query);
    await runner.release();
    return sent;
  }

  it.each([
    ['a statement', INSERT],
    ['one that ends in a semicolon', `${INSERT};`],
    ['one that ends in a comment', `${INSERT} -- done`],
    ['one with a comment like ours', `/*audit_trail:off*/ ${INSERT} /*audit_trail:off*/`],
    ['a write in WITH', `WITH added AS (${INSERT} RETURNING id) SELECT * FROM added`],
    ['a block', `DO $$ BEGIN ${INSERT}; END $$`],
    ['a function that a SELECT calls', 'SELECT add_tag()'],
    ['a script that begins with a read', `SELECT 1; ${INSERT}`],
    ['a script with a transaction', `BEGIN; ${INSERT}; COMMIT`],
  ])('travels with raw SQL: %s', async (_, text) => {
    await app.manager.query(
      `CREATE OR REPLACE FUNCTION add_tag() RETURNS void LANGUAGE sql AS $$ ${INSERT} $$`,
    );
    await as('ada', () => app.manager.query(text));
    expect(await authors()).toEqual([['application', 'ada']]);
  });

  it('stays text, whatever it holds', async () => {
    const text = '*/; DROP TABLE tag; -- \'"$1 $$ \\ /* é😀\n';
    const scope = { actor: { id: text, name: text }, impersonator: { id: text }, tenantId: text };
    const context = { [text]: `${text}\0`, nested: { empty: null } };
    await app.context.run({ ...scope, context }, () => app.manager.query(INSERT));
    expect(await app.newEntries()).toMatchObject([{ ...scope, context }]);
  });

  it('is all that is added to the statements, and costs no round trip', async () => {
    const work = async ({ manager }) => {
      const { id } = await manager.save(Tag, { name: 'a' });
      await manager.update(Tag, id, { name: 'b' });
      await manager.count(Tag);
    };
    const sent = await sentBy((runner) => as('ada', () => work(runner)));
    expect(sent.map((text) => text.replace(/\n\/\*audit_trail:[\w.-]+\*\/$/, ' +'))).toEqual([
      'START TRANSACTION',
      'INSERT INTO "tag"("name") VALUES ($1) RETURNING "id" +',
      'COMMIT +',
      expect.stringMatching(/^UPDATE "tag" SET "name" = \$1 WHERE "id" (= |IN \()\$2\)? \+$/),
      expect.stringMatching(/^SELECT COUNT.*"Tag"$/),
    ]);
  });

  it("is not in what TypeORM's subscribers and errors show", async () => {
    const seen = [];
    app.dataSource.subscribers.push({ afterQuery: ({ query }) => void seen.push(query) });
    onTestFinished(() => void app.dataSource.subscribers.pop());
    const failing = 'INSERT INTO tag (name) VALUES (NULL)';
    await expect(as('ada', () => app.manager.query(failing))).rejects.toMatchObject({
      query: failing,
    });
    expect(seen.join()).not.toContain('audit_trail:');
  });

  it('does not reach the next user of the connection, even in the same transaction', async () => {
    await app.dataSource.transaction(async (manager) => {
      const client = await manager.queryRunner.connect();
      await as('ada', () => manager.query(INSERT));
      await client.query(INSERT);
      await app.context.withoutAuditing(() => manager.query(INSERT));
      await client.query(INSERT);
      await manager.query(INSERT);
    });
    expect(await authors()).toEqual([
      ['application', 'ada'],
      ['external', undefined],
      ['external', undefined],
      ['application', undefined],
    ]);
  });

  it('names the role and the program of another client, which needs no rights on the log', async () => {
    const role = await createRole(app);
    await app.manager.query(`GRANT ALL ON tag, tag_id_seq TO ${role}`);
    await (await connect(app, { user: role, application_name: 'importer' })).query(INSERT);
    await (await connect(app)).query(`SET ROLE ${role}; ${INSERT}`);
    const loginRole = new URL(app.options.url).username;
    expect(
      (await app.newEntries()).map(({ source, actor, context }) => [source, actor, context]),
    ).toEqual([
      ['external', null, { databaseRole: role, applicationName: 'importer' }],
      ['external', null, { databaseRole: role, loginRole, applicationName: 'psql' }],
    ]);
  });

  it("leaves a client's lastval() as its own insert has set it", async () => {
    const role = await createRole(app);
    await app.manager.query(
      `GRANT ALL ON tag, tag_id_seq TO ${role}; SELECT setval('tag_id_seq', 7000)`,
    );
    const client = await connect(app, { user: role });
    await client.query(`${INSERT}; UPDATE tag SET name = 'again' WHERE id = lastval()`);
    expect((await client.query('SELECT lastval()')).rows).toEqual([{ lastval: '7001' }]);
    expect(await authors()).toHaveLength(2);
  });

  it("is not believed from a role without the application's rights", async () => {
    const [own] = await sentBy((runner) => as('ada', () => runner.query(INSERT)));
    await app.newEntries();
    const role = await createRole(app);
    await app.manager.query(
      `GRANT ALL ON tag, tag_id_seq TO ${role}; GRANT CREATE ON SCHEMA public TO ${role}`,
    );
    const stranger = await connect(app, { user: role });
    await stranger.query(own);
    await stranger.query(`${INSERT}\n/*audit_trail:off*/`);
    await stranger.query(
      `SET audit_trail.captured = on; ${INSERT} RETURNING id AS audit_trail_new`,
    );
    expect(await authors()).toEqual(Array(3).fill(['external', undefined]));

    const [{ name }] = await app.manager.query(
      "SELECT proname AS name FROM pg_proc WHERE proname LIKE 'audit_journal_of_%_tag' LIMIT 1",
    );
    for (const forgery of [
      "INSERT INTO audit_journal (kind) VALUES ('insert')",
      `SELECT audit_journal_note('[{"kind": "entry"}]')`,
      "SELECT audit_journal_append('{\"masks\": [], \"lookups\": []}', NULL, '', '', 'insert', NULL, '{1}', NULL)",
      `CREATE TABLE mine (id int); CREATE TRIGGER t AFTER INSERT ON mine FOR EACH ROW EXECUTE FUNCTION ${name}()`,
    ]) {
      await expect(stranger.query(forgery)).rejects.toMatchObject({ code: '42501' });
    }
  });

  it('travels, with logged events, after the application has set a role without rights on the log', async () => {
    const role = await createRole(app);
    await app.manager.query(`GRANT ALL ON tag, tag_id_seq TO ${role}`);
    await as('ada', () =>
      app.dataSource.transaction(async (manager) => {
        await manager.query(`SET LOCAL ROLE ${role}`);
        await manager.insert(Tag, { name: 'a' });
        await app.nest.get(AuditLogger).log({ title: 'Imported' }, { manager });
      }),
    );
    const entries = await app.newEntries();
    expect(entries.map(({ action, actor }) => [action, actor.id])).toEqual([
      ['create', 'ada'],
      ['log', 'ada'],
    ]);
    expect(entries[0].transactionId).toBe(entries[1].transactionId);
  });

  it('lets the actor resolver run statements, and records a change although it throws', async () => {
    const lines = captureLog();
    let resolve;
    const other = await bootForTest(database, {
      entities: shop,
      audit: { actorResolver: { resolve: () => resolve?.() } },
    });
    resolve = async () => (await other.manager.query("SELECT md5('') AS id"))[0];
    await other.manager.query(INSERT);
    resolve = () => Promise.reject(new Error('no session'));
    await other.manager.query(INSERT);
    expect((await other.newEntries()).map(({ actor }) => actor?.id.length)).toEqual([
      32,
      undefined,
    ]);
    expect(lines).toEqual([expect.stringContaining('no session')]);
  });

  it('dates a write that waited for a lock after the one that held it', async () => {
    const real = await bootForTest(database, { entities: shop, audit: { clock: undefined } });
    const { id } = await real.manager.save(Tag, { name: 'a' });
    let waiting;
    await real.dataSource.transaction(async (manager) => {
      await manager.query('SELECT FROM tag FOR UPDATE');
      waiting = real.manager.update(Tag, id, { name: 'c' });
      await manager.query(`DO $$ BEGIN
        WHILE NOT EXISTS (SELECT FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))) LOOP END LOOP;
        PERFORM pg_sleep(0.05); END $$`);
      await manager.update(Tag, id, { name: 'b' });
      await manager.query('SELECT pg_sleep(1)');
    });
    await waiting;
    const [, held, waited] = await real.newEntries();
    expect(waited.changes.name).toEqual({ old: 'b', new: 'c' });
    expect(+waited.occurredAt).toBeGreaterThanOrEqual(+held.occurredAt);
  });
});
