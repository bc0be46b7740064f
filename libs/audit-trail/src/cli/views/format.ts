import type { Actor, AuditAction, AuditEntry } from '../../entry/audit-entry.js';
import { databaseClientOf } from '../../entry/database-client.js';
import { printable } from '../../errors/printable.js';
import type { Paint, Style } from '../terminal/palette.js';

const ACTION_STYLES: Record<AuditAction, Style> = {
  create: 'green',
  restore: 'green',
  update: 'yellow',
  delete: 'red',
  soft_delete: 'red',
  access: 'cyan',
  log: 'cyan',
};

const UNITS = [
  ['days', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
] as const;

export function formatNumber(value: number): string {
  return value.toLocaleString('en');
}

/** "1 entry", "1,200 entries" */
export function counted(count: number, one = 'entry', many = 'entries'): string {
  return `${formatNumber(count)} ${count === 1 ? one : many}`;
}

/** "45 s", "12 min", "3 h", "2 days": rounded down, in the largest unit that gives 2 or more. */
export function duration(milliseconds: number): string {
  const [unit, length] = UNITS.find(([, length]) => milliseconds >= 2 * length) ?? ['s', 1000];
  return `${formatNumber(Math.floor(milliseconds / length))} ${unit}`;
}

/** "2027-03-04 10:36:07 +05:30", which `--since` and `--until` read back. */
export function localTime(date: Date): string {
  if (Number.isNaN(date.getTime())) return 'invalid time';
  const offset = -date.getTimezoneOffset();
  const clock = (time: number) => new Date(time).toISOString();
  const wall = clock(date.getTime() + offset * 60_000).replace(/T(.{8}).*/, ' $1');
  return `${wall} ${offset < 0 ? '-' : '+'}${clock(Math.abs(offset) * 60_000).slice(11, 16)}`;
}

/** The action is escaped too, because a tampered entry may hold any text in any column. */
export function formatAction(action: AuditAction, paint: Paint): string {
  const style = Object.hasOwn(ACTION_STYLES, action) ? ACTION_STYLES[action] : 'bold';
  return paint(style, printable(action));
}

export function formatEntity({
  entityType,
  entityId,
}: Pick<AuditEntry, 'entityType' | 'entityId'>) {
  return printable([entityType, entityId].filter((part) => part !== null).join(' '));
}

/**
 * "host (2), impersonated by admin (1)", or "[external] psql (role app_admin)". The mark comes
 * first, where a narrow screen does not cut it off.
 */
export function formatAuthor(entry: AuditEntry, paint: Paint): string {
  const { source, actor, impersonator } = entry;
  // An actor of such an entry ran the reconciliation, and did not make the change.
  if (source === 'reconciliation') {
    return `${paint('yellow', '[reconciled]')} found then, author unknown`;
  }
  const isExternal = source === 'external';
  const mark = isExternal ? `${paint('yellow', '[external]')} ` : '';
  const who = actor ? nameOf(actor) : isExternal ? clientOf(entry) : 'no actor';
  return mark + (impersonator ? `${who}, impersonated by ${nameOf(impersonator)}` : who);
}

function clientOf(entry: AuditEntry): string {
  const { name, role } = databaseClientOf(entry);
  return printable(role === undefined ? name : `${name} (role ${role})`);
}

function nameOf({ id, type, name }: Actor): string {
  if (name !== undefined && name !== id) return printable(`${name} (${id})`);
  return printable(type === undefined ? id : `${id} (${type})`);
}
