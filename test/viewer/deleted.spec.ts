import { AuditReverter } from 'nestjs-audit-trail';
import { beforeEach, expect, it } from 'vitest';
import { platforms, serving, urlOf } from '../http/server.js';
import { Amenity, estate, estateIn, House } from '../revert/estate.js';
import { bootForTest } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { describeInBrowser, textsOf, useBrowser } from './browser.js';

describeInBrowser("the viewer's list of deleted rows", () => {
  const browser = useBrowser();
  let app, page, ours;

  const button = (name) => page.getByRole('button', { name, exact: true });
  const rows = () => page.locator('.deleted .row-title');

  async function openAs(value) {
    await page.context().addCookies([{ name: 'session', value, url: urlOf(app) }]);
    await page.goto(`${urlOf(app)}/audit/`);
    await page.getByRole('link', { name: 'Deleted', exact: true }).click();
  }

  beforeEach(async () => {
    ({ page } = browser);
    app = await bootForTest(SQLITE, serving(platforms[0], { entities: estate }));
    ours = estateIn(app);
  });

  it('shows a row by name to a reader, and restores what is still missing for one who may', async () => {
    const { id } = await ours.house('Hut');
    const before = await ours.tables();
    await app.manager.delete(House, id);
    await openAs('reader');
    await textsOf(rows()).toEqual(['House Hut']);
    await page.getByText('with 1 × Bed, 1 × Remark, 2 × Room, 2 links').waitFor();
    expect(await page.getByRole('button', { name: /Restore/ }).count()).toBe(0);

    await app.nest.get(AuditReverter).revert((await ours.last(House, id)).id);
    await openAs('ada');
    await textsOf(rows()).toEqual(['House Hutpartly restored']);
    await button('Restore the rest: House Hut').click();
    await page.getByText('Bed Hut bunk will be brought back').waitFor();
    await button('Restore').click();
    await page.getByText('Nothing is missing').waitFor();
    expect(await ours.tables()).toEqual(before);
  });

  it('names the row that is in the way, and goes without a member that is gone if told to', async () => {
    const { id, amenity } = await ours.house('Hut', { code: 'hut' });
    await app.manager.delete(House, id);
    await app.manager.delete(Amenity, amenity.id);
    const taker = await app.manager.save(House, { name: 'Cabin', code: 'hut' });
    await openAs('ada');
    await button('Restore: House Hut').click();
    await textsOf(page.locator('.conflicts > div')).toEqual([
      'code of House HutIt is taken by House Cabin',
    ]);
    expect(await button('Restore').isDisabled()).toBe(true);

    await button('Cancel').click();
    await app.manager.update(House, taker.id, { code: 'cabin' });
    await button('Restore: House Hut').click();
    await page.getByLabel('This row only').check();
    await page.getByText('These went with it, and stay missing').waitFor();
    await page.getByLabel('With all that went with it').check();
    await page.getByText('Bed Hut bunk will be brought back').waitFor();
    await page.getByLabel('Go without what is gone').check();
    await button('Restore').click();
    await textsOf(rows()).toEqual(['Amenity Hut sauna']);
  });
});
