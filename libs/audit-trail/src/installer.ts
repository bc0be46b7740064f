import {
  Inject,
  Injectable,
  Logger,
  type OnApplicationShutdown,
  type OnModuleInit,
} from '@nestjs/common';
import { DiscoveryService, ModuleRef } from '@nestjs/core';
import { getDataSourceToken } from '@nestjs/typeorm';
import { DataSource } from 'typeorm';
import { Capture } from './capture/capture.js';
import { Patches } from './capture/patch.js';
import { withRunner } from './capture/runners.js';
import { install } from './capture/seam.js';
import { dialectOf } from './dialects/dialect-of.js';
import { AuditTrailError } from './entry/audit-trail.error.js';
import { SETTINGS, type Settings } from './options/settings.js';
import { auditableOptionsOf } from './recording/auditable.decorator.js';
import { Catalog } from './recording/catalog.js';
import { Recorder } from './recording/recorder.js';
import { Secrets } from './recording/secrets.js';
import { Trail } from './recording/trail.js';
import { EntryStore } from './store/entry-store.js';
import { ensureTables } from './store/migrations.js';

/** Attaches the trail to its data source at boot, and takes it off at shutdown. */
@Injectable()
export class Installer implements OnModuleInit, OnApplicationShutdown {
  private readonly patches = new Patches();
  private dataSource?: DataSource;
  private uninstall?: () => void;

  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly trail: Trail,
    private readonly recorder: Recorder,
    private readonly secrets: Secrets,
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
    });
    try {
      if (dataSource.isInitialized) await this.attach(dataSource);
    } catch (error) {
      this.patches.undo();
      throw error;
    }
  }

  async onModuleInit(): Promise<void> {
    if (!this.dataSource) await this.adopt(this.lookUpDataSource());
    this.warnOfOtherDataSources();
  }

  onApplicationShutdown(): void {
    this.patches.undo();
    this.detach();
  }

  private async attach(dataSource: DataSource): Promise<void> {
    const { enabled, tablePrefix } = this.settings;
    const dialect = dialectOf(dataSource);
    const catalog = new Catalog(dataSource, dialect.zone, this.settings, this.secrets);
    const store = new EntryStore(dataSource, dialect, tablePrefix);
    const observer = () => this.recorder.observer();
    const capture = enabled
      ? new Capture(dataSource, catalog.schema, dialect, observer)
      : undefined;

    await withRunner(dataSource, undefined, async (runner) => {
      const create = dataSource.options.synchronize === true;
      if (capture) await dialect.prepare(runner);
      if (capture || create) await ensureTables(runner, tablePrefix, { create });
      this.uninstall = capture && install(capture, runner);
      this.trail.attachment = { dataSource, catalog, store, capture };
    });
  }

  private detach(): void {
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
