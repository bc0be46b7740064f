import { SeqRangeSet } from '../store/seq-range-set.js';
import type { Advance, TransportProgress } from '../store/delivery-store.js';
import type { StoredRow } from '../store/entry-maintenance-store.js';
import type { SeqGap } from '../store/seq-gaps.js';
import type { Outbox } from './outbox.js';
import { despiteRaces } from './races.js';

/**
 * The entries that a transport has yet to get. Positions are not handed out in commit order, so
 * each hole among those that it has is looked into until nobody can fill it any more.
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
        await despiteRaces(dialect, () => deliveries.add(connection, name, settled));
      }
    });
  }

  /** Whether there is anything to look into, in a log that ends at this position. */
  needsWork(last: bigint): boolean {
    return last > this.progress.settled.highest || this.spans().length > 1;
  }

  /**
   * The next entries. With `through` read beforehand they are in order for each entity, since an
   * entity's entry gets its position only once the one before it has committed.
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
    const spans = this.spans()
      .filter(({ before }) => before === undefined || before > after + 1n)
      .map((span) => ({ ...span, after: (span.after ?? 0n) > after ? span.after : after }));
    return this.outbox.autocommit((connection) =>
      this.outbox.entries.first(size, spans, { through }, connection),
    );
  }

  count(through?: bigint): Promise<number> {
    return this.outbox.autocommit((connection) =>
      this.outbox.entries.count(this.spans(), { through }, connection),
    );
  }

  settle(positions: bigint[]): Advance {
    const { settled } = this.progress;
    positions.forEach((seq) => settled.add(seq, seq));
    return { settled };
  }

  /** Writes off the holes whose possible writers have all gone, in a log that was `last` long. */
  closeHoles(last: bigint): Promise<Advance> {
    const { autocommit, entries } = this.outbox;
    const { settled } = this.progress;
    return autocommit(async (connection) => {
      if (this.spans().length === 1) return { watch: null };
      const watch = this.progress.watch ?? {
        through: last,
        writers: await entries.writers(connection),
      };
      const through = watch.through < settled.highest ? watch.through : settled.highest;
      const holes = this.spans().filter(({ after = 0n }) => after < through);
      if (!(await entries.stayEmpty(connection, holes, through, watch.writers))) return { watch };
      return { settled: settled.add(0n, through), watch: through < watch.through ? watch : null };
    });
  }

  /** The holes, and then the open end. */
  private spans(): SeqGap[] {
    return this.progress.settled.gaps().slice(1);
  }
}
