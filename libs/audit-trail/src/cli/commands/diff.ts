import type { Command } from 'commander';
import { addFilters, type FilterOptions } from '../arguments/filters.js';
import { nonEmpty } from '../arguments/values.js';
import type { Invocation } from '../invocation.js';
import { entryDiff } from '../views/entry-diff.js';
import { examples } from '../views/help.js';
import { DEFAULT_LIMIT, printEntries } from './listing.js';

export function addDiff(program: Command, invocation: Invocation): void {
  addFilters(program.command('diff'), DEFAULT_LIMIT)
    .description("show an entity's history field by field, newest first")
    .argument('<entity>', 'its type', nonEmpty)
    .argument('<id>', 'its id; a composite key as JSON', nonEmpty)
    .addHelpText(
      'after',
      examples(
        'diff product 12',
        'diff product 12 --action update --limit 1',
        `diff OrderLine '{"line":2,"orderId":7}'`,
      ),
    )
    .action((entity: string, id: string, filters: FilterOptions) =>
      printEntries(invocation, { ...filters, entity, id }, (entries, screen) =>
        entries.map((entry) => entryDiff(entry, screen)).join('\n\n'),
      ),
    );
}
