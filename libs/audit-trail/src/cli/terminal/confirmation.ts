import { createInterface } from 'node:readline';
import type { Command } from 'commander';
import { CommandError, UsageError } from '../failure.js';
import type { Terminal } from './terminal.js';

export interface ConfirmationOptions {
  dryRun?: boolean;
  yes?: boolean;
  force?: boolean;
}

/** The flags of a destructive command. */
export function addConfirmationOptions(
  command: Command,
  dryRun: string,
  force = 'the same as --yes',
): Command {
  return command
    .option('--dry-run', dryRun)
    .option('-y, --yes', 'do not ask')
    .option('--force', force);
}

/** Whether to ask for confirmation. Without a terminal it throws, before the application boots. */
export function needsConfirmation(
  terminal: Terminal,
  { dryRun, yes, force }: ConfirmationOptions,
  flags = 'Pass --yes or --force to go ahead.',
): boolean {
  if (dryRun || yes || force) return false;
  if (terminal.isInteractive) return true;
  throw new UsageError(`This command asks first, but there is no terminal to ask on. ${flags}`);
}

/** Throws unless the answer is yes. */
export async function confirm(terminal: Terminal, question: string): Promise<void> {
  process.stderr.write(`${terminal.err.paint('bold', question)} [y/N] `);
  // The terminal edits the line itself, so Ctrl-C stays a signal and no mode needs restoring.
  const lines = createInterface({ input: process.stdin, terminal: false });
  const answer = await lines[Symbol.asyncIterator]().next();
  lines.close();
  if (answer.done) terminal.note('');
  else if (/^y(es)?$/i.test(answer.value.trim())) return;
  throw new CommandError('Cancelled. Nothing was changed.');
}
