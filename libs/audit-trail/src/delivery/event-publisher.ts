import { Injectable, Logger, type OnModuleInit } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import { outsideMutex } from '../transactions/connection-mutex.js';
import { reasonOf } from '../errors/reason.js';
import { CommittedEntries } from '../recording/committed-entries.js';
import { AmbientTransactions } from '../discovery/ambient-transactions.js';
import { AuditEntryRecorded } from './events.js';
import { instancesDeclaring } from '../discovery/optional-providers.js';

interface EventBus {
  publish(event: object): unknown;
  registerSagas(): void;
}

/** Publishes on the application's `EventBus`, if it has one. */
@Injectable()
export class EventPublisher implements OnModuleInit {
  private bus?: EventBus;
  private ambient?: AmbientTransactions;

  constructor(
    private readonly discovery: DiscoveryService,
    private readonly committed: CommittedEntries,
  ) {}

  onModuleInit(): void {
    this.bus = instancesDeclaring<EventBus>(this.discovery, ['publish', 'registerSagas']).at(-1);
    this.ambient = new AmbientTransactions(this.discovery);
    if (this.bus) this.committed.listen((entry) => this.publish(new AuditEntryRecorded(entry)));
  }

  /**
   * Publishes outside the current write. A handler's queries then wait for the connection's mutex,
   * and do not join the transaction that has ended but is still in the async context.
   */
  publish(event: object): void {
    const { bus, ambient } = this;
    if (!bus || !ambient) return;
    const publishing = outsideMutex(() => ambient.outside(async () => await bus.publish(event)));
    publishing.catch((error: unknown) =>
      new Logger('AuditTrail').error(
        `${event.constructor.name} could not be published: ${reasonOf(error)}`,
      ),
    );
  }
}
