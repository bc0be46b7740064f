import { readFileSync } from 'node:fs';
import { AuditIntegrity } from 'nestjs-audit-trail';
import { describe, expect, it } from 'vitest';
import { databases, SQLITE } from '../support/databases.js';
import { useDemo } from './demo.js';

const { version } = JSON.parse(readFileSync('package.json', 'utf8'));

describe.each(databases)('what the demo records on $name', (database) => {
  const demo = useDemo(database);

  it("skips a draft's edits, but not its creation, publishing, withdrawal and deletion", async () => {
    await demo.admin.post('/tags', { name: 'pool' }).expect(201);
    const entries = await demo.entriesOf(async () => {
      const path = `/listings/${(await demo.create(demo.host, { published: false })).id}`;
      for (const changes of [
        { title: 'Unrecorded', tags: ['pool'] },
        { published: true },
        { title: 'Recorded' },
        { published: false },
        { title: 'Unrecorded again' },
      ]) {
        expect((await demo.host.patch(path, changes).expect(200)).body).toMatchObject(changes);
      }
      await demo.host.delete(path).expect(204);
    });
    expect(entries.map(({ title }) => title)).toEqual([
      'Created Listing 1',
      'Updated Listing 1: published, publishedAt, publishedBy',
      'Updated Listing 1: title',
      'Updated Listing 1: published',
      'Deleted Listing 1',
    ]);
  });

  it("signs every entry, and puts the application's version in it", async () => {
    await demo.guest.put('/guests/me', { fullName: 'Gale', passportNumber: null }).expect(200);
    await demo.guest.get('/guests/3').expect(200);
    await demo.guest.as('host').get('/listings').expect(403);

    const entries = await demo.entries();
    expect(entries.slice(0, 3).map(({ action }) => action)).toEqual(['log', 'access', 'create']);
    expect(new Set(entries.map(({ context }) => context.version))).toEqual(new Set([version]));
    expect(await demo.nest.get(AuditIntegrity).verify()).toMatchObject({
      ok: true,
      checked: entries.length,
      unsigned: 0,
    });
  });
});

describe('the demo with AUDIT_DRAFTS and APP_VERSION', () => {
  const demo = useDemo(SQLITE, { AUDIT_DRAFTS: 'on', APP_VERSION: '7.8.9' });

  it("records a draft's edits, under that version", async () => {
    const { id } = await demo.create(demo.host, { published: false });
    const entries = await demo.entriesOf(() =>
      demo.host.patch(`/listings/${id}`, { title: 'Attic' }),
    );
    expect(entries).toMatchObject([
      { title: 'Updated Listing 1: title', context: { version: '7.8.9' } },
    ]);
  });
});
