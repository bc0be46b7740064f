import type { Command } from 'commander';
import { printable } from '../../errors/printable.js';
import { readRowId } from '../../input/filters.js';
import { readId } from '../../input/spellings.js';
import type { CommandServices } from '../../module/cli-services.js';
import { logOf, resolveEntityType } from '../arguments/log.js';
import { nonEmpty, singleOption } from '../arguments/values.js';
import { EXIT, UsageError } from '../failure.js';
import type { Invocation } from '../invocation.js';
import {
  addConfirmationOptions,
  confirm,
  needsConfirmation,
  type ConfirmationOptions,
} from '../terminal/confirmation.js';
import { withProgress } from '../terminal/progress.js';
import { examples } from '../views/help.js';
import { counted } from '../views/format.js';

interface EraseFlags extends ConfirmationOptions {
  entity?: string;
  id?: string;
  actor?: string;
}

type Target = { entity: string; id: string } | { actorId: string };

export function addErase(program: Command, invocation: Invocation): void {
  const command = program
    .command('erase')
    .description("remove an entity's or an actor's personal values for good")
    .addOption(
      singleOption('--entity <name>', 'with --id: the values in entries about it', nonEmpty),
    )
    .addOption(singleOption('--id <id>', "the entity's id", nonEmpty))
    .addOption(singleOption('--actor <id>', 'the details in entries by this actor', nonEmpty));
  addConfirmationOptions(command, 'count, and erase nothing')
    .addHelpText(
      'after',
      examples('erase --entity guest --id 42 --dry-run', 'erase --actor 42 --yes'),
    )
    .action((options: EraseFlags) => erase(invocation, options));
}

async function erase(invocation: Invocation, options: EraseFlags): Promise<void> {
  const { terminal, interruption } = invocation;
  const { dryRun = false } = options;
  const given = targetOf(options);
  const shouldConfirm = needsConfirmation(terminal, options);

  await invocation.withServices(async (services) => {
    const { retention } = services;
    const { target, whose, hasEntries } = await resolveTarget(given, services);
    const values = (count: number) =>
      `the personal values in ${counted(count)} of ${printable(whose)}`;

    const { erased: count } = await retention.erase(target, { dryRun: true });
    // An erasure that was done before is a success. One that finds nobody has probably the wrong id.
    if (count === 0 && !(await hasEntries())) {
      invocation.exitCode = EXIT.failed;
      terminal.error(`No entry matches ${whose}, so nothing was erased.`);
      return invocation.wantsJson ? invocation.report({ erased: 0, dryRun }, '') : undefined;
    }
    if (dryRun) {
      return invocation.report(
        { erased: count, dryRun },
        `Dry run: ${values(count)} would be erased.`,
      );
    }
    if (shouldConfirm && count > 0) await confirm(terminal, `Erase ${values(count)} for good?`);
    const { erased } = await interruption.withAdvice(
      'Run the same erasure again to finish it.',
      () =>
        withProgress(
          interruption,
          () => count,
          (onProgress) => retention.erase(target, { onProgress }),
        ),
    );
    await invocation.report(
      { erased, dryRun },
      erased > 0
        ? `Erased ${values(erased)}.`
        : `There is nothing of ${printable(whose)} left to erase.`,
    );
  });
}

function targetOf({ entity, id, actor }: EraseFlags): Target {
  if (entity && id && !actor) return { entity, id };
  if (actor && !entity && !id) return { actorId: actor };
  throw new UsageError('Give either --entity with --id, or --actor.');
}

async function resolveTarget(given: Target, services: CommandServices) {
  const log = logOf(services);
  const { query } = log;
  if ('actorId' in given) {
    const hasActed = async (id: string) =>
      (await query.actor(id).exists()) || query.impersonator(id).exists();
    const actorId = await readId('actorId', given.actorId, hasActed);
    return { target: { actorId }, whose: `actor ${actorId}`, hasEntries: () => hasActed(actorId) };
  }
  const entity = await resolveEntityType(services, given.entity);
  const id = await readRowId(entity, given.id, log);
  const hasEntries = () => query.entity(entity, id).exists();
  return { target: { entity, id }, whose: `${entity} ${id}`, hasEntries };
}
