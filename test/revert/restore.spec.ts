import { describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { databases, inEachMode, SQLITE } from '../support/databases.js';
import {
  Album,
  Amenity,
  Bed,
  estate,
  estateIn,
  Guest,
  House,
  Photo,
  Remark,
  Room,
} from './estate.js';

const WHOLE = { withRelated: true };
const OF_A_HOUSE = ['Amenity 0+1', 'Bed 1+0', 'Guest 0+1', 'Remark 1+0', 'Room 2+0'];

const failureOf = (promise) => promise.then(expect.unreachable, (error) => error);
const namesOf = (related) =>
  related
    .map(({ entityLabel, fields = [] }) => [entityLabel, ...fields.toSorted()].join(' '))
    .sort();

describe.each(inEachMode(databases))('restoring on $title', (database) => {
  const app = useApplication(database, { entities: estate });
  const { reverter, last, house, album, tables, listed } = estateIn(app);

  let tenants = 0;
  /** Each test has a tenant, and so a list of deleted rows, of its own. */
  const test = (title, work) =>
    it(title, () => app.context.run({ tenantId: `t${++tenants}` }, work));

  async function deleted(type, id) {
    await app.manager.delete(type, id);
    return last(type, id);
  }

  test('names what went with a row, and brings it all back on request', async () => {
    const { id } = await house('Hut');
    const before = await tables();
    const entry = await deleted(House, id);

    const preview = await reverter().revert(entry.id, { dryRun: true });
    expect(namesOf(preview.related)).toEqual([
      'Hut attic',
      'Hut bunk',
      'Hut cellar',
      'Hut fan favourite visited',
      'Hut leaks',
    ]);
    expect(await listed()).toEqual([['Hut', false, ...OF_A_HOUSE]]);

    const result = await reverter().revert(entry.id, { ...WHOLE, withLabels: true });
    expect(result).not.toHaveProperty('related');
    expect(result.changes).toContainEqual(
      expect.objectContaining({ action: 'create', entityType: 'Bed', entityLabel: 'Hut bunk' }),
    );
    expect(await tables()).toEqual(before);
    expect(await listed()).toEqual([]);
    expect(await reverter().revert(entry.id, WHOLE)).toEqual({
      applied: false,
      changes: [],
      skipped: [],
    });
  });

  test('leaves alone what merely shared the transaction, or the statement', async () => {
    const [one, two, three] = [await house('One'), await house('Two'), await house('Three')];
    const { id: guestId } = await app.manager.save(Guest, {
      name: 'Both',
      visited: [one, two].map(({ id }) => ({ id })),
    });
    await app.manager.transaction(async (manager) => {
      await manager.update(Room, one.rooms[1].id, { house: { id: three.id } });
      await manager.update(Guest, one.guest.id, { name: 'Renamed' });
      await manager.delete(Bed, three.bed.id);
      await manager.delete(House, [one.id, two.id]);
    });
    expect((await listed()).map(([name]) => name).sort()).toEqual(['One', 'Three bunk', 'Two']);

    await reverter().revert((await last(House, one.id)).id, WHOLE);
    const load = (type, id, relations) => app.manager.findOne(type, { where: { id }, relations });
    expect((await load(House, one.id, { rooms: true })).rooms).toMatchObject([
      { name: 'One attic' },
    ]);
    expect(await load(Guest, one.guest.id, { favourite: true })).toMatchObject({
      name: 'Renamed',
      favourite: { id: one.id },
    });
    expect((await load(Guest, guestId, { visited: true })).visited).toMatchObject([{ id: one.id }]);
    expect((await listed()).map(([name]) => name).sort()).toEqual(['Three bunk', 'Two']);
  });

  for (const [how, follow] of Object.entries({
    'the entry': (entry) => reverter().revert(entry.id, WHOLE),
    'the transaction': (entry) => reverter().revertTransaction(entry.transactionId),
  })) {
    test(`lets the rest follow a parent and a child that were restored alone, through ${how}`, async () => {
      const { id, rooms } = await house('Barn');
      const before = await tables();
      const entry = await deleted(House, id);
      await reverter().revert(entry.id);
      await reverter().revert((await last(Room, rooms[0].id)).id);
      expect(await listed()).toEqual([
        ['Barn', true, 'Bed 1+0', 'Guest 0+1', 'Remark 1+0', 'Room 1+0'],
      ]);

      await follow(entry);
      expect(await tables()).toEqual(before);
      await expect(reverter().revertTransaction(entry.transactionId)).rejects.toThrow(
        /in use again/,
      );
    });
  }

  test('does not bring back what was removed on purpose after a restore', async () => {
    const { id, rooms, guest } = await house('Mill');
    const entry = await deleted(House, id);
    await reverter().revert(entry.id, WHOLE);
    await app.manager.delete(Room, rooms[0].id);
    await app.manager.update(Guest, guest.id, { favourite: null });
    expect((await reverter().revert(entry.id, WHOLE)).changes).toEqual([]);
    expect(await listed()).toEqual([['Mill attic', false, 'Bed 1+0']]);

    await app.manager.delete(House, id);
    expect((await listed()).map(([name]) => name)).toEqual(['Mill', 'Mill attic']);
  });

  test('puts links back from the side that does not own them', async () => {
    const { amenity } = await house('Loft');
    const before = await tables();
    await reverter().revert((await deleted(Amenity, amenity.id)).id, WHOLE);
    expect(await tables()).toEqual(before);
  });

  test('passes over a row that pointed at the deleted one, and is gone itself', async () => {
    const { id, guest } = await house('Shed');
    const entry = await deleted(House, id);
    await app.manager.delete(Guest, guest.id);
    await reverter().revert(entry.id, WHOLE);
    expect(await listed()).toEqual([['Shed fan', false]]);
  });

  test("brings an orphan's children back with the update that removed it", async () => {
    const { id, rooms } = await house('Villa');
    const before = await tables();
    await app.manager.save(House, { id, name: 'Small villa', rooms: [{ id: rooms[1].id }] });
    expect(await listed()).toEqual([['Villa attic', false, 'Bed 1+0']]);
    const entry = await last(House, id);
    expect(namesOf((await reverter().revert(entry.id, { dryRun: true })).related)).toEqual([
      'Villa bunk',
    ]);
    await reverter().revert(entry.id, WHOLE);
    expect(await tables()).toEqual(before);
  });

  for (const method of ['remove', 'softRemove']) {
    test(`follows the cascades of ${method}(), whichever row holds the key`, async () => {
      const [saved, other] = [await album('Trip'), await album('Other')];
      const { id } = saved;
      const before = await tables();
      await app.manager.transaction(async (manager) => {
        await manager[method](saved);
        await manager[method](Photo, other.photos[0]);
      });
      const names = (await listed()).map(([name, , ...related]) => [name, ...related]);
      expect(names.sort()).toEqual([
        ['Other photo'],
        ['Trip', 'Cover 1+0', 'Photo 1+0', 'Sticker 1+0'],
      ]);

      await reverter().revert((await last(Album, id)).id, WHOLE);
      const { deletions } = await reverter().listDeleted(app.reader.query());
      expect(deletions.map(({ entry }) => entry.entityLabel)).toEqual(['Other photo']);
      await reverter().revert(deletions[0].entry.id);
      expect(await tables()).toEqual(before);
    });
  }

  test('lets soft-deleted children follow a parent that the application restored', async () => {
    const saved = await album('Summer');
    const before = await tables();
    await app.manager.softRemove(saved);
    const entry = await last(Album, saved.id);
    await app.manager.restore(Album, saved.id);
    expect(await listed()).toEqual([['Summer', true, 'Cover 1+0', 'Photo 1+0', 'Sticker 1+0']]);
    await reverter().revert(entry.id, WHOLE);
    expect(await tables()).toEqual(before);
  });

  test('names the row and the field that have changed since', async () => {
    const [{ id, guest }, other] = [await house('Tent'), await house('Yurt')];
    const entry = await deleted(House, id);
    await app.manager.update(Guest, guest.id, { favourite: { id: other.id } });
    const { message, conflicts } = await failureOf(reverter().revert(entry.id, WHOLE));
    expect(message).toContain(
      `favourite of Guest ${guest.id} changed since. Guest ${guest.id} is "Tent fan".`,
    );
    expect(conflicts).toMatchObject([
      { entityLabel: 'Tent fan', field: 'favourite', actual: other.id },
    ]);
    expect(await app.manager.countBy(House, { id })).toBe(0);
  });

  test('names the parent that must come back first', async () => {
    const { id, rooms } = await house('Cave');
    await app.manager.delete(House, id);
    await expect(reverter().revert((await last(Room, rooms[0].id)).id)).rejects.toThrow(
      `Bring that back first. House ${id} was "Cave".`,
    );
  });

  test("names the row that has taken a unique value, unless it is another tenant's", async () => {
    const { id } = await house('Old inn', { code: 'inn' });
    const entry = await deleted(House, id);
    const taker = await app.manager.save(House, { name: 'New inn', code: 'inn' });
    const refusal = await failureOf(reverter().revert(entry.id, WHOLE));
    expect(refusal.message).toContain(
      `The code of House ${id} ("Old inn") is taken by House ${taker.id} ("New inn").`,
    );
    expect(refusal.conflicts).toMatchObject([
      { field: 'code', actual: 'inn', takenBy: { entityId: `${taker.id}` } },
    ]);

    await app.manager.delete(House, taker.id);
    await app.context.run({ tenantId: 'rival' }, () =>
      app.manager.save(House, { name: 'Secret inn', code: 'inn' }),
    );
    const discreet = await failureOf(reverter().revert(entry.id, WHOLE));
    expect(discreet.message).toContain('is taken by another row.');
    expect(discreet.conflicts[0]).not.toHaveProperty('takenBy');
  });

  test("neither shows nor restores another tenant's part of a transaction", async () => {
    const { id } = await app.manager.save(House, { name: 'Shared' });
    const theirs = await app.manager.save(Remark, {
      name: 'Theirs',
      aboutType: 'House',
      aboutId: `${id}`,
    });
    await app.manager.transaction(async (manager) => {
      await app.context.run({ tenantId: 'other' }, () => manager.delete(Remark, theirs.id));
      await manager.delete(House, id);
    });
    const entry = await last(House, id);
    expect(await listed()).toEqual([['Shared', false]]);
    expect(await reverter().revert(entry.id, { dryRun: true })).not.toHaveProperty('related');
    await app.context.run({ tenantId: 'other' }, async () => {
      await expect(reverter().revert(entry.id, WHOLE)).rejects.toThrow(/there is no entry/);
    });
    await reverter().revert(entry.id, WHOLE);
    expect(await app.manager.countBy(Remark, { id: theirs.id })).toBe(0);
  });

  test('pages past any number of children, and takes the filters of a query', async () => {
    const houses = await app.manager.save(
      House,
      ['North', 'South', 'West'].map((name) => ({ name })),
    );
    const rooms = Array.from({ length: 210 }, () => ({
      name: 'Cell',
      house: { id: houses[1].id },
    }));
    await app.manager.insert(Room, rooms);
    for (const { id } of houses) await app.manager.delete(House, id);

    const query = app.reader.query().limit(2);
    const first = await reverter().listDeleted(query);
    const second = await reverter().listDeleted(query, { cursor: first.nextCursor });
    const pages = [first, second].map(({ deletions }) =>
      deletions.map(({ entry }) => entry.entityLabel),
    );
    expect([pages, second.nextCursor]).toEqual([[['West', 'South'], ['North']], null]);
    expect(await listed(query.search('sou'))).toEqual([['South', false, 'Room 210+0']]);
  });

  test('refuses what is no query, and withRelated for a transaction', async () => {
    await expect(reverter().listDeleted({})).rejects.toThrow(/takes a query of AuditReader/);
    await expect(reverter().revertTransaction('x', WHOLE)).rejects.toThrow(
      /no option "withRelated"/,
    );
  });
});

it('lists only the parents of a transaction that is too large to survey', async () => {
  const app = await bootForTest(SQLITE, { entities: estate });
  const { house, listed } = estateIn(app);
  const [small, large] = [await house('Small'), await house('Large')];
  await app.unrecorded(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 10300)
    INSERT INTO room (name, houseId) SELECT 'Cell', ${large.id} FROM n`);
  await app.manager.transaction(async (manager) => {
    await manager.delete(Room, { house: { id: large.id } });
    await manager.delete(House, large.id);
    await manager.delete(Guest, large.guest.id);
  });
  await app.manager.delete(House, small.id);
  const [first, ...others] = await listed();
  expect(first).toEqual(['Small', false, ...OF_A_HOUSE]);
  expect(others.map(([name]) => name).sort()).toEqual(['Large', 'Large fan']);
});
