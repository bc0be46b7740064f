import { beforeAll, describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { ADMIN, GUEST, HOST, useDemo } from './demo.js';

describe.each(databases)('impersonation on $name', (database) => {
  const demo = useDemo(database);
  beforeAll(() => demo.addUser('root', 'admin'));

  it('names the host as actor and the admin as impersonator, for that request only', async () => {
    const { id, hostId } = await demo.create(demo.admin.as('host'));
    await demo.admin.patch(`/listings/${id}`, { title: 'Attic' }).expect(200);

    expect(hostId).toBe(2);
    expect(await demo.history(id)).toMatchObject([
      { action: 'update', actor: ADMIN, impersonator: null },
      { action: 'create', actor: HOST, impersonator: ADMIN },
    ]);
  });

  it('blames in the columns the same user whom the entries name as actor', async () => {
    const listing = await demo.create(demo.admin, { published: false });
    const own = await demo.create(demo.admin.as('host'), { published: false });
    const now = demo.later();
    const [entry] = await demo.entriesOf(() =>
      demo.admin
        .as('host')
        .patch(`/listings/${own.id}`, { published: true })
        .expect(200, {
          ...own,
          published: true,
          publishedAt: now,
          publishedBy: HOST.id,
          createdBy: HOST.id,
          updatedAt: now,
          updatedBy: HOST.id,
        }),
    );
    expect(entry).toMatchObject({
      actor: HOST,
      impersonator: ADMIN,
      occurredAt: now,
      changes: { publishedBy: { old: null, new: HOST.id } },
    });
    expect(listing.createdBy).toBe(ADMIN.id);
  });

  it('leaves the admin with only the rights of the other user', async () => {
    const { id } = await demo.create(demo.admin);
    await demo.admin.as('host').delete(`/listings/${id}`).expect(403);
    await demo.admin.as('guest').post('/listings', { title: 'Loft', city: 'Porto' }).expect(403);
  });

  const ONLY_ADMINS = 'Only an admin may act as another user';
  const NOT_MARKED = 'This route does not allow X-Switch-User';
  it.each([
    ['a host', HOST, 'guest', 'POST /listings', ONLY_ADMINS],
    ['a guest', GUEST, 'host', 'POST /listings', ONLY_ADMINS],
    ['somebody not logged in', null, 'host', 'POST /auth/login', ONLY_ADMINS],
    [
      'an admin naming another admin',
      ADMIN,
      'root',
      'POST /listings',
      'Nobody may act as an admin',
    ],
    [
      'an admin naming a stranger',
      ADMIN,
      'nobody',
      'POST /listings',
      'X-Switch-User names no user',
    ],
    ['an admin naming nobody', ADMIN, '', 'POST /listings', 'X-Switch-User names no user'],
    ['an admin on the trail', ADMIN, 'host', 'GET /audit/entries', NOT_MARKED],
    ['an admin on the notes', ADMIN, 'host', 'POST /notes', NOT_MARKED],
    ['an admin on the login', ADMIN, 'host', 'POST /auth/login', NOT_MARKED],
  ])('refuses %s, and logs the attempt', async (_, actor, switchUser, route, reason) => {
    const [method, path] = route.split(' ');
    const send = demo[actor?.name ?? 'anonymous'].as(switchUser)[method.toLowerCase()];
    const entries = await demo.entriesOf(async () => {
      const { body } = await send(path, { title: 'Loft', city: 'Porto' }).expect(403);
      expect(body.message).toBe(reason);
    });
    expect(entries).toMatchObject([
      {
        action: 'log',
        level: 'warning',
        group: 'security',
        title: 'Denied impersonation',
        description: reason,
        actor,
        impersonator: null,
        context: { switchUser, method, path },
      },
    ]);
  });
});
