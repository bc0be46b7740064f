import type { SqlConnection } from '../../../database/sql-connection.js';
import type { Journal, JournalRow, Pending, Selection } from '../journal.js';

const MAX_ROWS = 20_000;
const MAX_BYTES = 32 * 2 ** 20;

/** The journal rows that one transaction turns into entries. */
export interface Batch {
  rows: JournalRow[];
  /** The id of the oldest waiting row, which need not be in the batch. */
  oldest?: bigint;
  /** No other row was waiting. */
  isLast: boolean;
}

/**
 * Chooses the oldest rows, in whole groups. Ids are not in the order of commits, but a row's lock
 * is held until its change commits. So two changes of one row are in the order of their ids, and
 * the later is never visible without the earlier.
 * @param junctions The layouts of the junction tables.
 */
export async function nextBatch(
  journal: Journal,
  connection: SqlConnection,
  selection: Selection,
  junctions: string[],
): Promise<Batch> {
  const all = await journal.readAll(connection, selection, { rows: MAX_ROWS, bytes: MAX_BYTES });
  if (all[0]) return { rows: all, oldest: BigInt(all[0].id), isLast: true };

  const oldest = await journal.oldest(connection, selection, MAX_ROWS);
  if (!oldest[0]) return { rows: [], isLast: true };
  const first = BigInt(oldest[0].id);
  const rows = withinBytes(oldest);
  const batchOf = async (some: Pending[], isLast = false): Promise<Batch> => ({
    rows: await journal.read(
      connection,
      some.map(({ id }) => id),
    ),
    oldest: first,
    isLast,
  });
  if (rows.length === oldest.length && rows.length < MAX_ROWS) return batchOf(rows, true);

  const unfinished = await journal.unfinishedGroups(connection, selection, rows);
  const whole = rows.filter(({ groupKey }) => !unfinished.has(groupKey));
  if (whole.length > 0) return batchOf(whole);

  // A group that is larger than a batch goes in parts. A cascade journals links after their owners,
  // but apart from their owners' deletes they must come first.
  const part = groupsOf(rows, (row) => row.groupKey).reduce((one, other) =>
    other.length > one.length ? other : one,
  );
  const removals = await journal.onlyRemovals(connection, part[0] as Pending, junctions, MAX_ROWS);
  return batchOf(removals.length > 0 ? withinBytes(removals) : part);
}

/** Groups rows, and orders the groups by their last rows, as a group may have waited for a later one. */
export function groupsOf<Row>(rows: Row[], keyOf: (row: Row) => string): Row[][] {
  const groups = new Map<string, Row[]>();
  let lastKey: string | undefined;
  for (const row of rows) {
    const key = keyOf(row);
    const group = groups.get(key) ?? [];
    group.push(row);
    if (key === lastKey) continue;
    lastKey = key;
    groups.delete(key);
    groups.set(key, group);
  }
  return [...groups.values()];
}

function withinBytes(rows: Pending[]): Pending[] {
  let bytes = 0;
  return rows.filter((row, at) => (bytes += row.bytes) <= MAX_BYTES || at === 0);
}
