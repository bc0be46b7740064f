import { inspect } from 'node:util';
import { AuditIntegrity, AuditTrailModule } from 'nestjs-audit-trail';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, servers, SQLITE } from '../support/databases.js';
import { Product, shop, Tag } from '../support/shop.js';
import { breakAt, keys, sharedLog, signedLog, signing } from './signed-log.js';

describe.each(databases)('an untouched log on $name', (database) => {
  it('verifies when it is empty', async () => {
    const app = await signedLog(database);
    expect(await app.integrity.seal()).toEqual({ sealed: 0 });
    expect(await app.integrity.verify()).toEqual({
      ok: true,
      checked: 0,
      unsealed: 0,
      unsigned: 0,
      head: expect.stringMatching(/^1:/),
      problems: [],
    });
  });

  it('verifies in another time zone, with fractions, nested JSON and awkward text', async () => {
    const boot = await sharedLog(database);
    const app = await boot();
    const context = {
      z: 1.5,
      a: { price: '7.5000', list: [1e21, null, 'é😀\0\ud800'] },
      10: 'a',
      9: 'b',
    };
    await app.context.run({ actor: { id: 'a ', name: '😀\0' }, context }, () =>
      app.manager.save(Product, { sku: '"\\\n', deletedAt: new Date(1234) }),
    );
    await app.logger.log({ title: 'x'.repeat(2000), description: 'half a pair: \ud83d' });
    await app.integrity.seal();

    vi.stubEnv('TZ', 'America/St_Johns');
    onTestFinished(() => vi.unstubAllEnvs());
    const typeorm =
      database.name === 'PostgreSQL'
        ? { extra: { options: '-c TimeZone=Asia/Tokyo -c DateStyle=German' } }
        : {};
    const elsewhere = await boot({ integrity: signing }, { typeorm });
    expect(await elsewhere.integrity.verify()).toMatchObject({ ok: true, checked: 2, unsealed: 0 });
  });

  it('verifies with rolled-back positions, and with a sealing that begins before the rollback', async () => {
    const app = await signedLog(database);
    for (let round = 0; round < 3; round++) {
      await app.write(1);
      let sealing;
      const abandoned = app.dataSource.transaction(async (manager) => {
        await manager.insert(Tag, { name: 'never' });
        sealing = app.integrity.seal();
        await manager.count(Tag);
        throw new Error('abandoned');
      });
      await expect(abandoned).rejects.toThrow('abandoned');
      await sealing;
    }
    await app.integrity.seal();
    expect(await app.integrity.verify()).toMatchObject({ ok: true, checked: 3, unsealed: 0 });
  });

  it('verifies after a sealer has died midway, and another has gone on', async () => {
    const boot = await sharedLog(database);
    const [dying, next] = [await boot(), await boot()];
    await dying.writeMany(900);
    await dying.writeMany(300);
    breakAt(dying, /^COMMIT/, 2);
    await expect(dying.integrity.seal()).rejects.toThrow('interrupted');
    expect(await next.integrity.verify()).toMatchObject({ ok: true, checked: 1200, unsealed: 700 });
    expect(await next.integrity.seal()).toEqual({ sealed: 700 });
    expect(await next.integrity.verify()).toMatchObject({ ok: true, checked: 1200, unsealed: 0 });
  });

  it('is sealed in the background', async () => {
    const app = await (await sharedLog(database))({ integrity: { ...signing, sealIntervalMs: 5 } });
    await app.write(2);
    await expect
      .poll(() => app.integrity.verify(), { timeout: 30_000 })
      .toMatchObject({ ok: true, checked: 2, unsealed: 0 });
  });

  it('starts a new chain when the database is dropped and synchronized', async () => {
    const app = await signedLog(database);
    await app.write(1);
    await app.integrity.seal();
    await app.dataSource.synchronize(true);
    await app.write(2);
    expect(await app.integrity.seal()).toEqual({ sealed: 2 });
    expect(await app.problems()).toEqual([]);
  });
});

describe.each(servers)('an untouched log with several connections to $name', (database) => {
  it('seals an entry that commits after later ones were sealed', async () => {
    const app = await signedLog(database);
    await app.dataSource.transaction(async (manager) => {
      await manager.insert(Tag, { name: 'slow' });
      // On PostgreSQL an entry is inserted with the next statement.
      await manager.query('SELECT 1');
      await app.write(2);
      expect(await app.integrity.seal()).toEqual({ sealed: 2 });
      expect(await app.integrity.verify()).toMatchObject({ ok: true, checked: 2 });
    });
    expect(await app.integrity.verify()).toMatchObject({ ok: true, checked: 3, unsealed: 1 });
    expect(await app.integrity.seal()).toEqual({ sealed: 1 });

    await app.sql('DELETE FROM audit_entry WHERE seq = 1');
    expect(await app.problems()).toEqual([expect.stringMatching(/^deleted/)]);
  });

  it('has each entry sealed once when three instances write, seal and verify at once', async () => {
    const boot = await sharedLog(database);
    const apps = [await boot(), await boot(), await boot()];
    const counts = await Promise.all(
      apps.map(async (app) => {
        let sealed = 0;
        for (let round = 0; round < 10; round++) {
          await app.writeMany(40);
          sealed += (await app.integrity.seal()).sealed;
          expect(await app.problems()).toEqual([]);
        }
        return sealed;
      }),
    );
    expect(counts.reduce((sum, count) => sum + count)).toBe(1200);
    expect(await apps[0].integrity.verify()).toMatchObject({
      ok: true,
      checked: 1200,
      unsealed: 0,
    });
  });
});

describe('the option "integrity"', () => {
  const secret = 'short but secret';

  it.each([
    [{ activeKey: 'k1' }, /needs "keys"/],
    [{ keys: { k1: undefined }, activeKey: 'k1' }, /no secret for the key "k1"/],
    [{ keys: { k1: secret }, activeKey: 'k1' }, /"k1" to have 32 bytes or more/],
    [{ keys, activeKey: keys.k1 }, /"activeKey" to be one of the ids k1, k2/],
    [{ keys: { [keys.k1]: 'k1' }, activeKey: 'k1' }, /ids of "keys"/],
    [{ keys: [keys.k1], activeKey: '0' }, /needs "keys"/],
    [{ keys, activeKey: 'k1', algorithm: 'md5' }, /"algorithm"/],
    [{ keys, activeKey: 'k1', sealIntervalMs: -1 }, /"sealIntervalMs"/],
    [{ keys, activeKey: 'k1', secret }, /has only the options/],
    [keys.k1, /must be \{ keys, activeKey \}/],
  ])('fails at boot without showing a secret (%#)', (integrity, message) => {
    const boot = () => AuditTrailModule.forRoot({ integrity });
    expect(boot).toThrow(message);
    expect(boot).not.toThrow(/secret,|but secret/);
  });

  it('leaves no secret in a service that is logged', async () => {
    const app = await signedLog(SQLITE);
    const printed = inspect(app.integrity, { depth: 6, showHidden: true });
    expect(printed).toContain('Keyring');
    expect(printed).not.toContain(keys.k1);
  });

  it('is asked for by the services that need it', async () => {
    const integrity = (await bootForTest(SQLITE, { entities: shop })).nest.get(AuditIntegrity);
    await expect(integrity.verify()).rejects.toThrow(/verify\(\) needs keys/);
    await expect(integrity.seal()).rejects.toThrow(/seal\(\) needs keys/);
  });
});
