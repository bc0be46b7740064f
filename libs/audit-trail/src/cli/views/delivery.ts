import type { DeliveryFailure, TransportStatus } from '../../services/audit-delivery.js';
import { printable } from '../../entry/printable.js';
import type { Screen } from '../terminal/terminal.js';
import { tableOf } from './table.js';
import { duration, localTime, number } from './wording.js';

/** A line for each transport. What is wrong stands below the table, where nothing is cut. */
export function statusTable(statuses: TransportStatus[], screen: Screen): string {
  if (statuses.length === 0) return 'There are no transports.';
  const { paint } = screen;
  const headings = ['Transport', 'Pending', 'Lag', 'Set aside', 'Last delivery'];
  const table = tableOf(
    headings.map((heading) => ({ heading })),
    statuses.map(({ name, pending, lagMs, failed, lastDeliveredAt }) => [
      printable(name),
      number(pending),
      pending > 0 ? duration(lagMs) : 'none',
      failed > 0 ? paint('red', number(failed)) : '0',
      lastDeliveredAt ? localTime(lastDeliveredAt) : 'never',
    ]),
    screen,
  );
  return [table, ...statuses.flatMap((status) => troublesOf(status, screen))].join('\n\n');
}

function troublesOf(status: TransportStatus, { paint }: Screen): string[] {
  const { configured, lastError, nextAttemptAt } = status;
  const name = printable(status.name);
  const troubles: string[] = [];
  if (lastError) {
    const next = nextAttemptAt ? `\n  The next attempt is due at ${localTime(nextAttemptAt)}.` : '';
    const failed = paint('red', `${name} failed at ${localTime(lastError.at)}:`);
    troubles.push(`${failed}\n  ${printable(lastError.message)}${next}`);
  }
  if (!configured) {
    troubles.push(
      `${paint('yellow', `${name} is not configured here, but purges wait for it.`)}\n` +
        '  If it is gone for good, see "audit-trail delivery forget --help".',
    );
  }
  return troubles;
}

/** The reason is never cut, as no other command shows it. */
export function failureTable(failures: DeliveryFailure[], screen: Screen): string {
  return tableOf(
    ['Set aside at', 'Entry', 'Reason'].map((heading) => ({ heading })),
    failures.map(({ failedAt, entryId, reason }) => [
      localTime(failedAt),
      printable(entryId),
      printable(reason),
    ]),
    screen,
  );
}
