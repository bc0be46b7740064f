import { readFile } from 'node:fs/promises';
import { expect, it } from 'vitest';
import { Invoice, serveSeveral } from '../http/several-sources.js';
import { platforms, urlOf } from '../http/server.js';
import { describeInBrowser, eventually, textsOf, useBrowser } from './browser.js';

describeInBrowser('the viewer with several data sources', () => {
  const browser = useBrowser();
  const chooser = () => browser.page.getByRole('combobox', { name: 'Data source' });
  const button = (name) => browser.page.getByRole('button', { name, exact: true });
  const rows = () => browser.page.locator('.row-title');

  async function open(query, http?) {
    const app = await serveSeveral(platforms[0], http);
    const url = urlOf(app);
    await browser.page.context().addCookies([{ name: 'session', value: 'ada', url }]);
    await browser.page.goto(`${url}/audit?${query}`);
    return app;
  }

  it('switches to another, drops the filters, and comes back with the Back button', async () => {
    const { page } = browser;
    await open('entityType=Tag');
    await textsOf(chooser().locator('option')).toEqual(['default', 'billing']);

    await chooser().selectOption('billing');
    await page.waitForURL(/\?dataSource=billing$/);
    await textsOf(rows()).toEqual([expect.stringContaining('Invoice')]);
    expect(await chooser().inputValue()).toBe('billing');

    await page.goBack();
    await textsOf(rows()).toEqual([expect.stringContaining('Tag')]);
    expect(await chooser().inputValue()).toBe('default');
  });

  it('keeps the choice in every link, in downloads and in reverts', async () => {
    const { page } = browser;
    const app = await open('dataSource=billing&changedField=payer&level=info');
    await rows().first().click();
    await page.getByRole('heading', { name: 'Details' }).waitFor();
    const hrefs = await page.locator('a').evaluateAll((links) => links.map(({ href }) => href));
    expect(hrefs.length).toBeGreaterThan(8);
    expect(hrefs.filter((href) => !href.includes('dataSource=billing'))).toEqual([]);

    await button('Export').click();
    const [file] = await Promise.all([page.waitForEvent('download'), button('Download').click()]);
    expect(await readFile(await file.path(), 'utf8')).toContain('Invoice');

    await page.getByRole('button', { name: /^Revert/ }).click();
    const dialog = page.getByRole('dialog');
    await dialog.getByRole('textbox').fill('A mistake');
    await dialog.getByRole('button', { name: /^Revert/ }).click();
    await eventually(() => app.billing.manager.count(Invoice)).toBe(0);
  });

  it('remembers the verdict of each data source apart', async () => {
    const { page } = browser;
    const verdict = () => page.locator('nav .tag');
    await open('dataSource=billing&view=integrity');
    await button('Verify the log').click();
    await textsOf(verdict()).toEqual(['verified']);

    await chooser().selectOption('default');
    await page.waitForURL(/dataSource=default/);
    await button('Verify the log').waitFor();
    expect(await verdict().count()).toBe(0);

    await chooser().selectOption('billing');
    await textsOf(verdict()).toEqual(['verified']);
  });

  it('leads away from one that is not allowed, and offers no choice of only one', async () => {
    await open('dataSource=default', { dataSources: () => ['billing'] });
    await browser.page.getByRole('link', { name: 'Open the default data source' }).click();
    await textsOf(rows()).toEqual([expect.stringContaining('Invoice')]);
    expect(await chooser().count()).toBe(0);
  });
});
