import { AuditIntegrity } from 'nestjs-audit-trail';
import { describe, expect, it, vi } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { bootForTest } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { Tag } from '../support/shop.js';
import { as, MayRead, platforms, serving } from './server.js';

const SOUND = { scope: 'tenant', ok: true, problems: [] };
const UNVERIFIABLE = {
  scope: 'tenant',
  ok: false,
  problems: [{ kind: 'unverifiable', detail: expect.not.stringMatching(/\d/) }],
};

describe.each(platforms)('the integrity report over $name', (platform) => {
  /** A sealed log with one entry of north and one of south. */
  async function signedLog() {
    const app = await bootForTest(SQLITE, serving(platform, { audit: { integrity: signing } }));
    for (const tenantId of ['north', 'south']) {
      await app.context.run({ tenantId }, () => app.manager.insert(Tag, { name: tenantId }));
    }
    const integrity = app.nest.get(AuditIntegrity);
    await integrity.seal();
    const [north, south] = await app.newEntries();
    const reportFor = async (user) =>
      (await as(app, user).get('/audit/integrity').expect(200)).body;
    return { app, integrity, north, south, reportFor, sql: (text) => app.dataSource.query(text) };
  }

  it('is whole for a caller without a tenant, and has no figures for one with', async () => {
    const { integrity, reportFor } = await signedLog();
    expect(await reportFor('ada')).toEqual({ scope: 'log', ...(await integrity.verify()) });
    expect(await reportFor('ada')).toMatchObject({ ok: true, checked: 2 });
    expect(await reportFor('north')).toEqual(SOUND);
  });

  it('tells of an edited entry its own tenant, and no other', async () => {
    const { app, south, reportFor, sql } = await signedLog();
    await sql(`UPDATE audit_entry SET title = 'Nothing' WHERE tenant_id = 'south'`);
    const found = { ok: false, problems: [{ kind: 'edited', entryId: south.id }] };
    expect(await reportFor('south')).toMatchObject(found);
    expect(await reportFor('ada')).toMatchObject(found);
    expect(await reportFor('north')).toEqual(SOUND);
    await as(app, 'south')
      .post(`/audit/entries/${south.id}/revert`, {})
      .expect(422, /signature/);
  });

  it('does not vouch to a tenant whose entry was made unreadable', async () => {
    const { reportFor, sql } = await signedLog();
    await sql(`UPDATE audit_entry SET changes = '{' WHERE tenant_id = 'south'`);
    expect(await reportFor('south')).toEqual(UNVERIFIABLE);
    expect(await reportFor('north')).toEqual(SOUND);
  });

  it.each([
    ['a deleted entry', `DELETE FROM audit_entry WHERE tenant_id = 'south'`],
    ['an altered seal', `UPDATE audit_seal SET members = '[]' WHERE kind = 'entries'`],
  ])('vouches to no tenant after %s, and says nothing of it', async (_, statement) => {
    const { reportFor, sql } = await signedLog();
    await sql(statement);
    expect(await reportFor('north')).toEqual(UNVERIFIABLE);
    expect(await reportFor('south')).toEqual(UNVERIFIABLE);
  });

  it("does not vouch to a tenant whose problems may be past the report's end", async () => {
    const { app, reportFor, sql } = await signedLog();
    const tags = Array.from({ length: 1000 }, () => ({ name: 'many' }));
    await app.context.run({ tenantId: 'south' }, () => app.manager.insert(Tag, tags));
    await app.context.run({ tenantId: 'north' }, () => app.manager.insert(Tag, { name: 'last' }));
    await sql(`UPDATE audit_entry SET title = 'Nothing' WHERE seq > 2`);
    expect(await reportFor('north')).toEqual(UNVERIFIABLE);
  });

  it('comes from one run for those who ask at once, and from a new one afterwards', async () => {
    const { integrity, reportFor } = await signedLog();
    const guard = vi.spyOn(MayRead.prototype, 'canActivate');
    const original = integrity.verify.bind(integrity);
    const verify = vi.spyOn(integrity, 'verify').mockImplementationOnce(async () => {
      await vi.waitUntil(() => guard.mock.settledResults.length === 3);
      return original();
    });
    const reports = await Promise.all(['ada', 'north', 'south'].map(reportFor));
    guard.mockRestore();
    expect(reports.map(({ scope }) => scope)).toEqual(['log', 'tenant', 'tenant']);
    expect(verify).toHaveBeenCalledTimes(1);
    await reportFor('ada');
    expect(verify).toHaveBeenCalledTimes(2);
  });

  it('can be had again after a run has failed', async () => {
    const { app, reportFor, sql } = await signedLog();
    await sql('ALTER TABLE audit_seal RENAME TO elsewhere');
    await as(app, 'ada').get('/audit/integrity').expect(500);
    await sql('ALTER TABLE elsewhere RENAME TO audit_seal');
    expect((await reportFor('ada')).ok).toBe(true);
  });

  it('is a 501 that names the option, if entries are not signed', async () => {
    const app = await bootForTest(SQLITE, serving(platform));
    const { body } = await as(app, 'ada').get('/audit/integrity').expect(501);
    expect(body.message).toContain('"integrity"');
  });
});
