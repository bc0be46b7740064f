import { setMaxListeners } from 'node:events';
import { Logger } from '@nestjs/common';
import type { DataSource } from 'typeorm';
import { asMigration } from '../capture/statements/migrating.js';
import { checkTables } from '../capture/statements/obstacles.js';
import { install } from '../capture/typeorm/install.js';
import { Patches } from '../capture/typeorm/patch.js';
import { dialectOf } from '../database/dialect-of.js';
import { withRunner } from '../database/runners.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { ensureTables } from '../store/migrations.js';
import { createAuditedDataSource, type AuditedDataSource } from './audited-data-source.js';
import { MaintenanceScheduler } from './maintenance-scheduler.js';
import type { RegisteredDataSource } from './registry.js';
import type { SharedServices } from './shared-services.js';
import { refuseTriggersElsewhere } from './trigger-objects.js';

interface AttachmentOwner {
  /** Runs each time the data source's entities are known. By throwing, it refuses them. */
  check(): void;
  warn(message: string): void;
  /** Runs once the application has booted and the data source is initialized. It never throws. */
  checkLog(audited: AuditedDataSource): Promise<void>;
  onClosed(): void;
}

/**
 * Follows one data source through its life: each time that it is initialized, its objects are built
 * anew and capture is installed. One that was attached at run time is let go when it is destroyed.
 */
export class Attachment implements RegisteredDataSource {
  readonly name: string;
  readonly position?: number;

  private readonly patches = new Patches();
  private readonly stopping = new AbortController();
  private readonly scheduler: MaintenanceScheduler;
  private isStarted = false;
  private installed?: { audited: AuditedDataSource; fingerprint: string; uninstall(): void };

  constructor(
    readonly dataSource: DataSource,
    { name, position }: Pick<RegisteredDataSource, 'name' | 'position'>,
    private readonly shared: SharedServices,
    private readonly owner: AttachmentOwner,
  ) {
    this.name = name;
    this.position = position;
    this.scheduler = new MaintenanceScheduler(this, shared, this.stopping.signal);
    setMaxListeners(0, this.stopping.signal);
  }

  get audited(): AuditedDataSource | undefined {
    return this.installed?.audited;
  }

  async open(): Promise<void> {
    // Refuses an unsupported driver now, even if the data source connects later.
    dialectOf(this.dataSource);
    refuseTriggersElsewhere(this.dataSource, this.shared.settings);
    this.followDataSource();
    if (this.dataSource.isInitialized) await this.install();
  }

  /** What a factory builds, and which hooks an instance has, is known only at the end of the boot. */
  async refresh(): Promise<void> {
    const { installed, shared } = this;
    if (installed && installed.fingerprint !== shared.application.fingerprint) await this.install();
  }

  /** The application has booted, and has had its chance to run migrations. */
  async start(): Promise<void> {
    this.isStarted = true;
    const setup = this.audited?.triggers?.setup;
    // Another data source on the same log may have synchronized since, and replaced the triggers.
    const isOneOfSeveral = (this.shared.settings.dataSources?.length ?? 0) > 1;
    if (isOneOfSeveral && setup?.isRecording && this.dataSource.isInitialized)
      await setup.prepare({ install: false });
    setup?.assertReady();
    if (this.audited && this.dataSource.isInitialized) await this.owner.checkLog(this.audited);
    return this.scheduler.start();
  }

  /** Finishes what needs the database, while the data source is still open. */
  async beforeShutdown(): Promise<void> {
    await this.stopBackgroundWork('the application shuts down');
    await this.audited?.lifecycle.listeners.idle();
    await this.audited?.pending.close();
  }

  /** Leaves the data source as it was before `open()`. */
  close(): void {
    this.stopping.abort();
    this.patches.undo();
    this.uninstall();
    this.owner.onClosed();
  }

  /** What has not been delivered stays in the log. */
  private async stopBackgroundWork(reason: string): Promise<void> {
    this.stopping.abort(new AuditTrailError(`Delivery has stopped: ${reason}.`));
    await this.scheduler.stop();
    await this.audited?.relays.idle();
  }

  /** A data source may be initialized by hand, or anew; tests often drop it and synchronize. */
  private followDataSource(): void {
    const { dataSource, patches } = this;
    patches.wrap(dataSource, 'initialize', async (_, proceed) => {
      // TypeORM refuses this call, and the data source stays in use.
      if (dataSource.isInitialized) return proceed();
      this.uninstall();
      await proceed();
      await this.install().catch(async (error: unknown) => {
        // Left open, it would take writes that nobody records.
        await dataSource.destroy();
        throw error;
      });
      return dataSource;
    });
    patches.wrap(dataSource, 'synchronize', async (_, proceed) => {
      await asMigration(proceed);
      await withRunner(dataSource, undefined, (runner) =>
        ensureTables(runner, this.shared.settings.tablePrefix, { create: true }),
      );
      await this.audited?.triggers?.setup.prepare({ install: true });
      await this.audited?.sealer?.start();
    });
    patches.wrap(dataSource, 'destroy', async (_, proceed) => {
      // One of the module's options stays attached, as it may be initialized again.
      const isAttachedAtRunTime = this.position === undefined;
      if (isAttachedAtRunTime) await this.stopBackgroundWork('the data source is being destroyed');
      const deferred = this.audited?.deferred;
      await this.audited?.pending.close();
      await proceed().finally(() => (isAttachedAtRunTime ? this.close() : deferred?.abandon()));
    });
    const migrating = async <T>(_: DataSource, proceed: () => Promise<T>) => {
      const result = await asMigration(proceed);
      await this.audited?.triggers?.setup.prepare({ install: false });
      return result;
    };
    patches.wrap(dataSource, 'runMigrations', migrating);
    patches.wrap(dataSource, 'undoLastMigration', migrating);
  }

  private async install(): Promise<void> {
    const { dataSource, shared, owner } = this;
    const { enabled, tablePrefix, keyring, receiver, transports } = shared.settings;
    owner.check();
    const audited = createAuditedDataSource(dataSource, shared, this.stopping.signal);
    const { fingerprint } = shared.application;
    const { dialect, catalog, lifecycle, capture, triggers } = audited;
    const create = dataSource.options.synchronize === true;

    await this.audited?.pending.close();
    await withRunner(dataSource, undefined, async (runner) => {
      await dialect.prepare(runner);
      const isUsed = enabled || keyring || receiver || transports.length > 0;
      if (isUsed || lifecycle.needsCounters || create) {
        await ensureTables(runner, tablePrefix, { create });
      }
      const captured = catalog.schema.tables.filter((table) =>
        enabled && !triggers?.setup.isChosen ? table.affectsCaptured : table.affectsLifecycle,
      );
      const warnings = await checkTables(dialect, dialect.connectionOf(runner), captured);
      [...warnings, ...(enabled ? catalog.warnings : [])].forEach((each) => owner.warn(each));

      this.uninstall();
      // The application may have shut down, or destroyed the data source, in the meantime.
      this.stopping.signal.throwIfAborted();
      this.installed = { audited, fingerprint, uninstall: install(capture, runner) };
      if (lifecycle.subscriber) dataSource.subscribers.push(lifecycle.subscriber);
    });
    await triggers?.setup.prepare({ install: create });
    if (this.isStarted) triggers?.setup.assertReady();
    await this.startSigning(audited);
    if (this.isStarted) await owner.checkLog(audited);
  }

  private async startSigning({ sealer, seals }: AuditedDataSource): Promise<void> {
    await sealer?.start();
    if (sealer || !this.shared.settings.enabled || !(await seals.anySigned())) return;
    new Logger('AuditTrail').warn(
      'This log is signed, but the option "integrity" is not set. New entries will not verify.',
    );
  }

  private uninstall(): void {
    if (!this.installed) return;
    const { deferred, lifecycle } = this.installed.audited;
    const { subscribers } = this.dataSource;
    const index = subscribers.findIndex((each) => each === lifecycle.subscriber);
    if (index >= 0) subscribers.splice(index, 1);
    deferred.abandon();
    this.installed.uninstall();
    this.installed = undefined;
  }
}
