import { beforeEach, describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { HOST, refusal, useDemo } from './demo.js';

describe.each(databases)('house rules on $name', (database) => {
  const demo = useDemo(database);
  let listing, rules, ids;
  async function add(text, position?) {
    ids[text] = (await demo.host.post(rules, { text, position }).expect(201)).body.id;
  }
  const move = (text, position) => demo.host.patch(`${rules}/${ids[text]}`, { position });
  const rule = (text, position) => ({ id: ids[text], listingId: listing.id, position, text });
  const expectOrder = (texts) =>
    demo.guest.get(rules).expect(
      200,
      [...texts].map((text, n) => rule(text, n + 1)),
    );

  beforeEach(async () => {
    listing = await demo.create(demo.host);
    rules = `/listings/${listing.id}/rules`;
    ids = {};
    for (const text of 'abcd') await add(text);
  });

  it('puts a new rule last, or where it is told', async () => {
    await expectOrder('abcd');
    await add('e', 1);
    await add('f', 3);
    await add('g', 7);
    await expectOrder('eafbcdg');
  });

  it.each([
    ['a', 3, 'bcad'],
    ['a', 4, 'bcda'],
    ['d', 1, 'dabc'],
    ['c', 2, 'acbd'],
    ['b', 2, 'abcd'],
  ])('moves %s to %i, which gives %s', async (text, position, order) => {
    await move(text, position).expect(200, rule(text, position));
    await expectOrder(order);
  });

  it("closes the gap of a removed rule, and leaves other listings' rules alone", async () => {
    const other = `/listings/${(await demo.create(demo.host)).id}/rules`;
    const { body } = await demo.host.post(other, { text: 'z' }).expect(201);
    await demo.host.delete(`${rules}/${ids.a}`).expect(204);
    await demo.host.delete(`${rules}/${body.id}`).expect(404);
    await expectOrder('bcd');
    await demo.host.get(other).expect(200, [body]);
  });

  it("records the siblings' moves in the same transaction, which a revert undoes", async () => {
    const entries = await demo.entriesOf(() => move('c', 1).expect(200));
    const by = { actor: HOST, transactionId: entries[0].transactionId };
    expect(entries.toSorted((x, y) => x.entityId - y.entityId)).toMatchObject([
      { ...by, entityId: String(ids.a), changes: { position: { old: 1, new: 2 } } },
      { ...by, entityId: String(ids.b), changes: { position: { old: 2, new: 3 } } },
      { ...by, entityId: String(ids.c), changes: { position: { old: 3, new: 1 } } },
    ]);
    await demo.reverter.revertTransaction(by.transactionId);
    await expectOrder('abcd');
  });

  it('makes room for a removed rule that a revert brings back', async () => {
    const entries = await demo.entriesOf(() => demo.host.delete(`${rules}/${ids.b}`).expect(204));
    await demo.reverter.revert(entries.find(({ action }) => action === 'delete').id);
    await expectOrder('abcd');
  });

  it.each([
    ['a move down', () => move('d', 4).expect(200)],
    ['an insertion', () => add('e', 2)],
    ['a removal', () => demo.host.delete(`${rules}/${ids.b}`).expect(204)],
    ["the listing's deletion", () => demo.host.delete(`/listings/${listing.id}`).expect(204)],
  ])('has the old order back once the transaction of %s is reverted', async (_, write) => {
    await move('d', 1).expect(200);
    await move('a', 3).expect(200);
    const [{ transactionId }] = await demo.entriesOf(write);
    await demo.reverter.revertTransaction(transactionId);
    await expectOrder('dbac');
  });

  it('deletes the rules with their listing, and records no moves', async () => {
    const entries = await demo.entriesOf(() =>
      demo.host.delete(`/listings/${listing.id}`).expect(204),
    );
    expect(entries.map(({ action, entityType }) => `${action} ${entityType}`).sort()).toEqual([
      ...Array(4).fill('delete HouseRule'),
      'delete Listing',
    ]);
  });

  it('refuses a position beyond the end, bad text and other users', async () => {
    await move('a', 5).expect(422, refusal(422, 'position must be at most 4'));
    await demo.host
      .post(rules, { text: 'e', position: 6 })
      .expect(422, refusal(422, 'position must be at most 5'));
    for (const position of [0, null, 1.5, 2 ** 40])
      await demo.expectRefused('position', () => move('a', position));
    await demo.expectRefused('text', () => demo.host.post(rules, { text: 'a\0' }));
    const rival = await demo.addUser('rival', 'host');
    await rival.post(rules, { text: 'e' }).expect(403);
    await rival.patch(`${rules}/${ids.a}`, { text: 'e' }).expect(403);
    await rival.delete(`${rules}/${ids.a}`).expect(403);
    await expectOrder('abcd');
  });

  it('takes no more than 30 rules', async () => {
    for (let n = 5; n <= 30; n++) await add(String(n));
    await demo.host
      .post(rules, { text: 'e' })
      .expect(422, refusal(422, 'A listing has at most 30 house rules'));
  });
});
