// Usage: npm run build && node scripts/screenshot.js /path/to/chromium
// Retakes docs/images/viewer.png, from a demo of its own with the sample history.
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { launchChromium } from './chromium.js';

const [executablePath] = process.argv.slice(2);
if (!executablePath) throw new Error('Give the path of Chromium.');

async function urlOf({ stdout }) {
  for await (const line of createInterface(stdout)) {
    if (line.startsWith('Listening on ')) return line.split(' ').at(-1);
  }
  throw new Error('The demo did not start. Has it been built?');
}

/** One entry with each kind of difference, made by the admin in the host's name. */
async function editListing({ request }) {
  async function send(method, path, data, headers) {
    return (await request.fetch(path, { method, data, headers, failOnStatusCode: true })).json();
  }
  const { accessToken } = await send('POST', '/auth/login', {
    username: 'admin',
    password: 'demo',
  });
  const headers = { Authorization: `Bearer ${accessToken}`, 'X-Switch-User': 'host' };
  const before = {
    title: 'River Loft',
    city: 'Porto',
    published: true,
    description: 'A bright loft above the river, twenty minutes from the old town. It sleeps two.',
    nightlyPrice: '80',
    amenities: { bedrooms: 1, wifi: false },
    tags: ['quiet'],
  };
  const after = {
    description: 'A bright loft above the river, a short walk from the old town. It sleeps four.',
    nightlyPrice: '95.50',
    amenities: { bedrooms: 1, wifi: true },
    tags: ['family', 'garden'],
  };
  const { id } = await send('POST', '/listings', before, headers);
  await send('PATCH', `/listings/${id}`, after, headers);
  return id;
}

const browser = await launchChromium(executablePath);
const demo = spawn(process.execPath, ['dist/demo/main.js'], {
  env: { PORT: '0', DATABASE_URL: 'sqlite::memory:' },
  stdio: ['ignore', 'pipe', 'inherit'],
});
try {
  const page = await browser.newPage({
    baseURL: await urlOf(demo),
    viewport: { width: 1280, height: 800 },
    deviceScaleFactor: 1.5,
    locale: 'en-GB',
  });
  const id = await editListing(page);
  await page.goto('/sign-in');
  await page.getByLabel('Username').fill('admin');
  await page.getByLabel('Password').fill('demo');
  await page.keyboard.press('Enter');
  await page.getByLabel('Entity').selectOption('Listing');
  await page.getByRole('link', { name: `Updated Listing ${id}: ` }).click();
  await page.locator('.bars').waitFor();
  await page.mouse.move(0, 0);
  await page.screenshot({ path: 'docs/images/viewer.png' });
} finally {
  demo.kill();
  await browser.close();
}
