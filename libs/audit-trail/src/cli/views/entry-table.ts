import type { AuditEntry } from '../../entry/audit-entry.js';
import { printable } from '../../errors/printable.js';
import type { Screen } from '../terminal/terminal.js';
import { headlineOf } from './summary.js';
import { naturalWidthOf, formatTable } from './table.js';
import { formatAction, localTime, formatAuthor } from './format.js';

/** One line for each entry if that fits, and otherwise two, so that no id is truncated. */
export function entryTable(entries: AuditEntry[], screen: Screen): string {
  const { paint, width } = screen;
  const hasTenants = entries.some(({ tenantId }) => tenantId !== null);
  const cells = entries.map((entry) => ({
    time: localTime(entry.occurredAt),
    action: formatAction(entry.action, paint),
    title: headlineOf(entry),
    who: formatAuthor(entry, paint),
    tenant: printable(entry.tenantId ?? ''),
    id: paint('dim', printable(entry.id)),
  }));

  const headings = ['Time', 'Action', 'What', 'Who', ...(hasTenants ? ['Tenant'] : []), 'Entry'];
  const lines = cells.map(({ time, action, title, who, tenant, id }) =>
    [time, action, title, who].concat(hasTenants ? [tenant] : [], id),
  );
  if (width === Infinity || naturalWidthOf([headings, ...lines]) <= width) {
    const columns = headings.map((heading) => ({ heading }));
    return formatTable(columns, lines, screen);
  }

  const stacked = cells.map(({ time, action, title, who, tenant, id }) => [
    `${time} ${action}\n${id}`,
    `${title}\n${paint('dim', tenant ? `${who}, tenant ${tenant}` : who)}`,
  ]);
  const columns = [{ heading: 'Time, action and entry' }, { heading: 'What and who' }];
  return formatTable(
    columns.map((column, at) => ({ ...column, canShrink: at === 1 })),
    stacked,
    screen,
  );
}
