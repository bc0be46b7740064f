import type { Command } from 'commander';
import { printable } from '../../entry/printable.js';
import type { CommandServices } from '../../module/cli-services.js';
import { resolveEntityType, idOf } from '../arguments/entities.js';
import { nonEmpty, singleOption } from '../arguments/values.js';
import { UsageError } from '../failure.js';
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
    const { target, whose } = await resolveTarget(given, services);
    const values = (count: number) =>
      `the personal values in ${counted(count)} of ${printable(whose)}`;

    const { erased: count } = await retention.erase(target, { dryRun: true });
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
        : `There is nothing of ${printable(whose)} to erase.`,
    );
  });
}

function targetOf({ entity, id, actor }: EraseFlags): Target {
  if (entity && id && !actor) return { entity, id };
  if (actor && !entity && !id) return { actorId: actor };
  throw new UsageError('Give either --entity with --id, or --actor.');
}

async function resolveTarget(given: Target, services: CommandServices) {
  if ('actorId' in given) return { target: given, whose: `actor ${given.actorId}` };
  const entity = await resolveEntityType(services, given.entity);
  const id = await idOf(services.reader, entity, given.id);
  return { target: { entity, id }, whose: `${entity} ${given.id}` };
}
