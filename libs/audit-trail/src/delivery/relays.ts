import type { AmbientTransactions } from '../discovery/ambient-transactions.js';
import { SeqRangeSet } from '../store/seq-range-set.js';
import type { AuditTransport } from './audit-transport.js';
import { Relay, type RelayParts } from './relay.js';

/** A relay from one data source's log to each transport. */
export class Relays {
  private readonly calls = new Set<Promise<unknown>>();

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

  /** Makes the transports known to the database, and so to every process that purges. */
  async register(): Promise<void> {
    for (const relay of this.all) await relay.backlog();
  }

  /** The positions that some transport, of this application or another, has yet to receive. */
  async awaited(): Promise<SeqRangeSet> {
    await this.register();
    const { autocommit, deliveries, deadLetters } = this.parts.outbox;
    const awaited = new SeqRangeSet();
    // Progress is read first, as an entry is set aside before it is settled.
    for (const { transport, settled } of await autocommit((connection) =>
      deliveries.all(connection),
    )) {
      awaited.addSpans(settled.gaps().slice(1));
      for (let after: bigint | undefined = 0n; after !== undefined;) {
        const from: bigint = after;
        const page = await autocommit((connection) =>
          deadLetters.page(connection, transport, from),
        );
        page.forEach(({ seq }) => awaited.add(seq, seq));
        after = page.at(-1)?.seq;
      }
    }
    return awaited;
  }

  /**
   * Runs a delivery that the application has asked for. It stays out of the caller's transaction,
   * whose rollback would undo what a transport has stored but not the progress.
   */
  async onRequest<T>(work: () => Promise<T>): Promise<T> {
    const call = this.ambientTransactions().outside(work);
    this.calls.add(call);
    return call.finally(() => this.calls.delete(call));
  }

  /** Waits for the deliveries on request, which need the data source to give their leases back. */
  async idle(): Promise<void> {
    await Promise.allSettled(this.calls);
  }
}
