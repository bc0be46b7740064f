import { timeInRow, timeInValue, type StampTimes } from '../../lifecycle/stamps/stamp-times.js';
import type { Policy } from '../../policy/policy.js';
import type { StoredEntry } from '../../store/entry-store.js';
import type { Row } from '../../metadata/table.js';
import { fieldsWith, recordedValueOf } from '../entry-values.js';
import type { LogPosition } from './moment.js';

/**
 * If a time equals one of the row's stamps, moves the position to the write that set the stamp.
 * That write's entry can be dated later: a column may hold whole seconds, and the database has its
 * own clock.
 */
export function atOwnStamp(
  point: LogPosition,
  { policy, entries, live }: { policy: Policy; entries: StoredEntry[]; live?: Row },
  times: StampTimes,
): LogPosition {
  if (point.seq !== undefined || !point.time) return point;
  const time = point.time.getTime();
  const stamps = times.columnsOf(policy.table);
  const lastUntil = (end: number) =>
    entries.findLast(({ entry }) => +entry.occurredAt >= time && +entry.occurredAt <= end);
  const dated =
    lastUntil(time) ?? lastUntil(Math.max(...stamps.map((stamp) => times.endOf(stamp, time))));

  // TypeORM sets its update date on every write, and on PostgreSQL to the transaction's start.
  const isCurrent = stamps.some(
    (stamp) =>
      stamp.usesDatabaseClock &&
      stamp.column.metadata.isUpdateDate &&
      live &&
      timeInRow(stamp, live) === time,
  );
  const current = entries.findLast(
    ({ entry }) => isCurrent && (!dated || entry.transactionId === dated.entry.transactionId),
  );

  const wasCreatedWith = (found: StoredEntry) =>
    found.entry.action === 'create' &&
    +found.entry.occurredAt > time &&
    stamps.some((stamp) =>
      fieldsWith(policy, [stamp.column]).some(
        ({ name }) => timeInValue(stamp, recordedValueOf(found, name, 'new').value) === time,
      ),
    );

  const stampingEntry = current ?? dated ?? entries.find(wasCreatedWith);
  return stampingEntry && +stampingEntry.entry.occurredAt > time
    ? { ...point, seq: stampingEntry.seq }
    : point;
}
