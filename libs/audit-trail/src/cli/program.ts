import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { nonEmpty, singleOption } from './arguments/values.js';
import { addDeleted } from './commands/deleted.js';
import { addDelivery } from './commands/delivery.js';
import { addDiff } from './commands/diff.js';
import { addErase } from './commands/erase.js';
import { addExport } from './commands/export.js';
import { addInspect } from './commands/inspect.js';
import { addList } from './commands/list.js';
import { addPurge } from './commands/purge.js';
import { addReconcile } from './commands/reconcile.js';
import { addRevert } from './commands/revert.js';
import { addSeal } from './commands/seal.js';
import { addTriggers } from './commands/triggers.js';
import { addVerify } from './commands/verify.js';
import { EXIT, exitCodeOf, formatError } from './failure.js';
import { Invocation, type GlobalOptions } from './invocation.js';
import type { Terminal } from './terminal/terminal.js';
import { examples } from './views/help.js';

const COMMANDS = [
  addInspect,
  addList,
  addDiff,
  addExport,
  addDeleted,
  addRevert,
  addVerify,
  addReconcile,
  addSeal,
  addPurge,
  addErase,
  addDelivery,
  addTriggers,
];

const { version } = createRequire(import.meta.url)('../../../package.json') as { version: string };

/** Runs one command, and returns the exit code. */
export async function run(args: string[], terminal: Terminal): Promise<number> {
  const program = programFor(terminal);
  const invocation = new Invocation(terminal, () => program.opts<GlobalOptions>());
  for (const add of COMMANDS) add(program, invocation);

  try {
    await program.parseAsync(args, { from: 'user' });
    await terminal.flush();
    terminal.assertWritten();
    return invocation.exitCode;
  } catch (error) {
    // Commander has already printed its message.
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
    terminal.error(formatError(error));
    return exitCodeOf(error);
  }
}

function programFor(terminal: Terminal): Command {
  return new Command('audit-trail')
    .description("Reads, exports, reverts, verifies and purges an application's audit trail.")
    .option(
      '-m, --module <path>',
      "the application's built root module, as path or path#Export",
      nonEmpty,
      'dist/app.module.js',
    )
    .addOption(
      singleOption(
        '--data-source <name>',
        'the data source whose log is meant (default: the first)',
        nonEmpty,
      ),
    )
    .option('--json', 'print JSON, for scripts')
    .option(
      '--operator <id>',
      'the actor of the entries that the command writes (default: your user name)',
      nonEmpty,
    )
    .version(version)
    .exitOverride()
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({
      writeOut: (text) => void terminal.write(text),
      outputError: (text) => terminal.error(text.replace(/^error: /, '').trimEnd()),
    })
    .showHelpAfterError('Add --help to see the options, with examples.')
    .addHelpText(
      'after',
      examples(
        'list --entity product --since "30 days ago"',
        'diff product 12 --module dist/app.module.js',
        'export --actor 7 --output actor-7.csv',
        'verify --data-source billing',
        'help revert',
      ) + '\n\nExit codes: 0 fine, 1 failed, or tampering or a difference found, 2 wrong usage.',
    );
}
