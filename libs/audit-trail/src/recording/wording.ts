import type { AuditAction, FieldChange } from '../entry/audit-entry.js';
import type { Json } from '../entry/json.js';
import { printable } from '../errors/printable.js';

const VERBS: Record<AuditAction, string> = {
  create: 'Created',
  update: 'Updated',
  delete: 'Deleted',
  soft_delete: 'Soft-deleted',
  restore: 'Restored',
  access: 'Accessed',
  log: 'Logged',
};

const FIELDS_IN_TITLE = 8;
const IDS_IN_LINE = 20;
const VALUE_LENGTH = 200;

type Changes = Record<string, FieldChange>;

/** "Updated Product 12: name, price" */
export function titleOf(
  action: AuditAction,
  label: string,
  id: string | null,
  changes: Changes,
): string {
  const title = `${VERBS[action]} ${label}${id === null ? '' : ` ${show(id)}`}`;
  return action === 'update' ? `${title}: ${listed(Object.keys(changes), FIELDS_IN_TITLE)}` : title;
}

/** One line for each change: "price: 10.00 → 12.50" */
export function descriptionOf(action: AuditAction, changes: Changes): string {
  return Object.entries(changes)
    .map(([name, change]) => `${name}: ${describe(action, change)}`)
    .join('\n');
}

function describe(action: AuditAction, change: FieldChange): string {
  if ('old' in change) {
    if (action === 'create') return show(change.new);
    return action === 'delete' ? show(change.old) : `${show(change.old)} → ${show(change.new)}`;
  }
  return (['added', 'removed'] as const)
    .filter((side) => change[side].length > 0)
    .map((side) => `${side} ${listed(change[side], IDS_IN_LINE)}`)
    .join('; ');
}

function listed(items: Json[], limit: number): string {
  const shown = items.slice(0, limit).map(show).join(', ');
  return items.length > limit ? `${shown} and ${items.length - limit} more` : shown;
}

function show(value: Json): string {
  const text = typeof value === 'string' && value !== '' ? value : JSON.stringify(value);
  if (text.length <= VALUE_LENGTH) return printable(text);
  return `${printable(text.slice(0, VALUE_LENGTH).replace(/[\ud800-\udbff]$/, ''))}…`;
}
