import type { AuditEntry } from '../../entry/audit-entry.js';
import { printable } from '../../errors/printable.js';
import type { Screen } from '../terminal/terminal.js';
import { formatDiff, formatValue } from './changes.js';
import { formatAction, localTime, formatAuthor } from './format.js';
import { rowNameOf, summaryOf } from './summary.js';

/** An entry with all its changes, in the style of `git log --patch`. */
export function entryDiff(entry: AuditEntry, { paint }: Screen): string {
  const { action, tenantId, context, description } = entry;
  const facts: [string, string | false][] = [
    ['What', summaryOf(entry) ?? (Boolean(entry.entityLabel) && rowNameOf(entry))],
    [entry.source === 'reconciliation' ? 'Found' : 'Time', localTime(entry.occurredAt)],
    ['Who', formatAuthor(entry, paint)],
    ['Tenant', tenantId !== null && printable(tenantId)],
    ['Entry', printable(entry.id)],
    ['Transaction', printable(entry.transactionId)],
    ['Context', Object.keys(context).length > 0 && formatValue(context)],
  ];
  const diff = formatDiff(entry, paint);
  const text = description === '' ? [] : description.split('\n');
  const body = diff.length > 0 ? diff : text.map((line) => `  ${printable(line)}`);
  return [
    `${formatAction(action, paint)}  ${paint('bold', printable(entry.title))}`,
    ...facts.flatMap(([name, value]) => (value ? `${paint('dim', name.padEnd(13))}${value}` : [])),
    ...(body.length > 0 ? ['', ...body] : []),
  ].join('\n');
}
