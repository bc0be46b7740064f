import type { AmbientTransactions } from '../discovery/ambient-transactions.js';
import { SeqRangeSet } from '../store/seq-range-set.js';
import type { AuditTransport } from './audit-transport.js';
import { Relay, type RelayParts } from './relay.js';

/** A relay from one data source's log to each transport. */
export class Relays {
  private readonly running = new Set<Promise<unknown>>();

  constructor(
    private readonly transports: () => AuditTransport[],
    private readonly parts: RelayParts,
    private readonly ambientTransactions: () => AmbientTransactions,
  ) {}

  get all(): Relay[] {
    return this.transports().map((transport) => this.to(transport));
  }

  to(transport: AuditTransport): Relay {
    return new Relay(transport, this.parts);
  }

  /** Stores a progress row for each transport, so that a purge in any process waits for it. */
  async register(): Promise<void> {
    for (const relay of this.all) await relay.backlog();
  }

  /** The `seq` values that any transport, of this application or another, has yet to receive. */
  async undelivered(): Promise<SeqRangeSet> {
    await this.register();
    const { autocommit, deliveries, deadLetters } = this.parts.outbox;
    const undelivered = new SeqRangeSet();
    // Read the progress first, as a dead letter is stored before the progress passes it.
    for (const { transport, settled } of await autocommit((connection) =>
      deliveries.all(connection),
    )) {
      undelivered.addSpans(settled.gaps().slice(1));
      for (let after: bigint | undefined = 0n; after !== undefined;) {
        const from: bigint = after;
        const page = await autocommit((connection) =>
          deadLetters.page(connection, transport, from),
        );
        page.forEach(({ seq }) => undelivered.add(seq, seq));
        after = page.at(-1)?.seq;
      }
    }
    return undelivered;
  }

  /**
   * Runs a delivery that the application has asked for. It stays out of the caller's transaction,
   * whose rollback would undo what a transport has stored but not the progress.
   */
  async runOnDemand<T>(work: () => Promise<T>): Promise<T> {
    const delivery = this.ambientTransactions().outside(work);
    this.running.add(delivery);
    return delivery.finally(() => this.running.delete(delivery));
  }

  /** Waits for on-demand deliveries, which need the data source to release their leases. */
  async idle(): Promise<void> {
    await Promise.allSettled(this.running);
  }
}
