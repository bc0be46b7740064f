import { SeqRangeSet } from '../store/seq-range-set.js';
import type { Advance, TransportProgress } from '../store/delivery-store.js';
import type { StoredRow } from '../store/entry-maintenance-store.js';
import { closeGaps } from '../store/gap-closing.js';
import { gapsAfter, type SeqGap } from '../store/seq-gaps.js';
import type { Outbox } from './outbox.js';
import { retryOnConflict } from './retry-on-conflict.js';

/**
 * The entries that a transport has yet to receive. `seq` values are not assigned in commit order,
 * so each gap among the handled ones is polled until no open transaction can still fill it.
 */
export class Backlog {
  constructor(
    private readonly outbox: Outbox,
    readonly progress: TransportProgress,
  ) {}

  /** A transport's backlog, which begins now if its name is new. */
  static async of(outbox: Outbox, name: string, startAt?: Date): Promise<Backlog> {
    const { autocommit, deliveries, dialect, entries } = outbox;
    return autocommit(async (connection) => {
      for (;;) {
        const progress = await deliveries.get(connection, name);
        if (progress) return new Backlog(outbox, progress);

        let skipped = 0n;
        if (startAt) {
          const lastOld = await entries.lastPosition({ before: startAt }, connection);
          const newer = { through: lastOld, filters: [{ since: startAt }] };
          const [firstNew] = await entries.positions(undefined, newer, connection);
          skipped = firstNew === undefined ? lastOld : firstNew - 1n;
        }
        const settled = new SeqRangeSet().add(0n, skipped);
        await retryOnConflict(dialect, () => deliveries.add(connection, name, settled));
      }
    });
  }

  /** Whether there are new entries or open gaps, given the log's last `seq`. */
  needsWork(last: bigint): boolean {
    return last > this.progress.settled.highest || this.pendingRanges().length > 1;
  }

  /**
   * The next entries. If `through` was read beforehand, each entity's entries are in order, since
   * an entry gets its `seq` only after the entity's previous entry has committed.
   */
  next({
    after = 0n,
    through,
    size,
  }: {
    after?: bigint;
    through?: bigint;
    size: number;
  }): Promise<StoredRow[]> {
    const pendingRanges = gapsAfter(this.pendingRanges(), after);
    return this.outbox.autocommit((connection) =>
      this.outbox.entries.first(size, pendingRanges, { through }, connection),
    );
  }

  count(through?: bigint): Promise<number> {
    return this.outbox.autocommit((connection) =>
      this.outbox.entries.count(this.pendingRanges(), { through }, connection),
    );
  }

  markHandled(positions: bigint[]): Advance {
    const { settled } = this.progress;
    positions.forEach((seq) => settled.add(seq, seq));
    return { settled };
  }

  /** Closes the gaps that no open transaction can still fill. `last` is the log's last `seq`. */
  closeGaps(last: bigint): Promise<Advance> {
    const { autocommit, entries } = this.outbox;
    return autocommit(async (connection) => {
      const watch = await closeGaps(entries, connection, this.progress, last);
      return { settled: this.progress.settled, watch: watch ?? null };
    });
  }

  /** The gaps between handled entries, and then the range after the last one. */
  private pendingRanges(): SeqGap[] {
    return this.progress.settled.gaps().slice(1);
  }
}
