import { servers } from './databases.js';

/** A database that was asked for and cannot be reached fails the run. */
export async function setup() {
  for (const { name, variable, run } of servers) {
    await run('SELECT 1').catch((cause) => {
      throw new Error(`${variable} is set, but ${name} cannot be reached: ${cause.message}`, {
        cause,
      });
    });
  }
}
