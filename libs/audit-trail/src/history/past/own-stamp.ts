import { timeInRow, timeInValue, type StampTimes } from '../../lifecycle/stamps/stamp-times.js';
import type { Policy } from '../../policy/policy.js';
import type { StoredEntry } from '../../store/entry-store.js';
import type { Row } from '../../metadata/table.js';
import { fieldsWith, readingOf } from '../entry-values.js';
import type { Point } from './moment.js';

/**
 * A time that is the row's own stamp means the write that made the stamp. That write's entry can
 * be dated later: a column may hold whole seconds, and the database has a clock of its own.
 */
export function atOwnStamp(
  point: Point,
  { policy, entries, live }: { policy: Policy; entries: StoredEntry[]; live?: Row },
  times: StampTimes,
): Point {
  if (point.seq !== undefined || !point.time) return point;
  const time = point.time.getTime();
  const stamps = times.columnsOf(policy.table);
  const lastUntil = (end: number) =>
    entries.findLast(({ entry }) => +entry.occurredAt >= time && +entry.occurredAt <= end);
  const dated =
    lastUntil(time) ?? lastUntil(Math.max(...stamps.map((stamp) => times.endOf(stamp, time))));

  // TypeORM moves its update date with every write, and PostgreSQL has one for a whole transaction.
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
        ({ name }) => timeInValue(stamp, readingOf(found, name, 'new').value) === time,
      ),
    );

  const meant = current ?? dated ?? entries.find(wasCreatedWith);
  return meant && +meant.entry.occurredAt > time ? { ...point, seq: meant.seq } : point;
}
