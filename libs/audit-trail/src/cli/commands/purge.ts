import type { Command } from 'commander';
import { readTime } from '../../input/times.js';
import { singleOption, time } from '../arguments/values.js';
import type { Invocation } from '../invocation.js';
import type { CommandServices } from '../../module/cli-services.js';
import {
  addConfirmationOptions,
  confirm,
  needsConfirmation,
  type ConfirmationOptions,
} from '../terminal/confirmation.js';
import { withProgress } from '../terminal/progress.js';
import { examples } from '../views/help.js';
import { counted, localTime } from '../views/format.js';

interface PurgeFlags extends ConfirmationOptions {
  before: string;
  skipVerification?: boolean;
}

export function addPurge(program: Command, invocation: Invocation): void {
  const command = program
    .command('purge')
    .description('delete the old entries of all tenants, once they have verified')
    .addOption(
      singleOption(
        '--before <date>',
        'entries older than this: ISO, or such as "2 years ago"',
        time,
      ).makeOptionMandatory(),
    );
  addConfirmationOptions(command, 'count and verify, and delete nothing')
    .option('--skip-verification', 'delete even what shows tampering; the record says so')
    .addHelpText(
      'after',
      examples('purge --before 2027-01-01 --dry-run', 'purge --before "2 years ago" --yes'),
    )
    .action((options: PurgeFlags) => purge(invocation, options));
}

async function purge(invocation: Invocation, options: PurgeFlags): Promise<void> {
  const { terminal, interruption } = invocation;
  const { dryRun = false, skipVerification } = options;
  const shouldConfirm = needsConfirmation(terminal, options);

  await invocation.withServices(async (services) => {
    const { retention, clock } = services;
    const now = new Date(clock.now());
    const before = readTime('before', options.before, now, 'terminal').first;
    const old = (count: number) => `${counted(count)} from before ${localTime(before)}`;
    // A forced dry run only counts.
    const { purged: count } = await retention.purge({ before, dryRun: true, force: true });

    if (before > now) terminal.warn('--before lies in the future, so it takes in every entry.');
    const held = await undeliveredWarning(services, before, count);
    if (held) terminal.warn(held);
    if (shouldConfirm && count > 0) {
      const how = skipVerification ? 'for good, without verifying them' : 'for good';
      await confirm(terminal, `Delete ${old(count)} ${how}?`);
    }
    const advice = dryRun ? 'Nothing was deleted.' : 'Run the same purge again to finish it.';
    const { purged } = await interruption.withAdvice(advice, () =>
      withProgress(
        interruption,
        (stage) => (stage === 'sealing' ? undefined : count),
        (onProgress) => retention.purge({ before, dryRun, force: skipVerification, onProgress }),
      ),
    );
    await invocation.report(
      { purged, before, dryRun },
      dryRun ? `Dry run: ${old(purged)} would be purged.` : `Purged ${old(purged)}.`,
    );
  });
}

/** Returns a warning if undelivered entries keep the purge from deleting all old ones. */
async function undeliveredWarning(
  { delivery, reader }: CommandServices,
  before: Date,
  purgeable: number,
): Promise<string | undefined> {
  const behind = (await delivery.status()).filter(({ pending, failed }) => pending + failed > 0);
  if (behind.length === 0) return undefined;
  const old = reader
    .query()
    .allTenants()
    .until(new Date(before.getTime() - 1));
  const held = (await old.count()) - purgeable;
  if (held <= 0) return undefined;
  return `The purge leaves ${counted(held)} that a transport has yet to get. See "audit-trail delivery".`;
}
