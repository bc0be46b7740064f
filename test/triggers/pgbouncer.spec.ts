import { AuditCapture, AuditIntegrity } from 'nestjs-audit-trail';
import pg from 'pg';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { meetingOf, newNotes, Note } from '../actor/notes.js';
import { as, EXPRESS, handlers, post, serving } from '../actor/server.js';
import { signing } from '../integrity/signed-log.js';
import { useApplication } from '../support/application.js';
import { withTriggers } from '../support/databases.js';
import { behindPgBouncer, PGBOUNCER } from '../support/pgbouncer.js';

const INSERT = 'INSERT INTO note (text) VALUES ($1)';
const VISITORS = Array.from({ length: 12 }, (_, number) => String(number));
const EXTERNAL = {
  source: 'external',
  actor: null,
  tenantId: null,
  requestId: null,
  context: { applicationName: 'nightly job' },
};

/** Each writes one note. */
const WAYS = {
  save: (manager, text) => manager.save(Note, { text }),
  insert: (manager, text) => manager.insert(Note, { text }),
  raw: (manager, text) => manager.query(INSERT, [text]),
  script: (manager, text) => manager.query(`SELECT 1; INSERT INTO note (text) VALUES ('${text}');`),
  transaction: (manager, text) =>
    manager.transaction((inner) => inner.transaction((nested) => nested.query(INSERT, [text]))),
};

const setups = withTriggers.flatMap((database) => [1, 2].map((size) => ({ database, size })));

describe.runIf(PGBOUNCER).each(setups)(
  'trigger capture behind PgBouncer in transaction mode, with a pool of $size',
  ({ database, size }) => {
    const audit = { integrity: signing };
    const app = useApplication(behindPgBouncer(database, size), serving(EXPRESS, { audit }));

    async function plainClient() {
      const client = new pg.Client({
        connectionString: app.options.url,
        application_name: 'nightly job',
      });
      await client.connect();
      onTestFinished(() => client.end());
      return client;
    }

    /** Makes a request for each visitor, all of which are under way before any of them writes. */
    function visit(write) {
      const meet = meetingOf(VISITORS.length);
      handlers.pooled = async ({ user }) => {
        await meet();
        for (const [way, how] of Object.entries(WAYS))
          await write(user.id, () => how(app.manager, `${way} ${user.id}`), way);
      };
      const headersOf = (id) => ({ ...as({ id, tenantId: `t${id}` }), 'x-request-id': `r${id}` });
      return Promise.all(VISITORS.map((id) => post(app, '/run/pooled', headersOf(id))));
    }

    const notesOf = (visitors, noteOf) =>
      Object.fromEntries(
        visitors.flatMap((id) => Object.keys(WAYS).map((way) => noteOf(`${way} ${id}`, id))),
      );
    const own = (text, id) => [
      text,
      { source: 'application', actor: { id }, tenantId: `t${id}`, requestId: `r${id}` },
    ];
    const following = (text) => [`after ${text}`, EXTERNAL];

    async function expectNewNotes(expected) {
      const entries = await app.newEntries();
      const notes = entries.map((entry) => [entry.changes.text.new, entry]);
      expect(notes.map(([text]) => text).sort()).toEqual(Object.keys(expected).sort());
      expect(Object.fromEntries(notes)).toMatchObject(expected);
    }

    it('gives concurrent requests their own actor, tenant and request id', async () => {
      const servers = new Set();
      await visit(async (_id, write) => {
        await write();
        servers.add((await app.dataSource.query('SELECT pg_backend_pid() AS pid'))[0].pid);
      });
      await expectNewNotes(notesOf(VISITORS, own));
      expect(servers.size, 'server connections that all have shared').toBe(size);
    });

    it('leaks nothing to a plain client that shares the pooler', async () => {
      const client = await plainClient();
      let last;
      await visit(async (id, write, way) => {
        await write();
        await (last = Promise.resolve(last).then(() =>
          client.query(INSERT, [`after ${way} ${id}`]),
        ));
      });
      await expectNewNotes({ ...notesOf(VISITORS, own), ...notesOf(VISITORS, following) });

      const left = await client.query("SELECT current_setting('audit_trail.statement', true) AS v");
      expect(left.rows[0].v ?? '').toBe('');
    });

    it('keeps withoutAuditing() to the request that calls it', async () => {
      const client = await plainClient();
      const isQuiet = (id) => id % 2 === 0;
      let last;
      await visit(async (id, write, way) => {
        await (isQuiet(id) ? app.context.withoutAuditing(write) : write());
        await (last = Promise.resolve(last).then(() =>
          client.query(INSERT, [`after ${way} ${id}`]),
        ));
      });
      const audited = VISITORS.filter((id) => !isQuiet(id));
      await expectNewNotes({ ...notesOf(audited, own), ...notesOf(VISITORS, following) });
    });

    it('leaves nothing of a request whose transaction has failed', async () => {
      const client = await plainClient();
      const failing = (manager) =>
        manager.query(`INSERT INTO note (text) VALUES ('lost'); SELECT 1 / 0`);
      for (const work of [() => failing(app.manager), () => app.manager.transaction(failing)]) {
        await expect(app.context.run({ actor: { id: '1' } }, work)).rejects.toThrow(/by zero/);
        await client.query(INSERT, ['next']);
        await expectNewNotes({ next: EXTERNAL });
      }
    });

    it('drains in the background, and leaves no lock on a server connection', async () => {
      const client = await plainClient();
      app.recorded.clear();
      await client.query("INSERT INTO note (text) SELECT 'many' FROM generate_series(1, 300)");
      await vi.waitFor(() => expect(app.recorded.all()).toHaveLength(300), 60_000);
      expect(await app.newEntries()).toHaveLength(300);
      expect(await app.nest.get(AuditCapture).status()).toEqual({
        mode: 'triggers',
        journal: { size: 0, oldestAt: null, setAside: 0 },
        problems: [],
      });

      const integrity = app.nest.get(AuditIntegrity);
      await integrity.seal();
      expect(await integrity.verify()).toMatchObject({ ok: true, unsigned: 0, unsealed: 0 });
      const locks = await client.query(`SELECT FROM pg_locks WHERE locktype = 'advisory'
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`);
      expect(locks.rowCount).toBe(0);
    });

    it('lets transactions read the log while they hold every server connection', async () => {
      const client = await plainClient();
      const meet = meetingOf(size);
      const edit = async (id) => {
        const { rows } = await client.query(`${INSERT} RETURNING id`, [`old ${id}`]);
        return app.manager.transaction(async (manager) => {
          await meet();
          const before = await app.reader.blame(Note, rows[0].id, { manager });
          await manager.update(Note, rows[0].id, { text: `new ${id}` });
          const after = await app.reader.blame(Note, rows[0].id, { manager });
          return [before, after].map(({ text }) => text.changes.text.new);
        });
      };
      const editors = VISITORS.slice(0, size);
      const texts = editors.map((id) => [`old ${id}`, `new ${id}`]);
      expect(await Promise.all(editors.map(edit))).toEqual(texts);
      expect(Object.keys(await newNotes(app)).sort()).toEqual(texts.flat().sort());
    });
  },
);
