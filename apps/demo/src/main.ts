import { start } from './startup/start.js';
import { StartupError } from './startup/startup.error.js';

try {
  const url = await start();
  console.log(`Listening on ${url}\nViewer: ${url}/audit\nSwagger: ${url}/docs`);
} catch (error) {
  console.error(error instanceof StartupError ? error.message : error);
  process.exit(1);
}
