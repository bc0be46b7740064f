import type { SqlConnection } from '../database/sql-connection.js';
import type { EntryMaintenanceStore } from './entry-maintenance-store.js';
import type { SeqRangeSet } from './seq-range-set.js';

/** Identifies the transactions that may hold an uncommitted `seq` up to `through`. */
export interface Watch {
  through: bigint;
  writers: string;
}

/** How far a reader of the log has come. */
export interface Progress {
  /** The `seq` values that it has handled, or that are known to stay unused. */
  settled: SeqRangeSet;
  watch?: Watch;
}

/**
 * `seq` values are not assigned in commit order, so a reader polls the gaps among those that it has
 * handled. This settles the gaps that no open transaction can still fill, and returns the watch to
 * pass next time. `last` is the log's last `seq`, and the connection must be in no transaction.
 */
export async function closeGaps(
  entries: EntryMaintenanceStore,
  connection: SqlConnection,
  { settled, watch: earlier }: Progress,
  last: bigint,
): Promise<Watch | undefined> {
  const gaps = settled.gaps().filter(({ before = 0n }) => before > 1n);
  if (gaps.length === 0) return undefined;
  const watch = earlier ?? { through: last, writers: await entries.writers(connection) };
  const through = watch.through < settled.highest ? watch.through : settled.highest;
  const closable = gaps.filter(({ after = 0n }) => after < through);
  if (!(await entries.stayEmpty(connection, closable, through, watch.writers))) return watch;
  settled.add(0n, through);
  return through < watch.through ? watch : undefined;
}
