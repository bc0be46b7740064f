import { Logger } from '@nestjs/common';
import { reasonOf } from '../errors/reason.js';
import { show } from '../validation/checks.js';
import type { AuditedDataSource } from './audited-data-source.js';
import type { RegisteredDataSource } from './registry.js';
import type { SharedServices } from './shared-services.js';
import { POLL_MS } from '../capture/triggers/drain/drain-scheduler.js';

type Job = (audited: AuditedDataSource) => Promise<unknown> | void;

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

/** Drains, seals, delivers and purges one data source's log on a schedule. Its timers keep no process alive. */
export class MaintenanceScheduler {
  private readonly timers: NodeJS.Timeout[] = [];
  private readonly running = new Map<string, Promise<void>>();

  constructor(
    private readonly source: RegisteredDataSource,
    private readonly shared: SharedServices,
    private readonly stopping: AbortSignal,
  ) {}

  async start(): Promise<void> {
    const { source, stopping } = this;
    const { settings, application, clock } = this.shared;
    const { keyring, delivery, retentionDays } = settings;
    if (source.dataSource.isInitialized) await source.audited?.relays.register();
    if (stopping.aborted) return;

    if (settings.capture === 'triggers' || source.audited?.triggers?.setup.hasJournal) {
      this.every(POLL_MS, 'Draining the journal', ({ triggers }) => triggers?.drains.poll());
      this.every(MINUTE, 'Checking the triggers', ({ triggers }) => triggers?.setup.checkAgain());
    }
    if (keyring?.sealIntervalMs) {
      this.every(keyring.sealIntervalMs, 'Sealing the audit trail', ({ sealer }) =>
        sealer?.seal(stopping),
      );
    }
    for (const transport of delivery.intervalMs ? application.transports() : []) {
      this.every(delivery.intervalMs, `Delivery to "${transport.name}"`, ({ relays }) =>
        relays.to(transport).poll(),
      );
    }
    if (retentionDays !== undefined) {
      const before = () => new Date(clock.now().getTime() - retentionDays * DAY);
      // Also at once, for processes that never live for an hour.
      this.every(HOUR, 'Purging the audit trail', ({ purger }) =>
        purger.purge({ before: before() }, stopping),
      )();
    }
  }

  async stop(): Promise<void> {
    this.timers.splice(0).forEach((timer) => clearInterval(timer));
    await Promise.all(this.running.values());
  }

  private every(interval: number, name: string, job: Job): () => void {
    const tick = () => {
      if (this.running.has(name)) return;
      this.running.set(
        name,
        this.attempt(name, job).finally(() => this.running.delete(name)),
      );
    };
    this.timers.push(setInterval(tick, interval).unref());
    return tick;
  }

  private async attempt(name: string, job: Job): Promise<void> {
    const { audited, dataSource, position } = this.source;
    if (!audited || !dataSource.isInitialized) return;
    try {
      await job(audited);
    } catch (error) {
      if (this.stopping.aborted) return;
      const where = position === 0 ? '' : ` in the data source ${show(this.source.name)}`;
      new Logger('AuditTrail').error(
        `${name} failed${where}, and will be tried again: ${reasonOf(error)}`,
      );
    }
  }
}
