import { expect, it } from 'vitest';
import { useDemo } from '../demo/demo.js';
import { SQLITE } from '../support/databases.js';
import { describeInBrowser, textsOf, useBrowser } from './browser.js';

describeInBrowser("a support engineer in the demo's sample history", () => {
  const demo = useDemo(SQLITE, { SAMPLE_DATA: 'on' });
  const browser = useBrowser();
  const rates = () => demo.admin.get('/listings/singing-windmill-mockford/rates');

  it('finds a listing by name, sees who changed its host, deletes it, and restores it with its rates', async () => {
    const { page } = browser;
    const { body: ratesBefore } = await rates().expect(200);
    expect(ratesBefore.items).toHaveLength(2);
    await page.goto(`${demo.url}/sign-in`);
    await page.getByLabel('Username').fill('admin');
    await page.getByLabel('Password').fill('demo');
    await page.keyboard.press('Enter');

    await page.getByRole('searchbox').fill('windmill');
    await page.keyboard.press('Enter');
    await textsOf(page.locator('.row-title')).toEqual([
      'Updated Listing Singing Windmill: host',
      'Created Listing Singing Windmill',
    ]);
    const handOver = page.locator('.row').first();
    await textsOf(handOver.locator('.actor, .summary')).toEqual(['sam', 'host: hazel → hugo']);

    await page.goto(`${demo.url}/manage`);
    const listing = page.getByRole('listitem').filter({ hasText: 'Windmill' });
    await listing.getByRole('button', { name: 'Delete' }).click();
    await listing.waitFor({ state: 'detached' });
    await rates().expect(404);

    await page.getByRole('link', { name: 'the audit trail' }).click();
    await page.getByRole('link', { name: 'Deleted', exact: true }).click();
    await page.getByRole('button', { name: 'Restore: Listing Singing Windmill' }).click();
    const dialog = page.getByRole('dialog', { name: 'Restore' });
    await textsOf(dialog.locator('summary').filter({ hasText: 'Rate' })).toEqual([
      'Rate 2031-03-04 to 2031-07-02, for 3 will be brought back',
      'Rate 2031-07-02 to 2032-03-03, for 3 will be brought back',
    ]);
    await dialog.getByRole('button', { name: 'Restore' }).click();
    await page.getByText('Restored Listing Singing Windmill.').waitFor();
    await rates().expect(200, ratesBefore);
  });
});
