import type { Command } from 'commander';
import { addEntityFilters, addFilters, type FilterOptions } from '../arguments/filters.js';
import type { Invocation } from '../invocation.js';
import { entryTable } from '../views/entry-table.js';
import { examples } from '../views/help.js';
import { DEFAULT_LIMIT, printEntries } from './listing.js';

export function addList(program: Command, invocation: Invocation): void {
  addFilters(addEntityFilters(program.command('list')), DEFAULT_LIMIT)
    .description('list entries, newest first')
    .addHelpText(
      'after',
      examples(
        'list --search lighthouse',
        'list --entity product --id 12',
        'list --action delete,soft_delete --since "30 days ago"',
        'list --source external,reconciliation',
        'list --actor 7 --since 2027-03-01 --until 2027-03-31 --json',
      ),
    )
    .action((filters: FilterOptions) => printEntries(invocation, filters, entryTable));
}
