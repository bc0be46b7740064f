import { Inject, Injectable, Logger, type OnModuleInit } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import { setMaxListeners } from 'node:events';
import { Clock } from '../context/clock.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { reasonOf } from '../errors/reason.js';
import { checkOptions } from '../validation/checks.js';
import { markedProviders } from '../discovery/marked-providers.js';
import { hasMethod, SETTINGS, type Settings } from '../data-sources/settings.js';
import { SeqRangeSet } from '../store/seq-range-set.js';
import { Trail } from '../data-sources/registry.js';
import { AmbientTransactions } from '../discovery/ambient-transactions.js';
import { TRANSPORT, type AuditTransport } from './audit-transport.js';
import { withDeadline } from './deadline.js';
import { EventPublisher } from './event-publisher.js';
import { Relay } from './relay.js';
import { TRANSPORT_CHECKS } from './transport-options.js';

const CLOSE_TIMEOUT_MS = 2000;

/**
 * A relay for each transport: those listed in the options, then the providers. They are not
 * injected here, so that they in turn may inject the library's services.
 */
@Injectable()
export class Relays implements OnModuleInit {
  private readonly stopping = new AbortController();
  private readonly calls = new Set<Promise<unknown>>();
  private listed: AuditTransport[] = [];
  private settled?: Relay[];

  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly trail: Trail,
    private readonly clock: Clock,
    private readonly publisher: EventPublisher,
    private readonly discovery: DiscoveryService,
  ) {
    setMaxListeners(0, this.stopping.signal);
  }

  /** Looked up afresh until boot is over, as a test may flush without ever calling `init()`. */
  get all(): Relay[] {
    const { trail, clock, publisher } = this;
    const parts = {
      trail,
      clock,
      settings: this.settings.delivery,
      publish: (event: object) => publisher.publish(event),
      stopping: this.stopping.signal,
    };
    return this.settled ?? this.transports().map((transport) => new Relay(transport, parts));
  }

  list(transports: AuditTransport[]): void {
    this.listed = transports;
  }

  onModuleInit(): void {
    this.settled = this.all;
  }

  /** Makes the transports known to the database, and so to every process that purges. */
  async register(): Promise<void> {
    for (const relay of this.all) await relay.backlog();
  }

  /** The positions that some transport, of this application or another, has yet to receive. */
  async awaited(): Promise<SeqRangeSet> {
    await this.register();
    const { autocommit, deliveries, deadLetters } = this.trail.attached;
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
    const call = new AmbientTransactions(this.discovery).outside(work);
    this.calls.add(call);
    return call.finally(() => this.calls.delete(call));
  }

  /** Gives up on what is being sent. It stays in the log, for the next start or another process. */
  stop(): void {
    this.stopping.abort(new AuditTrailError('Delivery has stopped: the application shuts down.'));
  }

  async close(): Promise<void> {
    // They need the data source to give their leases back.
    await Promise.allSettled(this.calls);
    const closings = (this.settled ?? this.listed.map((transport) => ({ transport }))).map(
      ({ transport }) =>
        withDeadline(CLOSE_TIMEOUT_MS, undefined, async () => transport.close?.()).catch(
          (error: unknown) =>
            new Logger('AuditTrail').warn(
              `The transport "${transport.name}" did not close: ${reasonOf(error)}`,
            ),
        ),
    );
    await Promise.all(closings);
  }

  private transports(): AuditTransport[] {
    const providers = markedProviders(this.discovery, TRANSPORT)
      .filter(({ type }) => !this.settings.transports.includes(type))
      .flatMap((provider) => (provider.instance() as AuditTransport | undefined) ?? []);
    const transports = [...new Set([...this.listed, ...providers])];
    transports.forEach(checkTransport);

    const names = transports.map(({ name }) => name);
    const twice = names.find((name, index) => names.indexOf(name) < index);
    if (twice === undefined) return transports;
    throw new AuditTrailError(
      `Two transports are named "${twice}". Progress is stored by name, so give each its own "name".`,
    );
  }
}

function checkTransport(transport: AuditTransport): void {
  const { name = null, startAt, timeoutMs } = transport;
  const owner = `The transport ${transport.constructor.name}`;
  if (!hasMethod(transport, 'send')) throw new AuditTrailError(`${owner} has no method send().`);
  checkOptions(owner, { name, startAt, timeoutMs }, TRANSPORT_CHECKS);
}
