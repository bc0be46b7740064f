import {
  Inject,
  Injectable,
  Logger,
  Optional,
  type BeforeApplicationShutdown,
  type OnApplicationBootstrap,
} from '@nestjs/common';
import { ONE_COMMAND } from './cli/tokens.js';
import { Clock } from './context/clock.js';
import { SETTINGS, type Settings } from './options/settings.js';
import { Purger } from './retention/purger.js';
import { Trail } from './trail.js';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;

/** Seals and purges on a schedule. Its timers keep no process alive, and it stops at shutdown. */
@Injectable()
export class Background implements OnApplicationBootstrap, BeforeApplicationShutdown {
  private readonly stopping = new AbortController();
  private readonly timers: NodeJS.Timeout[] = [];
  private readonly running = new Map<string, Promise<void>>();

  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly trail: Trail,
    private readonly clock: Clock,
    private readonly purger: Purger,
    @Optional() @Inject(ONE_COMMAND) private readonly isForOneCommand?: boolean,
  ) {}

  onApplicationBootstrap(): void {
    // A command that only reads, or is a dry run, must delete and send nothing.
    if (this.isForOneCommand) return;
    const { keyring, retentionDays } = this.settings;
    const { signal } = this.stopping;
    if (keyring?.sealIntervalMs) {
      this.every(keyring.sealIntervalMs, 'Sealing', async () =>
        this.trail.attached.sealer?.seal(signal),
      );
    }
    if (retentionDays !== undefined) {
      const before = () => new Date(this.clock.now().getTime() - retentionDays * DAY);
      // Also at once, for processes that never live for an hour.
      this.every(HOUR, 'Purging', () => this.purger.purge({ before: before() }, signal))();
    }
  }

  async beforeApplicationShutdown(): Promise<void> {
    this.stopping.abort();
    this.timers.forEach((timer) => clearInterval(timer));
    await Promise.all(this.running.values());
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
      const reason = error instanceof Error ? error.message : String(error);
      new Logger('AuditTrail').error(
        `${name} the audit trail failed, and will be tried again: ${reason}`,
      );
    }
  }
}
