import type { Command } from 'commander';
import { checkDeleteActions } from '../../input/filters.js';
import {
  addEntityFilters,
  addFilters,
  withQuery,
  type FilterOptions,
} from '../arguments/filters.js';
import type { Invocation } from '../invocation.js';
import { deletionTable } from '../views/deletions.js';
import { counted } from '../views/format.js';
import { examples } from '../views/help.js';
import { DEFAULT_LIMIT } from './listing.js';

export function addDeleted(program: Command, invocation: Invocation): void {
  addFilters(addEntityFilters(program.command('deleted')), DEFAULT_LIMIT)
    .description('list deleted rows that can be restored, newest first')
    .addHelpText(
      'after',
      examples('deleted --since "7 days ago"', 'deleted --entity product --json'),
    )
    .action((filters: FilterOptions) => printDeletions(invocation, filters));
}

function printDeletions(invocation: Invocation, filters: FilterOptions): Promise<void> {
  const { terminal } = invocation;
  const { limit = DEFAULT_LIMIT } = filters;
  checkDeleteActions(filters.action);
  return invocation.withServices((services) =>
    withQuery(services, filters, async (query) => {
      const { deletions, nextCursor } = await services.reverter.listDeleted(
        query.withLabels().limit(limit),
      );
      const isEmpty = deletions.length === 0;
      await invocation.report(
        deletions,
        isEmpty ? 'No deleted row matches.' : deletionTable(deletions, terminal.out),
      );
      const hints = [
        nextCursor &&
          `Only the newest ${counted(limit, 'row', 'rows')} shown. Raise --limit for more.`,
        !isEmpty &&
          !invocation.wantsJson &&
          'To restore one: audit-trail revert <entry> --with-related',
      ];
      for (const hint of hints) if (hint) terminal.note(terminal.err.paint('dim', hint));
    }),
  );
}
