import type { AuditEntry } from '../../entry/audit-entry.js';
import { withoutEmptyLabels } from '../../entry/labels.js';
import { textOf } from '../../export/formats.js';
import { withQuery, type FilterOptions } from '../arguments/filters.js';
import type { Invocation } from '../invocation.js';
import type { Screen } from '../terminal/terminal.js';
import { counted } from '../views/format.js';

export const DEFAULT_LIMIT = 50;
/** Entries are formatted in pages of this size, so that any limit fits in memory. */
const PAGE_SIZE = 500;

type View = (entries: AuditEntry[], screen: Screen) => string;

/** Prints the newest entries that match, and says so if there are more. */
export function printEntries(
  invocation: Invocation,
  filters: FilterOptions,
  view: View,
): Promise<void> {
  const { terminal } = invocation;
  const { limit = DEFAULT_LIMIT } = filters;
  return invocation.withServices((services) =>
    withQuery(services, filters, async (query) => {
      let found = 0;
      // Reading one extra entry shows whether there are more, without counting them all.
      async function* entries() {
        for await (const entry of query
          .withLabels()
          .limit(limit + 1)
          .stream()) {
          if (++found <= limit) yield withoutEmptyLabels(entry);
        }
      }
      await terminal.writeAll(
        invocation.wantsJson
          ? textOf(entries(), 'json')
          : pagesOf(entries(), (page) => view(page, terminal.out)),
      );
      if (found === 0 && !invocation.wantsJson) terminal.note('No entries match.');
      if (found > limit) {
        const hint = `Only the newest ${counted(limit)} shown. Raise --limit for more.`;
        terminal.note(terminal.err.paint('dim', hint));
      }
    }),
  );
}

async function* pagesOf(
  entries: AsyncIterable<AuditEntry>,
  view: (page: AuditEntry[]) => string,
): AsyncIterable<string> {
  let page: AuditEntry[] = [];
  for await (const entry of entries) {
    if (page.length === PAGE_SIZE) {
      yield `${view(page)}\n\n`;
      page = [];
    }
    page.push(entry);
  }
  if (page.length > 0) yield `${view(page)}\n`;
}
