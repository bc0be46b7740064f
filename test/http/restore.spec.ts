import { AuditRetention } from 'nestjs-audit-trail';
import { describe, expect, it } from 'vitest';
import { estate, estateIn, House } from '../revert/estate.js';
import { useApplication } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { as, platforms, serving } from './server.js';

describe('restoring over HTTP', () => {
  const http = { allTenants: ({ user }) => user.id === 'ada' };
  const app = useApplication(SQLITE, serving(platforms[0], { entities: estate, http }));
  const { house, tables } = estateIn(app);
  const inNorth = (work) => app.context.run({ tenantId: 'north' }, work);
  const listedFor = async (user, query = '') =>
    (await as(app, user).get(`/audit/deletions?${query}`).expect(200)).body.deletions;
  const restore = (user, { id }, more = {}) =>
    as(app, user).post(`/audit/entries/${id}/revert`, { withRelated: true, ...more });

  it("lists a tenant's deleted rows for it and for staff, and restores one whole", async () => {
    const { id } = await inNorth(() => house('Hut'));
    const before = await tables();
    await inNorth(() => app.manager.delete(House, id));

    const deletions = await listedFor('north');
    expect(deletions).toMatchObject([{ entry: { entityLabel: 'Hut' }, isBack: false }]);
    expect(await listedFor('ada')).toEqual(deletions);
    expect(await listedFor('south')).toEqual([]);
    expect(await listedFor('north', 'entityType=Guest')).toEqual([]);
    await as(app).get('/audit/deletions').expect(401);
    await as(app, 'north').get('/audit/deletions?cursor=nonsense').expect(400);
    await as(app, 'north').get('/audit/deletions?action=update').expect(400);
    expect(await listedFor('north', 'action=delete')).toEqual(deletions);

    const [{ entry }] = deletions;
    await restore('south', entry).expect(404);
    const { body } = await restore('ada', entry, { withLabels: true }).expect(200);
    expect(body.changes.map(({ entityLabel }) => entityLabel)).toContain('Hut bunk');
    expect(await tables()).toEqual(before);
    expect(await listedFor('north')).toEqual([]);
  });

  it('does not offer a row that has been erased, nor its children', async () => {
    const { id } = await inNorth(() => house('Shed'));
    await inNorth(() => app.manager.delete(House, id));
    expect(await listedFor('north')).toHaveLength(1);

    await app.nest.get(AuditRetention).erase({ entity: House, id });
    expect(await listedFor('north')).toEqual([]);
  });

  it('says which row has taken a unique value', async () => {
    await inNorth(async () => {
      await app.manager.remove(
        await app.manager.save(app.manager.create(House, { name: 'Old', code: 'inn' })),
      );
      await app.manager.insert(House, { name: 'New', code: 'inn' });
    });
    const [{ entry }] = await listedFor('north');
    expect((await restore('north', entry).expect(422)).body.conflicts).toMatchObject([
      { entityLabel: 'Old', field: 'code', takenBy: { entityLabel: 'New' } },
    ]);
  });
});
