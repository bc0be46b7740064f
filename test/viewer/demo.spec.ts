import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { asStored, useDemo } from '../demo/demo.js';
import { SQLITE } from '../support/databases.js';
import { describeInBrowser, eventually, textsOf, useBrowser } from './browser.js';

const MARKUP = '<img src=x onerror="document.title=1"><b>Loft</b>';

describeInBrowser("the demo's viewer", () => {
  const demo = useDemo(SQLITE);
  const browser = useBrowser();

  async function signIn(username, password = 'demo') {
    await browser.page.getByLabel('Username').fill(username);
    await browser.page.getByLabel('Password').fill(password);
    await browser.page.getByRole('button', { name: 'Sign in' }).click();
  }

  it('signs in, filters, shows markup as text, reverts it and shows the new entry', async () => {
    const { page } = browser;
    const { id } = await demo.create(demo.host, { published: true });
    await demo.admin.as('host').patch(`/listings/${id}`, { title: MARKUP }).expect(200);

    await page.goto(`${demo.url}/audit`);
    await page.getByRole('link', { name: 'Sign in' }).click();
    await signIn('admin');

    await page.getByLabel('Entity', { exact: true }).selectOption('Listing');
    await page.getByLabel('Action', { exact: true }).selectOption('Updated');
    await page.getByRole('button', { name: 'More filters' }).click();
    await page.getByLabel('Entity id').fill(`${id}`);
    await page.getByRole('button', { name: 'Apply' }).click();
    await page.waitForURL(`${demo.url}/audit?entityType=Listing&action=update&entityId=${id}`);
    const rows = page.getByRole('region', { name: 'Entries' }).getByRole('link');
    await textsOf(rows).toEqual([expect.stringContaining('host, impersonated by admin')]);

    await rows.click();
    const panel = page.getByRole('complementary', { name: 'Entry' });
    await textsOf(panel.locator('.line')).toEqual(expect.arrayContaining(['Loft', MARKUP]));
    expect(await page.locator('main img, main b').count()).toBe(0);
    expect(await page.title()).toBe('Audit trail');

    await panel.getByRole('button', { name: 'Revert' }).click();
    const dialog = page.getByRole('dialog', { name: 'Revert' });
    await textsOf(dialog.locator('.line.added')).toContain('Loft');
    expect((await demo.host.get(`/listings/${id}`)).body.title).toBe(MARKUP);
    await dialog.getByLabel('Reason').fill('Not a title');
    await dialog.getByRole('button', { name: 'Revert' }).click();

    await rows.filter({ has: page.getByText('revert', { exact: true }) }).click();
    await eventually(() => panel.textContent()).toContain('Not a title');
    expect((await demo.host.get(`/listings/${id}`)).body.title).toBe('Loft');
    const [revert, edit] = await demo.history(id);
    expect(new URL(page.url()).searchParams.get('entry')).toBe(revert.id);
    expect(revert).toMatchObject({
      actor: { name: 'admin' },
      context: { reason: 'Not a title', revertedEntryId: edit.id },
    });
  });

  it('keeps a link through the sign-in, exports its filter, and signs out', async () => {
    const { page } = browser;
    const { id } = await demo.create(demo.host, { published: true });
    const urls = [];
    page.on('request', (request) => urls.push(request.url()));

    await page.goto(`${demo.url}/audit/?entityType=Listing&entityId=${id}`);
    await page.getByRole('link', { name: 'Sign in' }).click();
    await signIn('admin');
    await page.getByRole('button', { name: 'Export' }).click();
    await page.getByRole('radio', { name: /^JSON/ }).check();
    const history = await demo.history(id);
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('button', { name: 'Download' }).click(),
    ]);
    expect(download.suggestedFilename()).toMatch(/^audit-\w+\.json$/);
    expect(JSON.parse(await text(await download.createReadStream()))).toEqual(
      history.map(asStored),
    );

    const token = await page.evaluate(() => sessionStorage.getItem('audit-trail:token'));
    expect(urls.filter((url) => url.includes(token) || !url.includes(demo.url))).toEqual([]);
    await page.getByRole('button', { name: 'Sign out' }).click();
    await textsOf(page.getByRole('heading')).toEqual(['Sign in to the audit trail']);
  });

  it("is where the demo's root leads, and links to a request's and an impersonator's entries", async () => {
    const { page } = browser;
    const { id } = await demo.create(demo.host);
    const rules = `/listings/${id}/rules`;
    await demo.host.post(rules, { text: 'Hush' }).expect(201);
    const helped = await demo.entriesOf(async () => {
      const support = await demo.addUser('support', 'admin');
      await support.as('host').post(rules, { text: 'Wipe', position: 1 }).expect(201);
      await support.as('host').patch(`/listings/${id}`, { city: 'Faro' }).expect(200);
    });
    const titles = [
      'Created House rule Wipe',
      'Updated House rule Hush: position',
      'Updated Listing Loft: city',
    ];

    await page.goto(demo.url);
    await page.getByRole('link', { name: 'Sign in' }).click();
    await signIn('admin');
    const rows = page.locator('.row-title');
    await rows.getByText(titles[0]).click();
    const panel = page.getByRole('complementary', { name: 'Entry' });
    await panel.getByRole('link', { name: helped[1].requestId }).click();
    await textsOf(rows).toEqual(titles.slice(0, 2).reverse());
    await page.goBack();
    await panel.getByRole('link', { name: 'support' }).click();
    await textsOf(rows).toEqual(titles.toReversed());
  });

  it('has no psql page without trigger capture', async () => {
    const { body } = await demo.anonymous.get('/psql').expect(404);
    expect(body.message).toContain('AUDIT_CAPTURE=triggers');
  });

  it('turns away a wrong password and a host, and leads nowhere but to the viewer', async () => {
    const { page } = browser;
    await page.goto(`${demo.url}/sign-in?returnTo=/docs`);
    await signIn('host', 'wrong');
    await textsOf(page.getByRole('alert')).toEqual(['Wrong username or password']);
    await signIn('host');
    await page.waitForURL(`${demo.url}/audit`);
    await textsOf(page.getByRole('heading')).toEqual(['No access to the audit trail']);
  });
});
