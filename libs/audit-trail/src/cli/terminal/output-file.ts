import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { open, realpath, rename, stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { CommandError } from '../failure.js';
import type { Interruption } from './interruption.js';

/** Writes a file atomically, because a truncated CSV looks complete. */
export async function writeAtomically(
  path: string,
  interruption: Interruption,
  content: () => Promise<Readable>,
): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  // A device or a named pipe is written to, and never replaced.
  if (existing && !existing.isFile()) return write(path, path, content);

  const target = existing ? await realpath(path) : path;
  const partial = `${target}.${randomBytes(4).toString('hex')}.partial`;
  const discard = () => rmSync(partial, { force: true });
  await interruption.withCleanup(discard, async () => {
    try {
      await write(partial, path, content);
      await rename(partial, target);
    } finally {
      discard();
    }
  });
}

/** Opens the file before the export is recorded. Mode 0600, because entries hold personal data. */
async function write(path: string, name: string, content: () => Promise<Readable>): Promise<void> {
  const file = await open(path, 'w', 0o600).catch((error: Error) => {
    throw new CommandError(`Cannot write ${name}: ${error.message.replace(/, open .*/s, '')}.`);
  });
  try {
    await pipeline(await content(), file.createWriteStream());
  } finally {
    await file.close();
  }
}
