import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { AuditCapture, AuditIntegrity } from 'nestjs-audit-trail';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { expectSoundLog } from '../faults/sound-log.js';
import { signing } from '../integrity/signed-log.js';
import { library } from '../replay/model.js';
import { fill } from '../replay/runs.js';
import { boot, bootForTest } from '../support/application.js';
import { withTriggers } from '../support/databases.js';
import { captureLog } from '../support/log.js';

const execute = promisify(execFile);
const setup = { entities: library({ derived: false }), audit: { integrity: signing } };

const FORMATS = {
  custom: (url, file) => execute('pg_restore', ['--exit-on-error', '--dbname', url, file]),
  plain: (url, file) => execute('psql', ['-X', '-v', 'ON_ERROR_STOP=1', '-d', url, '-f', file]),
};

/** Runs each statement in a transaction of its own, as another client, and gives the last one's rows. */
async function asClient(connectionString, ...statements) {
  const client = new pg.Client({ connectionString, application_name: 'psql' });
  await client.connect();
  try {
    let result;
    for (const statement of statements) result = await client.query(statement);
    return result.rows;
  } finally {
    await client.end();
  }
}

const logOf = (url) =>
  asClient(
    url,
    `SELECT (SELECT json_agg(e ORDER BY seq) FROM audit_entry e) AS entries,
      (SELECT json_agg(j ORDER BY id) FROM audit_journal j) AS journal`,
  ).then(([log]) => log);

const summary = ({ source, actor, action, entityType, entityId, changes }) => [
  `${actor?.id ?? source}: ${action} ${entityType} ${entityId}`,
  changes,
];

describe.each(withTriggers)('a dump of $title whose journal is not empty', (database) => {
  const dumped = {};

  beforeAll(async () => {
    const { url, options, drop } = await database.create();
    const folder = await mkdtemp(join(tmpdir(), 'audit-trail-dump-'));
    Object.assign(dumped, { folder, drop });
    const app = await boot({ ...database, create: () => ({ options, drop() {} }) }, setup);
    await fill(app.manager);
    dumped.entries = await app.newEntries();
    await app.nest.get(AuditIntegrity).seal();

    // While this is held, no drain can take the changes that follow.
    const holder = new pg.Client(url);
    await holder.connect();
    await holder.query('BEGIN; LOCK audit_entry IN SHARE MODE');
    await app.context.run({ actor: { id: 'ann' } }, async () => {
      await app.manager.update('Book', 1, { n: 1 });
      await app.manager.createQueryBuilder().relation('Book', 'topics').of(1).add(4);
    });
    await asClient(url, 'UPDATE book SET n = 2 WHERE id = 1', 'DELETE FROM loan WHERE id = 3');
    try {
      dumped.log = await logOf(url);
      for (const format of Object.keys(FORMATS))
        await execute('pg_dump', ['--format', format, '--file', join(folder, format), url]);
    } finally {
      await holder.end();
      await app.close();
    }
  });

  afterAll(async () => {
    await dumped.drop();
    await rm(dumped.folder, { recursive: true });
  });

  it.each(Object.keys(FORMATS))(
    'is restored from the %s format with each change recorded once, and recording goes on',
    async (format) => {
      const logged = captureLog();
      const { url, options, drop } = await database.create();
      onTestFinished(drop);
      await FORMATS[format](url, join(dumped.folder, format));
      expect(dumped.log.journal.length).toBeGreaterThanOrEqual(4);
      expect(await logOf(url), 'the restore itself adds nothing').toEqual(dumped.log);

      // The row's versions now lie elsewhere, and this change is journaled behind the restored ones.
      await asClient(url, 'UPDATE book SET n = 3 WHERE id = 1');
      const app = await bootForTest(
        { ...database, create: () => ({ options, drop() {} }) },
        { ...setup, typeorm: { synchronize: false } },
      );
      await app.context.run({ actor: { id: 'bob' } }, () =>
        app.manager.update('Book', 1, { n: 4 }),
      );

      const entries = await app.newEntries();
      expect(entries.slice(0, dumped.entries.length)).toEqual(dumped.entries);
      const later = entries.slice(dumped.entries.length);
      expect(later.map(summary)).toEqual([
        ['ann: update Book 1', { n: { old: 0, new: 1 } }],
        ['ann: update Book 1', { topics: { added: [4], removed: [] } }],
        ['ann: update Topic 4', { titles: { added: [1], removed: [] } }],
        ['external: update Book 1', { n: { old: 1, new: 2 } }],
        ['external: delete Loan 3', expect.objectContaining({ book: { old: 1, new: null } })],
        ['external: update Book 1', { n: { old: 2, new: 3 } }],
        ['bob: update Book 1', { n: { old: 3, new: 4 } }],
      ]);
      expect(new Set(later.map(({ transactionId }) => transactionId)).size).toBe(6);
      expect(await app.nest.get(AuditCapture).status()).toEqual({
        mode: 'triggers',
        journal: { size: 0, oldestAt: null, setAside: 0 },
        problems: [],
      });
      await expectSoundLog(app);
      expect(logged).toEqual([]);
    },
  );
});
