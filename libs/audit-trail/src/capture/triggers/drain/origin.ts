import { hash } from 'node:crypto';
import { v7 as uuid } from 'uuid';
import type { Origin } from '../../changes.js';
import { millisecondsOf, type JournalRow } from '../journal.js';
import { decodeContext, NOBODY } from '../statement-context.js';

/** Beyond this, the application's clock is not the real one, such as under a test's fake timers. */
const MAX_SKEW_MS = 60_000;

/** Who made a group's changes, and when. Without a context from the application, another client did. */
export function originOf(rows: JournalRow[]) {
  const [first, last] = [rows[0], rows.at(-1)] as [JournalRow, JournalRow];
  const [received, changed] = [millisecondsOf(first.statement_at), millisecondsOf(last.changed_at)];
  const context = first.context === null ? undefined : decodeContext(first.context);
  const sent = context?.time ?? received;
  // The time that the statements have waited for locks counts, so that a row's entries are in order.
  const isRunning = !context || (context.isRealTime && Math.abs(sent - received) < MAX_SKEW_MS);

  const origin: Omit<Origin, 'contexts' | 'asksExtensions'> = {
    source: context ? 'application' : 'external',
    attribution: context?.attribution ?? { ...NOBODY, context: clientOf(first) },
    transactionId: transactionIdOf(first),
    start: context?.startedAt ?? sent,
    // Each instant is cut to the millisecond, so their difference may be one too many.
    end: sent + (isRunning ? Math.max(changed - received - (context ? 1 : 0), 0) : 0),
  };
  return { origin, round: context?.round ?? 0, failure: context?.failure };
}

function clientOf({ login_role: login, set_role: role, application_name: name }: JournalRow) {
  return {
    databaseRole: role ?? login,
    ...(role !== null && role !== login && { loginRole: login }),
    applicationName: name ?? '',
  };
}

/** The same for all changes of a transaction, whichever instance and batch records them. */
function transactionIdOf({ txid, began_at: beganAt }: JournalRow): string {
  const msecs = millisecondsOf(beganAt);
  return uuid({ msecs, random: hash('sha256', `${txid} ${msecs}`, 'buffer') });
}
