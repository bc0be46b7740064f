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

/** One entry with several kinds of difference, made by the admin in the host's name. */
async function editWindmill({ request }) {
  async function send(method, path, data, headers) {
    return (await request.fetch(path, { method, data, headers, failOnStatusCode: true })).json();
  }
  const { accessToken } = await send('POST', '/auth/login', {
    username: 'admin',
    password: 'demo',
  });
  const headers = { Authorization: `Bearer ${accessToken}`, 'X-Switch-User': 'hugo' };
  const { id } = await send('GET', '/listings/singing-windmill-mockford', undefined, headers);
  const changes = {
    description: 'It hums in a west wind, a short walk from the old town. It sleeps four.',
    nightlyPrice: '95.50',
    tags: ['family', 'quiet'],
  };
  await send('PATCH', `/listings/${id}`, changes, headers);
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
  await editWindmill(page);
  await page.goto('/sign-in');
  await page.getByLabel('Username').fill('admin');
  await page.getByLabel('Password').fill('demo');
  await page.keyboard.press('Enter');
  await page.getByRole('searchbox').fill('windmill');
  await page.keyboard.press('Enter');
  await page
    .getByRole('link', { name: 'Windmill: description' })
    .filter({ has: page.locator('mark') })
    .click();
  await page.locator('.bars').waitFor();
  await page.mouse.move(0, 0);
  await page.screenshot({ path: 'docs/images/viewer.png' });
} finally {
  demo.kill();
  await browser.close();
}
