import { randomBytes } from 'node:crypto';
import { describe, expect, it, onTestFinished } from 'vitest';
import { breakAt, sharedLog, signedLog, signing } from '../integrity/signed-log.js';
import { databases, servers } from '../support/databases.js';
import { Tag } from '../support/shop.js';

const DAY = 86_400_000;
const titles = async ({ reader }) =>
  (await reader.query().oldestFirst().getMany()).map(({ title }) => title);

describe.each(databases)('purging on $name', (database) => {
  /** Three sealed entries, a cut-off, and two more of which the second is unsealed. */
  async function logWithCutOff(app) {
    const ids = await app.write(2);
    await app.integrity.seal();
    ids.push(...(await app.write(1)));
    const before = app.clock.now();
    ids.push(...(await app.write(1)));
    await app.integrity.seal();
    ids.push(...(await app.write(1)));
    return { ids, before };
  }

  it('deletes what is older, with its seals, records who did it, and leaves a log that verifies', async () => {
    const app = await signedLog(database);
    const { before } = await logWithCutOff(app);
    const { head } = await app.integrity.verify();
    expect(await app.retention.purge({ before, dryRun: true })).toEqual({ purged: 3 });
    expect(await app.integrity.verify()).toMatchObject({ checked: 5, head });

    const purge = () => app.context.withoutAuditing(() => app.retention.purge({ before }));
    expect(await app.context.run({ actor: { id: 'dpo' } }, purge)).toEqual({ purged: 3 });
    expect(await titles(app)).toEqual([
      'Created Tag 4',
      'Created Tag 5',
      `Purge of the entries from before ${before.toISOString()}`,
    ]);
    expect((await app.reader.query().getFirst()).actor).toEqual({ id: 'dpo' });
    expect(await app.sql('SELECT number FROM audit_seal WHERE number < 3')).toEqual([]);
    expect(await app.problems({ expectedHead: head })).toEqual([]);
    expect(await purge()).toEqual({ purged: 0 });

    expect(
      await app.retention.purge({ before: new Date(app.clock.now().getTime() + DAY) }),
    ).toEqual({ purged: 3 });
    await app.write(1);
    await app.integrity.seal();
    expect(await app.integrity.verify({ expectedHead: head })).toMatchObject({
      ok: true,
      checked: 2,
      unsealed: 0,
    });
  });

  it('excuses no deletion beyond its cut-off, and cannot be faked or widened', async () => {
    const app = await signedLog(database);
    const { ids, before } = await logWithCutOff(app);
    await app.retention.purge({ before });
    await app.sql(`DELETE FROM audit_entry WHERE id = '${ids[3]}'`);
    expect(await app.problems()).toEqual([`deleted ${ids[3]}`]);

    await app.sql(
      `UPDATE audit_seal SET summary = REPLACE(summary, '${before.getTime()}', '${before.getTime() + DAY}') WHERE kind = 'purge'`,
    );
    expect(await app.problems()).toEqual(
      expect.arrayContaining(['seal_altered', `deleted ${ids[3]}`]),
    );
    await app.sql("UPDATE audit_seal SET key_id = NULL, signature = NULL WHERE kind = 'purge'");
    expect(await app.problems()).toEqual(
      expect.arrayContaining(['seal_altered', `deleted ${ids[3]}`]),
    );
  });

  it.each([
    ['an edited entry', (ids) => `UPDATE audit_entry SET title = 'x' WHERE id = '${ids[0]}'`, 3],
    ['a deleted entry', (ids) => `DELETE FROM audit_entry WHERE id = '${ids[0]}'`, 2],
    [
      'a newer entry that was backdated into it',
      (ids) => `UPDATE audit_entry SET occurred_at = '2001-01-01 00:00:00' WHERE id = '${ids[4]}'`,
      4,
    ],
  ])('refuses a range with %s, unless forced', async (_, tampering, purged) => {
    const app = await signedLog(database);
    const { ids, before } = await logWithCutOff(app);
    await app.sql(tampering(ids));
    const count = await app.reader.query().count();
    await expect(app.retention.purge({ before })).rejects.toThrow(
      /refused, as it would destroy evidence/,
    );
    expect(await app.reader.query().count()).toBe(count);

    expect(await app.retention.purge({ before, force: true })).toEqual({ purged });
    expect((await app.reader.query().getFirst()).context.forced).toBe(true);
    expect(await app.problems()).toEqual([]);
  });

  it('refuses an entry that was backdated out of a recent seal', async () => {
    const app = await signedLog(database);
    const { before } = await logWithCutOff(app);
    await app.integrity.seal();
    await app.sql("UPDATE audit_entry SET occurred_at = '2001-01-01 00:00:00' WHERE seq = 5");
    await expect(app.retention.purge({ before })).rejects.toThrow(/refused.*edited/);
  });

  it('can be forced past a damaged newer seal, which stays as evidence', async () => {
    const app = await signedLog(database);
    const { before } = await logWithCutOff(app);
    await app.integrity.seal();
    await app.sql("UPDATE audit_seal SET key_id = 'zz' WHERE number > 2");
    expect(await app.retention.purge({ before, force: true })).toEqual({ purged: 3 });
    expect(await app.problems()).toContain('unknown_key');
  });

  it('lets no made-up record stand in front of what it has left', async () => {
    const app = await signedLog(database);
    await app.retention.purge({ before: (await logWithCutOff(app)).before });
    await app.sql(
      "INSERT INTO audit_seal (number, kind, previous, summary, members) VALUES (1, 'purge', '', '{}', '[]')",
    );
    expect(await app.problems()).toEqual(['seal_missing']);
  });

  it("is not undone by the rollback of a request's transaction", async () => {
    const app = await signedLog(database);
    const { before } = await logWithCutOff(app);
    let purging;
    const abandoned = app.dataSource.transaction(async (manager) => {
      purging = app.retention.purge({ before });
      for (let reads = 0; reads < 200; reads++) await manager.count(Tag);
      throw new Error('abandoned');
    });
    await expect(abandoned).rejects.toThrow('abandoned');
    expect(await purging).toEqual({ purged: 3 });
    expect(await app.integrity.verify()).toMatchObject({ ok: true, checked: 3 });
  });

  it('goes ahead when only newer entries are at fault, and keeps that evidence', async () => {
    const app = await signedLog(database);
    const { ids, before } = await logWithCutOff(app);
    await app.sql(`UPDATE audit_entry SET title = 'x' WHERE id = '${ids[3]}'`);
    expect(await app.retention.purge({ before })).toEqual({ purged: 3 });
    expect(await app.problems()).toEqual([`edited ${ids[3]}`]);
  });

  it.each([
    ['entries', /^DELETE FROM .*audit_entry/, 1, 1300],
    ['seals', /^DELETE FROM .*audit_seal/, 0, 0],
  ])(
    'can be interrupted among the %s and run again while writes go on',
    async (_, statement, skip, left) => {
      const app = await signedLog(database);
      await app.writeMany(900);
      await app.writeMany(900);
      app.clock.advance(DAY);
      const before = app.clock.now();
      breakAt(app, statement, skip);

      const [outcome] = await Promise.allSettled([app.retention.purge({ before }), app.write(10)]);
      expect(outcome.reason.message).toBe('interrupted');
      expect(await app.problems()).toEqual([]);
      const [rerun, , problems] = await Promise.all([
        app.retention.purge({ before }),
        app.write(10),
        app.problems(),
      ]);
      expect([rerun, problems]).toEqual([{ purged: left }, []]);
      expect(await app.sql('SELECT number FROM audit_seal WHERE number < 5')).toEqual([]);
      expect(await app.reader.forEntity(Tag).count()).toBe(20);
      expect(await app.problems()).toEqual([]);
    },
  );

  it('works without keys, and signing can begin afterwards', async () => {
    const boot = await sharedLog(database);
    const plain = await boot({});
    for (let round = 0; round < 2; round++) {
      await plain.write(2);
      await plain.retention.purge({ before: plain.clock.now() });
    }
    const app = await boot();
    await app.integrity.seal();
    expect(await app.integrity.verify()).toMatchObject({ ok: true, checked: 1, unsigned: 1 });
    await expect(plain.retention.purge({ before: new Date(4e12) })).rejects.toThrow(
      /purged only with its keys/,
    );
    expect(await app.reader.query().count()).toBe(1);
  });

  it('follows retentionDays from boot', async () => {
    const boot = await sharedLog(database);
    const writer = await boot();
    const now = writer.clock.now().getTime();
    for (const age of [31, 29]) {
      writer.clock.set(now - age * DAY);
      await writer.write(1);
    }
    const app = await boot({ integrity: signing, retentionDays: 30 });
    await expect
      .poll(() => titles(app), { timeout: 30_000 })
      .toEqual(['Created Tag 2', expect.stringMatching(/^Purge of/)]);
    expect(await app.problems()).toEqual([]);
  });

  it.each([
    {},
    { before: '2030-01-01' },
    { before: new Date(NaN) },
    { before: new Date(), dryrun: true },
  ])('refuses the options %o', async (options) => {
    const app = await signedLog(database);
    await expect(app.retention.purge(options)).rejects.toThrow(
      /AuditRetention\.purge\(\).*"(before|dryrun)"/,
    );
  });
});

describe.each(servers)('a late commit on $name', (database) => {
  it('is purged, not orphaned, when it is sealed while the purge begins', async () => {
    const app = await signedLog(database);
    await app.write(1);
    const slow = app.dataSource.createQueryRunner();
    onTestFinished(() => slow.release());
    await slow.startTransaction();
    await slow.manager.insert(Tag, { name: 'slow' });
    // On PostgreSQL an entry is inserted with the next statement.
    await slow.query('SELECT 1');
    app.clock.advance(DAY);
    app.dataSource.subscribers.push({
      afterQuery: ({ query }) =>
        /COUNT\(\*\) AS total/.test(query) && slow.isTransactionActive
          ? slow.commitTransaction()
          : undefined,
    });
    expect(await app.retention.purge({ before: app.clock.now() })).toEqual({ purged: 2 });
    expect(await app.integrity.verify()).toMatchObject({ ok: true, checked: 1 });
  });
});

describe.each(servers)('an append-only role on $name', (database) => {
  it('can write, seal and verify, but neither purge nor erase', async () => {
    const boot = await sharedLog(database);
    const owner = await boot();
    const role = `audit_trail_test_${randomBytes(6).toString('hex')}`;
    const password = randomBytes(16).toString('hex');
    const isPostgres = database.name === 'PostgreSQL';
    const { hostname } = new URL(owner.options.url);
    const accounts = isPostgres
      ? role
      : ['%', 'localhost', hostname]
          .filter((host, at, all) => all.indexOf(host) === at)
          .map((host) => `${role}@'${host}'`)
          .join(', ');
    await owner.sql(
      `CREATE USER ${isPostgres ? `${role} PASSWORD '${password}'` : accounts.replaceAll(/'(?=,|$)/g, `' IDENTIFIED BY '${password}'`)}`,
    );
    onTestFinished(async () => {
      if (isPostgres) await owner.sql(`DROP OWNED BY ${role}`);
      await owner.sql(`DROP USER ${accounts}`);
    });
    const grants = {
      tag: 'ALL',
      audit_entry: 'SELECT, INSERT',
      audit_seal: 'SELECT, INSERT',
      audit_schema: 'SELECT',
      ...(isPostgres && { tag_id_seq: 'ALL' }),
    };
    for (const [table, rights] of Object.entries(grants))
      await owner.sql(`GRANT ${rights} ON ${table} TO ${accounts}`);

    const url = Object.assign(new URL(owner.options.url), { username: role, password }).href;
    const app = await boot({ integrity: signing }, { typeorm: { url } });
    await app.write(2);
    expect(await app.integrity.seal()).toEqual({ sealed: 2 });
    await expect(app.retention.purge({ before: app.clock.now() })).rejects.toThrow(/denied/);
    await expect(app.retention.erase({ entity: Tag, id: 1 })).rejects.toThrow(/denied/);
    expect(await app.problems()).toEqual([]);
    expect(await titles(app)).toEqual(['Created Tag 1', 'Created Tag 2']);
  });
});
