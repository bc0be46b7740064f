import {
  Inject,
  Injectable,
  Logger,
  type BeforeApplicationShutdown,
  type OnApplicationShutdown,
  type OnModuleInit,
} from '@nestjs/common';
import { DiscoveryService, ModuleRef } from '@nestjs/core';
import { getDataSourceToken } from '@nestjs/typeorm';
import { DataSource } from 'typeorm';
import { Assembler } from './audited-data-source.js';
import { asMigration } from '../capture/statements/migrating.js';
import { checkTables } from '../capture/statements/obstacles.js';
import { Patches } from '../capture/typeorm/patch.js';
import { withRunner } from '../database/runners.js';
import { install } from '../capture/typeorm/install.js';
import { dialectOf } from '../database/dialect-of.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { checkHooks, listenerProviders } from '../lifecycle/listeners/registrations.js';
import { SETTINGS, type Settings } from './settings.js';
import { auditableOptionsOf } from '../policy/auditable.decorator.js';
import { DeferredEntries } from '../recording/deferred-entries.js';
import { Trail, type Attachment } from './registry.js';
import { ensureTables } from '../store/migrations.js';

/** Attaches the trail to its data source at boot, and takes it off at shutdown. */
@Injectable()
export class Installer implements OnModuleInit, BeforeApplicationShutdown, OnApplicationShutdown {
  private readonly patches = new Patches();
  private readonly warned = new Set<string>();
  private dataSource?: DataSource;
  private uninstall?: () => void;
  private signature?: string;

  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly trail: Trail,
    private readonly assembler: Assembler,
    private readonly deferred: DeferredEntries,
    private readonly moduleRef: ModuleRef,
    private readonly discovery: DiscoveryService,
  ) {}

  /** Called while providers are built, so that no `onModuleInit` can write unrecorded. */
  async adopt(dataSource: DataSource): Promise<void> {
    // Refuses an unsupported driver now, even if the data source connects later.
    dialectOf(dataSource);
    this.dataSource = dataSource;
    // A data source may be initialized by hand, or anew; tests often drop it and synchronize.
    this.patches.wrap(dataSource, 'initialize', async (_, proceed) => {
      // TypeORM refuses this call, and the data source stays in use.
      if (dataSource.isInitialized) return proceed();
      this.detach();
      await proceed();
      await this.attach(dataSource).catch(async (error: unknown) => {
        // Left open, it would take writes that nobody records.
        await dataSource.destroy();
        throw error;
      });
      return dataSource;
    });
    this.patches.wrap(dataSource, 'synchronize', async (_, proceed) => {
      await proceed();
      await withRunner(dataSource, undefined, (runner) =>
        ensureTables(runner, this.settings.tablePrefix, { create: true }),
      );
      await this.trail.attachment?.sealer?.start();
    });
    this.patches.wrap(dataSource, 'destroy', async (_, proceed) => {
      await this.deferred.close();
      await proceed().finally(() => this.deferred.abandon());
    });
    this.patches.wrap(dataSource, 'runMigrations', (_, proceed) => asMigration(proceed));
    this.patches.wrap(dataSource, 'undoLastMigration', (_, proceed) => asMigration(proceed));
    try {
      if (dataSource.isInitialized) await this.attach(dataSource);
    } catch (error) {
      this.onApplicationShutdown();
      throw error;
    }
  }

  async onModuleInit(): Promise<void> {
    checkHooks(listenerProviders(this.discovery));
    if (!this.dataSource) await this.adopt(this.lookUpDataSource());
    // What a factory builds, and which hooks an instance has, is known only now.
    else if (this.trail.attachment && this.signature !== this.assembler.signature) {
      await this.attach(this.dataSource);
    }
    this.warnOfOtherDataSources();
  }

  /** While the data source is still open. */
  async beforeApplicationShutdown(): Promise<void> {
    await this.trail.attachment?.lifecycle.listeners.idle();
    await this.deferred.close();
  }

  onApplicationShutdown(): void {
    this.deferred.abandon();
    this.patches.undo();
    this.detach();
  }

  private async attach(dataSource: DataSource): Promise<void> {
    const { enabled, tablePrefix, keyring, receiver, transports } = this.settings;
    const attachment = this.assembler.assemble(dataSource);
    const { dialect, catalog, lifecycle, capture } = attachment;
    this.signature = this.assembler.signature;

    await withRunner(dataSource, undefined, async (runner) => {
      const create = dataSource.options.synchronize === true;
      await dialect.prepare(runner);
      const isUsed = enabled || keyring || receiver || transports.length > 0;
      if (isUsed || lifecycle.needsCounters || create)
        await ensureTables(runner, tablePrefix, { create });
      const captured = catalog.schema.tables.filter((table) =>
        enabled ? table.affectsCaptured : table.affectsLifecycle,
      );
      this.warnOnce(await checkTables(dialect, dialect.connectionOf(runner), captured));
      this.detach();
      this.uninstall = install(capture, runner);
      if (lifecycle.subscriber) dataSource.subscribers.push(lifecycle.subscriber);
      this.trail.attachment = attachment;
    });
    if (enabled) this.warnOnce(attachment.catalog.warnings);
    await this.startSigning(attachment);
  }

  /** A data source can be attached several times in one boot. */
  private warnOnce(warnings: string[]): void {
    for (const warning of warnings) {
      if (!this.warned.has(warning)) new Logger('AuditTrail').warn(warning);
      this.warned.add(warning);
    }
  }

  private async startSigning({ sealer, seals }: Attachment): Promise<void> {
    await sealer?.start();
    if (sealer || !this.settings.enabled || !(await seals.anySigned())) return;
    new Logger('AuditTrail').warn(
      'This log is signed, but the option "integrity" is not set. New entries will not verify.',
    );
  }

  private detach(): void {
    const { dataSource, lifecycle } = this.trail.attachment ?? {};
    const index = dataSource?.subscribers.findIndex((each) => each === lifecycle?.subscriber) ?? -1;
    if (index >= 0) dataSource?.subscribers.splice(index, 1);
    this.uninstall?.();
    this.uninstall = undefined;
    this.trail.attachment = undefined;
  }

  /** For a name that only `useFactory` gave, or a data source that no global module exports. */
  private lookUpDataSource(): DataSource {
    const name = this.settings.dataSource as string | undefined;
    try {
      return this.moduleRef.get<DataSource>(getDataSourceToken(name), { strict: false });
    } catch (cause) {
      const which = name ? `named "${name}"` : 'without a name';
      throw new AuditTrailError(
        `AuditTrailModule finds no data source ${which}. Import TypeOrmModule.forRoot(), and if ` +
          'it has a "name", give the same as the option "dataSource".',
        { cause },
      );
    }
  }

  private warnOfOtherDataSources(): void {
    const instances = this.discovery.getProviders().map(({ instance }): unknown => instance);
    const unaudited = instances
      .filter((instance) => instance instanceof DataSource)
      .flatMap(({ entityMetadatas }) => entityMetadatas)
      .filter(({ target }) => auditableOptionsOf(target).length > 0)
      .filter(
        ({ target }) => this.dataSource?.isInitialized && !this.dataSource.hasMetadata(target),
      );
    if (unaudited.length === 0) return;
    const names = [...new Set(unaudited.map(({ name }) => name))].join(', ');
    new Logger('AuditTrail').warn(
      `Marked @Auditable(), but in a data source that is not audited: ${names}.`,
    );
  }
}
