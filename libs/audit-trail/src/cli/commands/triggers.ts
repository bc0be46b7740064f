import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Option, type Command } from 'commander';
import { printable } from '../../errors/printable.js';
import type { AuditCaptureStatus } from '../../services/audit-capture.js';
import { nonEmpty } from '../arguments/values.js';
import { CommandError, EXIT } from '../failure.js';
import type { Invocation } from '../invocation.js';
import { confirm, needsConfirmation } from '../terminal/confirmation.js';
import { examples } from '../views/help.js';
import { MIGRATION_FORMATS, migrationFileOf, type MigrationFormat } from '../views/migration.js';

const DESPITE_TRIGGERS = { needsTriggers: false };

export function addTriggers(program: Command, invocation: Invocation): void {
  const triggers = program
    .command('triggers')
    .description('check, install and remove the triggers of trigger capture');
  addStatus(triggers, invocation);
  addMigration(triggers, invocation);
  addRemove(triggers, invocation);
}

function addStatus(triggers: Command, invocation: Invocation): void {
  triggers
    .command('status')
    .description("show the journal's backlog, and exit with 1 if changes cannot be recorded")
    .addHelpText('after', examples('triggers status', 'triggers status --json'))
    .action(() =>
      invocation.withServices(async ({ capture }) => {
        const status = await capture.status();
        if (status.problems.length > 0 || status.journal?.setAside)
          invocation.exitCode = EXIT.failed;
        await invocation.report(status, statusView(status));
      }, DESPITE_TRIGGERS),
    );
}

function addMigration(triggers: Command, invocation: Invocation): void {
  triggers
    .command('migration')
    .description('write a TypeORM migration that creates or renews the triggers')
    .argument('[folder]', 'where your migrations are (default: print it)', nonEmpty)
    .addOption(
      new Option('--format <format>', 'TypeScript, CommonJS or an ES module')
        .choices(MIGRATION_FORMATS)
        .default('ts'),
    )
    .addHelpText(
      'after',
      examples('triggers migration src/migrations', 'triggers migration migrations --format cjs'),
    )
    .action((folder: string | undefined, { format }: { format: MigrationFormat }) =>
      invocation.withServices(async ({ capture }) => {
        const migration = await capture.migration();
        // TypeORM orders migrations by the real time, whatever the application's clock says.
        const { name, text } = migrationFileOf(migration, Date.now(), format);
        if (folder === undefined) return invocation.report(migration, text.trimEnd());
        const file = join(folder, name);
        try {
          await mkdir(folder, { recursive: true });
          await writeFile(file, text, { flag: 'wx' });
        } catch (cause) {
          throw new CommandError(`Cannot write ${file}.`, { cause });
        }
        await invocation.report(
          { file },
          `Wrote ${printable(file)}. Run it like your other migrations.`,
        );
      }, DESPITE_TRIGGERS),
    );
}

function addRemove(triggers: Command, invocation: Invocation): void {
  triggers
    .command('remove')
    .description('drop the triggers, record what they have journaled, and drop the journal')
    .option('-y, --yes', 'do not ask')
    .addHelpText('after', examples('triggers remove', 'triggers remove --yes'))
    .action((options: { yes?: boolean }) => {
      const { terminal } = invocation;
      const asks = needsConfirmation(terminal, options, 'Pass --yes to go ahead.');
      return invocation.withServices(async ({ capture }) => {
        if (asks)
          await confirm(
            terminal,
            "Instances with capture: 'triggers' will record nothing. Remove the triggers?",
          );
        await capture.removeTriggers();
        const { journal } = await capture.status();
        const left = journal && journal.size + journal.setAside;
        if (left) invocation.exitCode = EXIT.failed;
        await invocation.report(
          { journal },
          left
            ? `Removed the triggers. The journal stays, as ${left} of its rows have no entry.`
            : 'Removed the triggers and the journal.',
        );
      }, DESPITE_TRIGGERS);
    });
}

function statusView({ mode, journal, problems }: AuditCaptureStatus): string {
  const oldest = journal?.oldestAt ? `, the oldest from ${journal.oldestAt.toISOString()}` : '';
  return [
    `Capture: ${mode}`,
    journal
      ? `Journal: ${journal.size} waiting${oldest}; ${journal.setAside} set aside`
      : 'Journal: none',
    ...problems.map(printable),
  ].join('\n');
}
