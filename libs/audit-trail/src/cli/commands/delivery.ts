import type { Command } from 'commander';
import type { AuditDelivery, TransportStatus } from '../../services/audit-delivery.js';
import { printable } from '../../entry/printable.js';
import { matchName, nonEmpty } from '../arguments/values.js';
import { CommandError, EXIT } from '../failure.js';
import type { Invocation } from '../invocation.js';
import {
  addConfirmationOptions,
  confirm,
  needsConfirmation,
  type ConfirmationOptions,
} from '../terminal/confirmation.js';
import { withProgress } from '../terminal/progress.js';
import { failureTable, statusTable } from '../views/delivery.js';
import { examples } from '../views/help.js';
import { counted, formatNumber } from '../views/format.js';

const IF_INTERRUPTED = 'What was not delivered stays in the log.';

export function addDelivery(program: Command, invocation: Invocation): void {
  const delivery = program
    .command('delivery')
    .description('show and steer the delivery to the transports')
    .addHelpText(
      'after',
      examples('delivery', 'delivery flush', 'delivery failures http', 'delivery retry http'),
    );
  const command = (name: string, description: string, example = name) =>
    delivery
      .command(name, { isDefault: name === 'status' })
      .description(description)
      .addHelpText('after', examples(`delivery ${example}`, `delivery ${example} --json`));
  const ofTransport = (name: string, description: string) =>
    command(name, description, `${name} http`).argument('<transport>', 'its name', nonEmpty);

  command('status', "show each transport's backlog, lag and last error (the default)")
    .allowExcessArguments()
    // A misspelt command arrives here, as an argument of the default one.
    .action((_, { args: [name] }: Command) =>
      name === undefined ? status(invocation) : refuseCommand(delivery, name),
    );
  command('flush', 'deliver what is pending now; exits with 1 if any entry is left').action(() =>
    flush(invocation),
  );
  ofTransport('failures', 'list the entries that are set aside, and why').action((name: string) =>
    failures(invocation, name),
  );
  ofTransport('retry', 'send the entries that are set aside again; exits with 1 if any is left')
    .option('--skip-verification', 'send even entries that fail their signature check')
    .action((name: string, { skipVerification }: { skipVerification?: boolean }) =>
      retry(invocation, name, { force: skipVerification }),
    );
  addConfirmationOptions(
    ofTransport('dismiss', 'give up on the entries that are set aside'),
    'count, and dismiss nothing',
  ).action((name: string, options: ConfirmationOptions) => dismiss(invocation, name, options));
  addConfirmationOptions(
    ofTransport('forget', "drop a transport's progress, so that no purge waits for it"),
    'count, and forget nothing',
  ).action((name: string, options: ConfirmationOptions) => forget(invocation, name, options));
}

function refuseCommand(delivery: Command, name: string): never {
  const known = delivery.commands.map((each) => each.name()).join(', ');
  return delivery.error(`unexpected '${name}'. The commands of delivery are ${known}.`);
}

function status(invocation: Invocation): Promise<void> {
  return invocation.withServices(async ({ delivery }) => {
    const statuses = await delivery.status();
    await invocation.report(statuses, statusTable(statuses, invocation.terminal.out));
  });
}

function flush(invocation: Invocation): Promise<void> {
  const { interruption } = invocation;
  return invocation.withServices(async ({ delivery }) => {
    const configured = async () => (await delivery.status()).filter((each) => each.configured);
    const before = await configured();
    if (before.length === 0) throw new CommandError('The application has no transports.');

    const { delivered, pending } = await interruption.withAdvice(IF_INTERRUPTED, () =>
      withProgress(
        interruption,
        () => sumOf(before, 'pending'),
        (onProgress) => delivery.flush({ onProgress }),
      ),
    );
    const failed = sumOf(await configured(), 'failed');
    await reportSending(invocation, { delivered, pending, failed });
  });
}

function failures(invocation: Invocation, given: string): Promise<void> {
  const { terminal } = invocation;
  return invocation.withServices(async ({ delivery }) => {
    const { name, failed } = await findTransport(delivery, given);
    const found = await delivery.failures(name);
    await invocation.report(
      found,
      found.length > 0 ? failureTable(found, terminal.out) : nothingSetAside(name),
    );
    if (failed > found.length)
      terminal.note(`Only the first ${formatNumber(found.length)} of ${counted(failed)} shown.`);
  });
}

function retry(invocation: Invocation, given: string, options: { force?: boolean }): Promise<void> {
  return invocation.withServices(async ({ delivery }) => {
    const { name, configured } = await findTransport(delivery, given);
    if (!configured) {
      throw new CommandError(
        `The transport ${name} is not configured in this application, so it cannot send to it.`,
      );
    }
    const result = await invocation.interruption.withAdvice(IF_INTERRUPTED, () =>
      delivery.retryFailed(name, options),
    );
    await reportSending(invocation, result);
  });
}

function dismiss(
  invocation: Invocation,
  given: string,
  options: ConfirmationOptions,
): Promise<void> {
  const { dryRun = false } = options;
  const shouldConfirm = needsConfirmation(invocation.terminal, options);
  return invocation.withServices(async ({ delivery }) => {
    const { name, failed } = await findTransport(delivery, given);
    const entries = (count: number) => `${counted(count)} set aside for ${printable(name)}`;
    if (dryRun) {
      const words = `Dry run: ${entries(failed)} would be dismissed.`;
      return invocation.report({ dismissed: failed, dryRun }, words);
    }
    if (shouldConfirm && failed > 0)
      await confirm(invocation.terminal, `Never deliver ${entries(failed)}?`);
    // The operator confirmed nothing, so entries that are set aside meanwhile must stay.
    const { dismissed } = failed > 0 ? await delivery.dismissFailed(name) : { dismissed: 0 };
    await invocation.report(
      { dismissed, dryRun },
      dismissed > 0 ? `Dismissed ${entries(dismissed)}.` : nothingSetAside(name),
    );
  });
}

function forget(
  invocation: Invocation,
  given: string,
  options: ConfirmationOptions,
): Promise<void> {
  const { terminal } = invocation;
  const { dryRun = false } = options;
  const shouldConfirm = needsConfirmation(terminal, options);
  return invocation.withServices(async ({ delivery }) => {
    const { name, configured, pending, failed } = await findTransport(delivery, given);
    const what = `the transport ${printable(name)}, with ${counted(pending + failed)} undelivered`;
    if (configured)
      terminal.warn(`${name} is still configured, so it starts anew, and gets old entries again.`);
    if (shouldConfirm) await confirm(terminal, `Forget ${what}?`);
    if (!dryRun) await delivery.forget(name);
    await invocation.report(
      { forgotten: name, pending, failed, dryRun },
      dryRun ? `Dry run: ${what}, would be forgotten.` : `Forgot ${what}.`,
    );
  });
}

async function findTransport(delivery: AuditDelivery, given: string): Promise<TransportStatus> {
  const statuses = new Map((await delivery.status()).map((each) => [each.name, each]));
  return statuses.get(matchName([...statuses.keys()], given, 'transport')) as TransportStatus;
}

function reportSending(
  invocation: Invocation,
  result: { delivered: number; pending?: number; failed: number },
): Promise<void> {
  const { delivered, pending = 0, failed } = result;
  if (pending + failed > 0) invocation.exitCode = EXIT.failed;
  const sentences = [
    `Delivered ${counted(delivered)}.`,
    pending > 0 && `${formatNumber(pending)} still pending.`,
    failed > 0 &&
      `${formatNumber(failed)} set aside: see "audit-trail delivery failures <transport>".`,
  ];
  return invocation.report(result, sentences.filter(Boolean).join(' '));
}

function sumOf(statuses: TransportStatus[], count: 'pending' | 'failed'): number {
  return statuses.reduce((sum, each) => sum + each[count], 0);
}

function nothingSetAside(name: string): string {
  return `Nothing is set aside for ${printable(name)}.`;
}
