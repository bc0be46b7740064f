import { Injectable, Logger, type OnApplicationShutdown } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import { DataSource, type EntityMetadata, type EntityTarget, type ObjectLiteral } from 'typeorm';
import { isMigrating } from '../capture/statements/migrating.js';
import { watchUncaptured } from '../capture/typeorm/install.js';
import { auditableOptionsOf } from '../policy/auditable.decorator.js';
import { DataSourceRegistry } from './registry.js';
import { SharedServices } from './shared-services.js';
import { auditsAll, listedEntities } from '../policy/policy-settings.js';

/** Warns of audited entities in data sources that are not attached: at boot, and at a first write. */
@Injectable()
export class UnattachedWrites implements OnApplicationShutdown {
  private readonly warned = new WeakSet<EntityMetadata>();
  private unwatch?: () => void;

  constructor(
    private readonly shared: SharedServices,
    private readonly registry: DataSourceRegistry,
    private readonly discovery: DiscoveryService,
  ) {}

  warnOfProviders(): void {
    const attached = this.registry.all.map(({ dataSource }) => dataSource);
    if (!attached.every(({ isInitialized }) => isInitialized)) return;
    const unaudited = this.discovery
      .getProviders()
      .map(({ instance }): unknown => instance)
      .filter((instance) => instance instanceof DataSource)
      .flatMap(({ entityMetadatas }) => entityMetadatas)
      .filter(({ target }) => auditableOptionsOf(target).length > 0)
      .filter(({ target }) => !attached.some((dataSource) => dataSource.hasMetadata(target)));
    if (unaudited.length === 0) return;
    const names = [...new Set(unaudited.map(({ name }) => name))].join(', ');
    new Logger('AuditTrail').warn(
      `Marked @Auditable(), but in a data source that is not audited: ${names}.`,
    );
  }

  onApplicationShutdown(): void {
    this.unwatch?.();
  }

  watch(): void {
    if (!this.shared.settings.enabled) return;
    this.unwatch ??= watchUncaptured((dataSource, entity) => this.onWrite(dataSource, entity));
  }

  private onWrite(dataSource: DataSource, entity: EntityMetadata): void {
    if (this.warned.has(entity) || !this.shared.scopes.isAuditing || isMigrating()) return;
    if (!this.isAudited(dataSource, entity)) return;
    this.warned.add(entity);
    new Logger('AuditTrail').warn(
      `A write to ${entity.name} is not recorded, as it went through a data source that is not ` +
        'attached. List the data source in the option "dataSources", or give it to ' +
        'AuditDataSources.attach(). This is said once for each data source and entity.',
    );
  }

  private isAudited(dataSource: DataSource, entity: EntityMetadata): boolean {
    const { settings } = this.shared;
    const { ignoredEntities, dataSources } = settings;
    const { target, ownerColumns, inverseColumns } = entity;
    if (entity.isJunction) {
      return [...ownerColumns, ...inverseColumns].some(
        ({ referencedColumn: key }) => key && this.isAudited(dataSource, key.entityMetadata),
      );
    }
    const isIt = (other: EntityTarget<ObjectLiteral>) =>
      dataSource.hasMetadata(other) && dataSource.getMetadata(other) === entity;
    const decorators = auditableOptionsOf(target);
    const listed = listedEntities(settings).filter((item) => isIt(item.target));
    const enabled = [...decorators, ...listed].findLast(
      (each) => each.enabled !== undefined,
    )?.enabled;
    if (ignoredEntities.some(isIt) || enabled === false) return false;
    if (decorators.length + listed.length > 0) return true;
    // 'all' means the entities of the audited data sources. With `dataSources`, more may be to come.
    return (
      auditsAll(settings) &&
      (dataSources !== undefined ||
        this.registry.all.some((each) => each.dataSource.hasMetadata(target)))
    );
  }
}
