import { afterAll, afterEach, beforeAll, beforeEach, describe, expect } from 'vitest';
import { launchChromium } from '../../scripts/chromium.js';

/** These suites run where TEST_CHROMIUM holds the path of a browser. */
export const describeInBrowser = describe.runIf(process.env.TEST_CHROMIUM);

/** A fresh `page` for each test. An exception in it, or a breach of its policy, fails the test. */
export function useBrowser() {
  const current = {};
  let browser, troubles;

  beforeAll(async () => void (browser = await launchChromium(process.env.TEST_CHROMIUM)));
  afterAll(() => browser?.close());

  beforeEach(async () => {
    const page = await browser.newPage({ locale: 'en-GB', timezoneId: 'Asia/Kolkata' });
    page.setDefaultTimeout(20_000);
    troubles = [];
    page.on('pageerror', (error) => troubles.push(error.message));
    page.on('console', (message) => {
      if (/Content.Security.Policy|Trusted/.test(message.text())) troubles.push(message.text());
    });
    current.page = page;
  });
  afterEach(async () => {
    await current.page.context().close();
    expect(troubles).toEqual([]);
  });
  return current;
}

/** An expectation that is retried until the page meets it. */
export const eventually = (read) => expect.poll(read, { timeout: 20_000 });

export const textsOf = (locator) => eventually(() => locator.allTextContents());
