import type { AuditEntry } from '../../entry/audit-entry.js';
import { printable } from '../../entry/printable.js';
import type { Screen } from '../terminal/terminal.js';
import { naturalWidthOf, tableOf } from './table.js';
import { actionOf, localTime, whoOf } from './wording.js';

/** One line an entry where that fits, and else a few, so that no id is ever cut. */
export function entryTable(entries: AuditEntry[], screen: Screen): string {
  const { paint, width } = screen;
  const hasTenants = entries.some(({ tenantId }) => tenantId !== null);
  const cells = entries.map((entry) => ({
    time: localTime(entry.occurredAt),
    action: actionOf(entry.action, paint),
    title: printable(entry.title),
    who: whoOf(entry),
    tenant: printable(entry.tenantId ?? ''),
    id: paint('dim', printable(entry.id)),
  }));

  const headings = ['Time', 'Action', 'What', 'Who', ...(hasTenants ? ['Tenant'] : []), 'Entry'];
  const lines = cells.map(({ time, action, title, who, tenant, id }) =>
    [time, action, title, who].concat(hasTenants ? [tenant] : [], id),
  );
  if (width === Infinity || naturalWidthOf([headings, ...lines]) <= width) {
    const columns = headings.map((heading) => ({ heading }));
    return tableOf(columns, lines, screen);
  }

  const stacked = cells.map(({ time, action, title, who, tenant, id }) => [
    `${time} ${action}\n${id}`,
    `${title}\n${paint('dim', tenant ? `${who}, tenant ${tenant}` : who)}`,
  ]);
  const columns = [{ heading: 'Time, action and entry' }, { heading: 'What and who' }];
  return tableOf(
    columns.map((column, at) => ({ ...column, canShrink: at === 1 })),
    stacked,
    screen,
  );
}
