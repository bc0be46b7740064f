import { beforeAll, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';
import { Category, Product, shop, Tag } from '../support/shop.js';

const COUNT = 1000;
const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);
const idsOf = (entries) => entries.map(({ entityId }) => Number(entityId));

async function pagesOf(query, between) {
  const pages = [];
  let cursor = null;
  do {
    const page = await query.getPage({ cursor });
    pages.push(idsOf(page.entries));
    cursor = page.nextCursor;
    if (cursor) await between?.();
  } while (cursor);
  return pages;
}

async function streamed(query) {
  const entries = [];
  for await (const entry of query.stream()) entries.push(entry);
  return idsOf(entries);
}

describe.each(databases)('entries of one instant on $name', (database) => {
  const app = useApplication(database, { entities: shop });
  const access = (type, ids) => app.logger.access(ids.map((id) => ({ type, id })));
  let products;

  beforeAll(async () => {
    await access(Product, upTo(COUNT));
    products = app.reader.forEntity(Product);
  });

  it('come in pages of 50 by default', async () => {
    const { entries, nextCursor } = await products.getPage();
    expect(idsOf(entries)).toEqual(upTo(COUNT).slice(-50).reverse());
    expect(nextCursor).toMatch(/^[\w-]+$/);
  });

  it('are each on one page, in either order, with no empty page at the end', async () => {
    const newest = await pagesOf(products.limit(300));
    const oldest = await pagesOf(products.oldestFirst().limit(250));
    expect(newest.flat()).toEqual(upTo(COUNT).reverse());
    expect(oldest.flat()).toEqual(upTo(COUNT));
    expect([newest.length, oldest.length]).toEqual([4, 4]);
  });

  it('give one empty page if none matches', async () => {
    expect(await products.action('delete').getPage()).toEqual({ entries: [], nextCursor: null });
  });

  it('do not shift when others are written between two pages', async () => {
    await access(Tag, upTo(5));
    const pages = await pagesOf(app.reader.forEntity(Tag).limit(2), () => access(Tag, [9]));
    expect(pages).toEqual([[5, 4], [3, 2], [1]]);
  });

  it('are followed by later ones, oldest first, even if the clock goes back', async () => {
    await access(Category, upTo(3));
    let next = 4;
    const pages = await pagesOf(app.reader.forEntity(Category).oldestFirst().limit(2), () => {
      app.clock.advance(-1000);
      return access(Category, [next++]);
    });
    expect(pages).toEqual([
      [1, 2],
      [3, 4],
    ]);
  });

  it('are each streamed once, in either order', async () => {
    expect(await streamed(products)).toEqual(upTo(COUNT).reverse());
    expect(await streamed(products.oldestFirst())).toEqual(upTo(COUNT));
  });

  it.each([1, 500, 501, COUNT + 1])('are streamed up to a limit of %i', async (limit) => {
    expect(await streamed(products.oldestFirst().limit(limit))).toEqual(
      upTo(COUNT).slice(0, limit),
    );
  });

  it('hold no connection in streams that are left unfinished', async () => {
    const moreThanThePool = upTo(12);
    const firsts = await Promise.all(moreThanThePool.map(() => products.stream().next()));
    expect(idsOf(firsts.map(({ value }) => value))).toEqual(moreThanThePool.map(() => COUNT));
  });
});
