import {
  Inject,
  Injectable,
  Logger,
  Optional,
  type BeforeApplicationShutdown,
  type OnApplicationBootstrap,
} from '@nestjs/common';
import { ONE_COMMAND } from './cli-tokens.js';
import { Clock } from '../context/clock.js';
import { Relays } from '../delivery/relays.js';
import { reasonOf } from '../errors/reason.js';
import { SETTINGS, type Settings } from './settings.js';
import { Purger } from '../retention/purger.js';
import { Trail } from './registry.js';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;

/** Seals, delivers and purges on a schedule. Its timers keep no process alive, and it stops at shutdown. */
@Injectable()
export class MaintenanceScheduler implements OnApplicationBootstrap, BeforeApplicationShutdown {
  private readonly stopping = new AbortController();
  private readonly timers: NodeJS.Timeout[] = [];
  private readonly running = new Map<string, Promise<void>>();

  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly trail: Trail,
    private readonly clock: Clock,
    private readonly purger: Purger,
    private readonly relays: Relays,
    @Optional() @Inject(ONE_COMMAND) private readonly isForOneCommand?: boolean,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    // A command that only reads, or is a dry run, must delete and send nothing.
    if (this.isForOneCommand) return;
    const { keyring, delivery, retentionDays } = this.settings;
    const { signal } = this.stopping;
    if (keyring?.sealIntervalMs) {
      this.every(keyring.sealIntervalMs, 'Sealing the audit trail', async () =>
        this.trail.attached.sealer?.seal(signal),
      );
    }
    if (this.trail.attachment?.dataSource.isInitialized) await this.relays.register();
    for (const relay of delivery.intervalMs ? this.relays.all : []) {
      this.every(delivery.intervalMs, `Delivery to "${relay.transport.name}"`, () => relay.poll());
    }
    if (retentionDays !== undefined) {
      const before = () => new Date(this.clock.now().getTime() - retentionDays * DAY);
      // Also at once, for processes that never live for an hour.
      this.every(HOUR, 'Purging the audit trail', () =>
        this.purger.purge({ before: before() }, signal),
      )();
    }
  }

  async beforeApplicationShutdown(): Promise<void> {
    this.stopping.abort();
    this.relays.stop();
    this.timers.forEach((timer) => clearInterval(timer));
    await Promise.all(this.running.values());
    await this.relays.close();
  }

  private every(interval: number, name: string, work: () => Promise<unknown>): () => void {
    const tick = () => {
      if (this.running.has(name)) return;
      this.running.set(
        name,
        this.attempt(name, work).finally(() => this.running.delete(name)),
      );
    };
    this.timers.push(setInterval(tick, interval).unref());
    return tick;
  }

  private async attempt(name: string, work: () => Promise<unknown>): Promise<void> {
    if (!this.trail.attachment?.dataSource.isInitialized) return;
    try {
      await work();
    } catch (error) {
      if (this.stopping.signal.aborted) return;
      new Logger('AuditTrail').error(`${name} failed, and will be tried again: ${reasonOf(error)}`);
    }
  }
}
