import type { DeliveryFailure, TransportStatus } from '../../services/audit-delivery.js';
import { printable } from '../../entry/printable.js';
import type { Screen } from '../terminal/terminal.js';
import { formatTable } from './table.js';
import { duration, localTime, formatNumber } from './format.js';

/** A row for each transport. Errors go below the table, where they are not truncated. */
export function statusTable(statuses: TransportStatus[], screen: Screen): string {
  if (statuses.length === 0) return 'There are no transports.';
  const { paint } = screen;
  const headings = ['Transport', 'Pending', 'Lag', 'Set aside', 'Last delivery'];
  const table = formatTable(
    headings.map((heading) => ({ heading })),
    statuses.map(({ name, pending, lagMs, failed, lastDeliveredAt }) => [
      printable(name),
      formatNumber(pending),
      pending > 0 ? duration(lagMs) : 'none',
      failed > 0 ? paint('red', formatNumber(failed)) : '0',
      lastDeliveredAt ? localTime(lastDeliveredAt) : 'never',
    ]),
    screen,
  );
  return [table, ...statuses.flatMap((status) => problemsOf(status, screen))].join('\n\n');
}

function problemsOf(status: TransportStatus, { paint }: Screen): string[] {
  const { configured, lastError, nextAttemptAt } = status;
  const name = printable(status.name);
  const problems: string[] = [];
  if (lastError) {
    const next = nextAttemptAt ? `\n  The next attempt is due at ${localTime(nextAttemptAt)}.` : '';
    const failed = paint('red', `${name} failed at ${localTime(lastError.at)}:`);
    problems.push(`${failed}\n  ${printable(lastError.message)}${next}`);
  }
  if (!configured) {
    problems.push(
      `${paint('yellow', `${name} is not configured here, but purges wait for it.`)}\n` +
        '  If it is gone for good, see "audit-trail delivery forget --help".',
    );
  }
  return problems;
}

/** The reason is never cut, as no other command shows it. */
export function failureTable(failures: DeliveryFailure[], screen: Screen): string {
  return formatTable(
    ['Set aside at', 'Entry', 'Reason'].map((heading) => ({ heading })),
    failures.map(({ failedAt, entryId, reason }) => [
      localTime(failedAt),
      printable(entryId),
      printable(reason),
    ]),
    screen,
  );
}
