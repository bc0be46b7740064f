import { Injectable, Logger, type OnModuleInit } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import { outsideTurns } from '../capture/turns.js';
import { reasonOf } from '../entry/reason.js';
import { hasMethod } from '../options/settings.js';
import { CommittedEntries } from '../recording/committed-entries.js';
import { AuditEntryRecorded } from './events.js';

interface EventBus {
  publish(event: object): unknown;
}

/** Publishes on the application's `EventBus`, if it has one. */
@Injectable()
export class EventPublisher implements OnModuleInit {
  private bus?: EventBus;

  constructor(
    private readonly discovery: DiscoveryService,
    private readonly committed: CommittedEntries,
  ) {}

  /** The bus is known by its name and shape, so that @nestjs/cqrs need not be installed. */
  onModuleInit(): void {
    const provider = this.discovery
      .getProviders()
      .findLast(
        ({ name, instance }) => name === 'EventBus' && hasMethod(instance, 'registerSagas'),
      );
    this.bus = provider?.instance as EventBus | undefined;
    if (this.bus) this.committed.listen((entry) => this.publish(new AuditEntryRecorded(entry)));
  }

  /** A handler's own writes wait until the write that it hears of has let go of its connection. */
  publish(event: object): void {
    const publishing = outsideTurns(async () => await this.bus?.publish(event));
    publishing.catch((error: unknown) =>
      new Logger('AuditTrail').error(
        `${event.constructor.name} could not be published: ${reasonOf(error)}`,
      ),
    );
  }
}
