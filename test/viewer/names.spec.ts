import { text } from 'node:stream/consumers';
import { beforeEach, expect, it } from 'vitest';
import { platforms, serving, urlOf } from '../http/server.js';
import { bootForTest } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { Category, Product, shop, Tag } from '../support/shop.js';
import { describeInBrowser, eventually, textsOf, useBrowser } from './browser.js';

describeInBrowser("the viewer's names and search", () => {
  const browser = useBrowser();
  let app, page;

  const open = (query = '') => page.goto(`${urlOf(app)}/audit?${query}`);
  const rows = () => page.locator('.row-title');
  const box = () => page.getByRole('searchbox');
  const query = () => Object.fromEntries(new URL(page.url()).searchParams);

  async function search(words) {
    await box().fill(words);
    await box().press('Enter');
  }

  beforeEach(async () => {
    ({ page } = browser);
    app = await bootForTest(SQLITE, serving(platforms[0], { entities: shop }));
    await page.context().addCookies([{ name: 'session', value: 'ada', url: urlOf(app) }]);
  });

  it('names related rows as they were called then, and shows the id of one without a name', async () => {
    await app.manager.insert(Category, [{ name: 'Zoë' }, { name: '<b>בו</b>' }]);
    await app.manager.insert(Tag, [{ name: 'red' }, { name: '' }, { name: 'old' }]);
    await app.manager.save(Product, {
      sku: 'a',
      category: { id: 1 },
      tags: [{ id: 1 }, { id: 3 }],
    });
    app.clock.advance(1000);
    await app.context.run({ actor: { id: '7', name: 'Sam' } }, () =>
      app.manager.save(Product, { id: 1, category: { id: 2 }, tags: [{ id: 1 }, { id: 2 }] }),
    );
    app.clock.advance(1000);
    await app.manager.update(Category, 1, { name: 'Renamed' });

    await open('entityType=Product&actorId=7');
    await textsOf(page.locator('.chip')).toEqual(['ActorSam']);
    await textsOf(rows()).toEqual(['Updated Product 1: category, tags']);
    await textsOf(page.locator('.summary')).toEqual([
      'category: Zoë → <b>בו</b> · tags: added 2; removed old',
    ]);
    await rows().click();
    await textsOf(page.locator('.line, .member')).toEqual(['Zoë 1', '<b>בו</b> 2', '2', 'old 3']);

    await page.getByRole('link', { name: 'History and state' }).click();
    const members = page.getByRole('row', { name: /^tags/ }).locator('.member');
    await textsOf(members).toEqual(['red 1', '2', '2', 'old 3']);
    await page.getByRole('link', { name: 'Zoë', exact: true }).click();
    await textsOf(rows()).toEqual(['Updated Category Renamed: name', 'Created Category Zoë']);

    await open('entityType=Category&entityId=1&action=delete');
    await textsOf(page.locator('.chip')).toEqual(['EntityRenamed']);
    await open('view=entity&entityType=Category&entityId=1');
    await textsOf(page.getByRole('heading', { level: 1 })).toEqual(['Renamed Category 1']);
  });

  it("names the related rows of a state that were set before the history's first page", async () => {
    await app.manager.insert(Category, { name: 'Lamps' });
    await app.manager.insert(Product, { sku: 'a', category: { id: 1 } });
    for (let stock = 1; stock <= 50; stock++) await app.manager.update(Product, 1, { stock });
    await open('view=entity&entityType=Product&entityId=1');
    await textsOf(page.locator('.related-row')).toEqual(['Lamps 1']);
  });

  it('searches within the filters, in the list, the chart, the pages and the export', async () => {
    const lamps = Array.from({ length: 52 }, (_, at) => ({ name: `Émail (50%) ${at}` }));
    await app.manager.insert(Tag, [...lamps, { name: 'Émail (50 cm)' }]);
    await app.manager.insert(Category, { name: 'Émail (50%)' });
    await open('entityType=Tag');
    await rows().first().waitFor();
    await page.keyboard.press('/');
    await page.keyboard.type(' (50% éMAIL ');
    await page.keyboard.press('Enter');
    await eventually(query).toEqual({ entityType: 'Tag', q: '(50% éMAIL' });
    await textsOf(page.locator('.activity strong')).toEqual(['52 entries']);
    await textsOf(rows().first().locator('mark')).toEqual(['Émail', '(50%']);
    await page.getByRole('button', { name: 'Load older entries' }).click();
    await textsOf(rows()).toEqual(lamps.map(({ name }) => `Created Tag ${name}`).reverse());

    await page.getByRole('button', { name: 'Export' }).click();
    await page.getByRole('radio', { name: /^JSON/ }).check();
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('button', { name: 'Download' }).click(),
    ]);
    expect(JSON.parse(await text(await download.createReadStream()))).toHaveLength(52);

    await page.goBack();
    await eventually(() => box().inputValue()).toBe('');
  });

  it('says why a search finds nothing or is refused, and leads on from there', async () => {
    await app.manager.insert(Tag, { name: 'lamp' });
    await open('action=delete');
    await search('lamp');
    await textsOf(page.getByRole('heading')).toEqual(['Nothing found']);
    await page.getByRole('link', { name: 'Search without the filters' }).click();
    await textsOf(rows()).toEqual(['Created Tag lamp']);

    await search('a b c d e f g h i j k');
    await textsOf(page.getByRole('alert')).toEqual([
      expect.stringContaining('A search may have 10 words'),
    ]);
    await page.getByRole('button', { name: 'End the search' }).click();
    await eventually(query).toEqual({});

    await open('view=entity&entityType=Category&entityId=1');
    await search('lamp');
    await eventually(query).toEqual({ q: 'lamp' });
  });
});
