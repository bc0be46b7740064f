import { execFile } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

/** Runs commands in a folder, its own binaries first. Gives the output, or throws with it. */
export function commandsIn(cwd, variables) {
  const PATH = join(cwd, 'node_modules/.bin') + delimiter + process.env.PATH;
  const env = { ...process.env, ...variables, PATH };
  return async (command, ...args) => {
    try {
      return (await promisify(execFile)(command, args, { cwd, env })).stdout;
    } catch (error) {
      error.message += error.stdout;
      throw error;
    }
  };
}
