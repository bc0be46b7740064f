import { exec } from 'node:child_process';
import { promisify } from 'node:util';
import { AuditCapture } from 'nestjs-audit-trail';
import { DataSource } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { HOST, useDemo } from '../demo/demo.js';
import { databasesNamed } from '../support/databases.js';
import { describeInBrowser, textsOf, useBrowser } from './browser.js';

describe.each(databasesNamed('PostgreSQL'))('the demo with triggers on $name', (database) => {
  const demo = useDemo(database, { AUDIT_CAPTURE: 'triggers' });

  it('installs them, and still knows who acts', async () => {
    const { id } = await demo.create(demo.host, { published: false });

    expect(await demo.history(id)).toMatchObject([
      { action: 'create', source: 'application', actor: HOST },
    ]);
    expect(await demo.nest.get(AuditCapture).status()).toMatchObject({
      mode: 'triggers',
      problems: [],
    });
  });

  describeInBrowser('in a browser', () => {
    const browser = useBrowser();

    it('gives a psql command, whose change arrives in the viewer without a reload', async () => {
      const { page } = browser;
      const dataSource = demo.nest.get(DataSource);
      const [{ role }] = await dataSource.query('SELECT current_user AS role');
      await demo.create(demo.host, { title: 'Attic', nightlyPrice: '80' });

      await page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
      await page.goto(demo.url);
      await page.getByRole('button', { name: 'Copy the command' }).click();
      await page.getByRole('button', { name: 'Copied' }).waitFor();
      const command = await page.evaluate(() => navigator.clipboard.readText());

      const [viewer] = await Promise.all([
        page.waitForEvent('popup'),
        page.getByRole('link', { name: 'Open the viewer' }).click(),
      ]);
      await viewer.getByRole('link', { name: 'Sign in' }).click();
      await viewer.getByLabel('Username').fill('admin');
      await viewer.getByLabel('Password').fill('demo');
      await viewer.keyboard.press('Enter');
      await viewer.getByText('Created Listing Attic').waitFor();

      const PGPASSWORD = decodeURIComponent(new URL(dataSource.options.url).password);
      const { stdout } = await promisify(exec)(command, {
        env: { PATH: process.env.PATH, PGPASSWORD },
      });

      expect(stdout).toBe('UPDATE 1\n');
      const arrived = viewer.locator('.row', { hasText: 'Updated Listing Attic' });
      await textsOf(arrived.locator('.actor, .summary')).toEqual([
        `external psql (role ${role})`,
        'nightlyPrice: 80.00 → 90.00',
      ]);
    });
  });
});
