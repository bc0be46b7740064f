import { describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { ADMIN, HOST, useDemo } from './demo.js';

describe.each(databases)("a listing's stamps and slug on $name", (database) => {
  const demo = useDemo(database);
  const patch = async (user, { id }, changes) =>
    (await user.patch(`/listings/${id}`, changes).expect(200)).body;
  const { later } = demo;

  it('says who created it and who last really changed it, and when', async () => {
    const createdAt = later();
    const listing = await demo.create(demo.admin.as('host'));
    const updatedAt = later();
    const stamps = { createdAt, createdBy: HOST.id, updatedAt, updatedBy: ADMIN.id };
    expect(await patch(demo.admin, listing, { maxGuests: 2 })).toMatchObject(stamps);
    later();
    expect(await patch(demo.host, listing, { maxGuests: 2 })).toMatchObject(stamps);
  });

  it('says when and by whom it was last published, in a bulk update too', async () => {
    const first = later();
    await demo.create(demo.host, { city: 'Faro', published: true });
    const draft = await demo.create(demo.host, { city: 'Faro', published: false });
    expect(draft).toMatchObject({ publishedAt: null, publishedBy: null });
    const second = later();
    await demo.admin.patch('/listings?city=Faro', { published: true }).expect(200);
    later();
    await patch(demo.host, draft, { published: false });
    const { body } = await demo.host.get('/listings?city=Faro');
    expect(body.items).toMatchObject([
      { publishedAt: first, publishedBy: HOST.id },
      { publishedAt: second, publishedBy: ADMIN.id },
    ]);
  });

  it('is found by its slug and by its id, even if its title is the id of another', async () => {
    const other = await demo.create(demo.host, { title: 'Other' });
    const listing = await demo.create(demo.host, { title: String(other.id), city: '🎉' });
    expect(listing.slug).toBe(`no-${other.id}`);
    for (const each of [other, listing]) {
      await demo.guest.get(`/listings/${each.slug}`).expect(200, each);
      await demo.guest.get(`/listings/${each.id}`).expect(200, each);
    }
    const emoji = await demo.create(demo.host, { title: '🎉', city: '🎉' });
    await demo.guest.get(`/listings/${emoji.slug}`).expect(200, emoji);
  });

  it('gives equal listings that arrive together different slugs, which outlast a new title', async () => {
    const details = { title: 'Château', city: 'Évora' };
    const listings = await Promise.all([1, 2, 3].map(() => demo.create(demo.host, details)));
    expect(listings.map(({ slug }) => slug).sort()).toEqual([
      'chateau-evora',
      'chateau-evora-2',
      'chateau-evora-3',
    ]);
    expect((await patch(demo.host, listings[0], { title: 'Hut' })).slug).toBe(listings[0].slug);
  });
});
