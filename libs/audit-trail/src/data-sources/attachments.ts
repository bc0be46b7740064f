import { AsyncResource } from 'node:async_hooks';
import {
  Injectable,
  Logger,
  type BeforeApplicationShutdown,
  type OnApplicationBootstrap,
  type OnApplicationShutdown,
  type OnModuleInit,
} from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { getDataSourceToken } from '@nestjs/typeorm';
import type { DataSource } from 'typeorm';
import { closeTransports } from '../delivery/transports.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { AuditedDataSource } from './audited-data-source.js';
import { unknownTypesWarning } from './unknown-entity-types.js';
import { Attachment } from './attachment.js';
import { checkOptionTargets } from './option-targets.js';
import { DataSourceRegistry } from './registry.js';
import { configuredDataSources } from './settings.js';
import { SharedServices } from './shared-services.js';
import { UnattachedWrites } from './unattached-writes.js';

const DEFAULT_NAME = 'default';

/** Attaches an application's data sources, and takes them through Nest's boot and shutdown. */
@Injectable()
export class Attachments
  implements OnModuleInit, OnApplicationBootstrap, BeforeApplicationShutdown, OnApplicationShutdown
{
  private readonly open = new Set<Attachment>();
  private readonly opening = new Set<Attachment>();
  private readonly warned = new Set<string>();
  /** Timers inherit the async context. That of a request would lend its actor and its transaction. */
  private readonly bootContext = new AsyncResource('AuditTrail');
  private phase: 'booting' | 'running' | 'stopping' = 'booting';
  private unnamed = 0;

  constructor(
    private readonly shared: SharedServices,
    private readonly registry: DataSourceRegistry,
    private readonly unattachedWrites: UnattachedWrites,
    private readonly moduleRef: ModuleRef,
  ) {}

  /**
   * Attaches the data sources of the options that can be found by now. It is first called while
   * providers are built, so that no `onModuleInit` can write unrecorded.
   */
  async attachConfigured(find: (name?: string) => DataSource | undefined): Promise<void> {
    try {
      for (const [position, wanted] of configuredDataSources(this.shared.settings).entries()) {
        if ([...this.open].some((each) => each.position === position)) continue;
        const dataSource = typeof wanted === 'object' ? wanted : find(wanted);
        const name = typeof wanted === 'string' ? wanted : undefined;
        if (dataSource) await this.add(dataSource, name, position);
      }
      this.unattachedWrites.watch();
    } catch (error) {
      this.onApplicationShutdown();
      this.unattachedWrites.onApplicationShutdown();
      throw error;
    }
  }

  async attach(dataSource: DataSource, name?: string): Promise<Attachment> {
    if (this.phase === 'stopping') {
      throw new AuditTrailError('No data source can be attached: the application shuts down.');
    }
    const attachment = await this.add(dataSource, name);
    try {
      if (this.phase === 'running') await this.start(attachment);
      if (!this.open.has(attachment))
        throw new AuditTrailError('The data source was closed while it was being attached.');
    } catch (error) {
      attachment.close();
      throw error;
    }
    return attachment;
  }

  async onModuleInit(): Promise<void> {
    await this.attachConfigured((name) => this.lookUp(name));
    for (const attachment of this.open) await attachment.refresh();
    this.unattachedWrites.warnOfProviders();
  }

  async onApplicationBootstrap(): Promise<void> {
    this.phase = 'running';
    // One that is still being attached starts by itself.
    const ready = [...this.open].filter((each) => !this.opening.has(each));
    for (const attachment of ready) await this.start(attachment);
  }

  /** While the data sources are still open. */
  async beforeApplicationShutdown(): Promise<void> {
    this.phase = 'stopping';
    await Promise.all([...this.open].map((each) => each.beforeShutdown()));
    await closeTransports(this.shared.application.transportsToClose());
  }

  onApplicationShutdown(): void {
    for (const attachment of this.open) attachment.close();
  }

  private async add(dataSource: DataSource, given?: string, position?: number) {
    const name = given ?? this.nameFor(dataSource, position);
    const attachment: Attachment = new Attachment(dataSource, { name, position }, this.shared, {
      check: () => position !== undefined && this.checkConfigured(),
      warn: (message) => this.warnOnce(message),
      checkLog: (audited) => this.checkLog(audited),
      onClosed: () => {
        this.open.delete(attachment);
        this.registry.remove(attachment);
      },
    });
    this.registry.add(attachment);
    this.open.add(attachment);
    this.opening.add(attachment);
    try {
      await attachment.open();
      // The boot may have gone on in the meantime.
      await attachment.refresh();
    } catch (error) {
      attachment.close();
      throw error;
    } finally {
      this.opening.delete(attachment);
    }
    return attachment;
  }

  private async start(attachment: Attachment): Promise<void> {
    if (this.shared.isForOneCommand) return;
    await this.bootContext.runInAsyncScope(() => attachment.start());
  }

  /** The name that `TypeOrmModule` knows it by, if it has one. */
  private nameFor({ options }: DataSource, position?: number): string {
    const { name = position === 0 ? DEFAULT_NAME : undefined } = options as { name?: string };
    if (name && (position !== undefined || !this.registry.find(name))) return name;
    return `unnamed-${++this.unnamed}`;
  }

  /** An entity in the options may belong to any of them, so all must be known. */
  private checkConfigured(): void {
    const dataSources = [...this.open]
      .filter(({ position }) => position !== undefined)
      .map(({ dataSource }) => dataSource)
      .filter(({ isInitialized }) => isInitialized);
    if (dataSources.length < configuredDataSources(this.shared.settings).length) return;
    checkOptionTargets(this.shared, dataSources, (message) => this.warnOnce(message));
  }

  /** Many data sources have the same entities, and one can be initialized several times. */
  private async checkLog(audited: AuditedDataSource): Promise<void> {
    const { settings } = this.shared;
    // A receiver stores other applications' entries in the first log, and nothing tells them apart.
    if (!settings.enabled || (settings.receiver && audited === this.registry.default?.audited))
      return;
    // A mere warning must not fail the boot, as it would for a role that may only insert.
    const warning = await unknownTypesWarning(audited, this.registry.all, settings).catch(
      () => undefined,
    );
    if (warning) this.warnOnce(warning);
  }

  private warnOnce(message: string): void {
    if (!this.warned.has(message)) new Logger('AuditTrail').warn(message);
    this.warned.add(message);
  }

  /** For a name that only `useFactory` gave, or a data source that no global module exports. */
  private lookUp(name?: string): DataSource {
    try {
      return this.moduleRef.get<DataSource>(getDataSourceToken(name), { strict: false });
    } catch (cause) {
      const which = name ? `named "${name}"` : 'without a name';
      const option = this.shared.settings.dataSources ? 'dataSources' : 'dataSource';
      throw new AuditTrailError(
        `AuditTrailModule finds no data source ${which}. Import TypeOrmModule.forRoot(), and if ` +
          `it has a "name", give the same as the option "${option}".`,
        { cause },
      );
    }
  }
}
