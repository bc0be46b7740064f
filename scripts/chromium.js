import { chromium } from 'playwright-core';

/** Starts the browser at this path, headless, and without the requests that it makes on its own. */
export function launchChromium(executablePath) {
  return chromium.launch({
    executablePath,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-first-run',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ],
  });
}
