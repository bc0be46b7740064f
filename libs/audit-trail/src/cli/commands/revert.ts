import type { Command } from 'commander';
import type { AuditEntry } from '../../entry/audit-entry.js';
import type { AuditReader } from '../../services/audit-reader.js';
import type { RevertOptions } from '../../services/audit-reverter.js';
import type { RevertConflictError } from '../../revert/errors.js';
import type { RevertConflict, RevertResult } from '../../revert/result.js';
import { contextOption, singleOption, uuid } from '../arguments/values.js';
import { CommandError, isErrorNamed, UsageError } from '../failure.js';
import type { Invocation } from '../invocation.js';
import {
  addConfirmationOptions,
  confirm,
  needsConfirmation,
  type ConfirmationOptions,
} from '../terminal/confirmation.js';
import { examples } from '../views/help.js';
import { conflictTable, revertDiff } from '../views/revert.js';
import { counted } from '../views/format.js';

interface RevertFlags extends ConfirmationOptions {
  transaction?: string;
  withRelated?: boolean;
  context?: Record<string, unknown>;
}

type Revert = (options: RevertOptions) => Promise<RevertResult>;

const WITHOUT_TERMINAL =
  'Pass --yes to go ahead, or --force to also overwrite what has changed since.';

export function addRevert(program: Command, invocation: Invocation): void {
  const command = program
    .command('revert')
    .description('undo an entry, or a whole transaction')
    .argument('[entry]', "the entry's id", uuid)
    .addOption(singleOption('--transaction <id>', 'undo all entries of this transaction', uuid))
    .option('--with-related', 'also restore the children and links that went with a deleted row')
    .addOption(contextOption());
  addConfirmationOptions(
    command,
    'show what would change, and change nothing',
    'do not ask, and overwrite what has changed since',
  )
    .addHelpText(
      'after',
      examples(
        'revert <entry> --dry-run',
        'revert <entry> --with-related',
        'revert <entry> --context reason="Wrong price"',
        'revert --transaction <id> --yes --json',
      ),
    )
    .action(async (entryId: string | undefined, options: RevertFlags) => {
      const { transaction, context, withRelated } = options;
      const id = entryId ?? transaction;
      if (!id || (entryId && transaction)) {
        throw new UsageError("Give either an entry's id, or --transaction with a transaction's.");
      }
      if (transaction && withRelated) {
        throw new UsageError(
          '--with-related is for an entry. --transaction covers all of its rows.',
        );
      }
      const shouldConfirm = needsConfirmation(invocation.terminal, options, WITHOUT_TERMINAL);

      await invocation.withServices(async (services) => {
        const { reader, reverter } = services;
        const { tenantId } = await (entryId ? findEntry(id, reader) : anyWriteEntry(id, reader));
        const always = { context, withLabels: true, ...(withRelated && { withRelated }) };
        const revert: Revert = (how) =>
          services.context.run({ tenantId }, () =>
            reverter[entryId ? 'revert' : 'revertTransaction'](id, { ...how, ...always }),
          );
        await runRevert(invocation, revert, options, { shouldConfirm }).catch(
          async (error: unknown) => {
            await showConflicts(invocation, conflictsIn(error));
            throw error;
          },
        );
      });
    });
}

async function runRevert(
  invocation: Invocation,
  revert: Revert,
  { dryRun, force }: RevertFlags,
  { shouldConfirm }: { shouldConfirm: boolean },
): Promise<void> {
  const { terminal, interruption } = invocation;
  if (shouldConfirm) {
    const preview = await revert({ dryRun: true });
    if (preview.changes.length > 0) {
      terminal.note(`${revertDiff(preview, terminal.err).trimEnd()}\n`);
      await confirm(terminal, `Change ${rowsIn(preview)}?`);
    }
  }
  // List what --force overwrites, because the flag may have been passed only to skip the question.
  const overwritten = force ? await revert({ dryRun: true }).then(() => [], conflictsIn) : [];

  const result = await interruption.withAdvice(
    'A revert is all or nothing: "audit-trail list" shows which.',
    () => revert({ dryRun, force }),
  );
  if (overwritten.length > 0) {
    terminal.warn(`--force ${dryRun ? 'would override' : 'overrode'} these later changes:`);
    terminal.note(`${conflictTable(overwritten, terminal.err)}\n`);
  }
  const wasShown = shouldConfirm && result.applied && process.stdout.isTTY;
  const diff = wasShown ? '' : revertDiff(result, terminal.out);
  await invocation.report(result, diff + outcomeOf(result));
}

function outcomeOf(result: RevertResult): string {
  if (result.changes.length === 0) return 'There is nothing to change.';
  return result.applied
    ? `Reverted: ${rowsIn(result)} changed.`
    : `Dry run: ${rowsIn(result)} would change.`;
}

function rowsIn({ changes }: RevertResult): string {
  return counted(changes.length, 'row', 'rows');
}

function conflictsIn(error: unknown): RevertConflict[] {
  return isErrorNamed<RevertConflictError>(error, 'RevertConflictError') ? error.conflicts : [];
}

async function showConflicts(invocation: Invocation, conflicts: RevertConflict[]): Promise<void> {
  if (conflicts.length === 0) return;
  const table = conflictTable(conflicts, invocation.terminal.out);
  await invocation.report({ applied: false, conflicts }, `${table}\n`);
}

async function findEntry(id: string, reader: AuditReader): Promise<AuditEntry> {
  const entry = await reader.get(id, { allTenants: true });
  if (entry) return entry;
  const isTransaction = await reader.byTransaction(id).allTenants().exists();
  const hint = isTransaction ? ' It is the id of a transaction: put --transaction before it.' : '';
  throw new CommandError(`There is no entry ${id}.${hint}`);
}

/** Any entry gives the tenant: a transaction that spans tenants is refused for each of them. */
async function anyWriteEntry(transactionId: string, reader: AuditReader): Promise<AuditEntry> {
  const entry = await reader
    .byTransaction(transactionId)
    .action('create', 'update', 'delete', 'soft_delete', 'restore')
    .allTenants()
    .getFirst();
  if (entry) return entry;
  throw new CommandError(`No entry of a write has the transaction id ${transactionId}.`);
}
