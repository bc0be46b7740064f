import type { AuditEntry } from '../../entry/audit-entry.js';
import { printable } from '../../entry/printable.js';
import type { Screen } from '../terminal/terminal.js';
import { diffOf, valueOf } from './changes.js';
import { actionOf, localTime, whoOf } from './wording.js';

/** An entry with all that it changed, after the manner of `git log --patch`. */
export function entryDiff(entry: AuditEntry, { paint }: Screen): string {
  const { action, tenantId, context, description } = entry;
  const facts: [string, string | false][] = [
    ['Time', localTime(entry.occurredAt)],
    ['Who', whoOf(entry)],
    ['Tenant', tenantId !== null && printable(tenantId)],
    ['Entry', printable(entry.id)],
    ['Transaction', printable(entry.transactionId)],
    ['Context', Object.keys(context).length > 0 && valueOf(context)],
  ];
  const diff = diffOf(entry, paint);
  const text = description === '' ? [] : description.split('\n');
  const body = diff.length > 0 ? diff : text.map((line) => `  ${printable(line)}`);
  return [
    `${actionOf(action, paint)}  ${paint('bold', printable(entry.title))}`,
    ...facts.flatMap(([name, value]) => (value ? `${paint('dim', name.padEnd(13))}${value}` : [])),
    ...(body.length > 0 ? ['', ...body] : []),
  ].join('\n');
}
