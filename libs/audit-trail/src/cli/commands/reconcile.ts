import type { Command } from 'commander';
import { resolveEntityType } from '../arguments/log.js';
import { nonEmpty, singleOption } from '../arguments/values.js';
import { EXIT } from '../failure.js';
import type { Invocation } from '../invocation.js';
import { withProgress } from '../terminal/progress.js';
import { examples } from '../views/help.js';
import { formatReconciliation } from '../views/reconciliation.js';

interface ReconcileFlags {
  entity?: string;
  schema?: string;
  record?: boolean;
}

export function addReconcile(program: Command, invocation: Invocation): void {
  program
    .command('reconcile')
    .description('compare the tables with the log; exits with 1 on a difference')
    .addOption(singleOption('--entity <name>', 'only this entity', nonEmpty))
    .addOption(singleOption('--schema <name>', "only the tables of this tenant's schema", nonEmpty))
    .option('--record', 'write an entry for each difference')
    .addHelpText(
      'after',
      examples(
        'reconcile',
        'reconcile --entity product --record',
        'reconcile --json > report.json',
      ),
    )
    .action((flags: ReconcileFlags) => reconcile(invocation, flags));
}

function reconcile(invocation: Invocation, flags: ReconcileFlags): Promise<void> {
  const { terminal, interruption } = invocation;
  const { schema, record = false } = flags;
  return invocation.withServices(async (services) => {
    const entity = flags.entity && (await resolveEntityType(services, flags.entity));
    const run = () =>
      withProgress(
        interruption,
        () => undefined,
        (onProgress) => services.integrity.reconcile({ entity, schema, record, onProgress }),
      );
    const report = await (record
      ? interruption.withAdvice('Run it again to record the rest.', run)
      : run());
    if (!report.ok) invocation.exitCode = EXIT.failed;
    await invocation.report(report, formatReconciliation(report, record, terminal.out));
  });
}
