import { Injectable } from '@nestjs/common';
import type { DataSource } from 'typeorm';
import { Attachments } from '../data-sources/attachments.js';
import {
  DataSourceRegistry,
  namesOf,
  type RegisteredDataSource,
} from '../data-sources/registry.js';
import { DataSourceSelector } from '../data-sources/selector.js';
import { SharedServices } from '../data-sources/shared-services.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { Catalog } from '../policy/catalog.js';
import { checkOptions, hasMethod, mustBeText, show } from '../validation/checks.js';
import { AuditCapture } from './audit-capture.js';
import { AuditDelivery } from './audit-delivery.js';
import { AuditExporter } from './audit-exporter.js';
import { AuditIntegrity } from './audit-integrity.js';
import { AuditLogger } from './audit-logger.js';
import { AuditReader } from './audit-reader.js';
import { AuditRetention } from './audit-retention.js';
import { AuditReverter } from './audit-reverter.js';

/** The services for the log of one data source. */
export interface AuditServices {
  readonly reader: AuditReader;
  readonly logger: AuditLogger;
  readonly reverter: AuditReverter;
  readonly exporter: AuditExporter;
  readonly integrity: AuditIntegrity;
  readonly retention: AuditRetention;
  readonly delivery: AuditDelivery;
  readonly capture: AuditCapture;
}

/** The audited data sources, each of which has a log of its own. */
@Injectable()
export class AuditDataSources {
  private readonly services = new WeakMap<RegisteredDataSource, AuditServices>();

  /** @internal */
  constructor(
    private readonly registry: DataSourceRegistry,
    private readonly attachments: Attachments,
    private readonly shared: SharedServices,
  ) {}

  /** The configured data sources' names in their order, then those of the attached ones. */
  names(): string[] {
    return this.registry.all.map(({ name }) => name);
  }

  /** The services for this data source's log. They never turn to another one. */
  get(dataSource: string | DataSource): AuditServices {
    const source = this.registry.find(dataSource);
    if (source) return this.servicesOf(source);
    const { all } = this.registry;
    const which = isDataSource(dataSource)
      ? 'This data source is not'
      : `No data source ${show(dataSource)} is`;
    const known = all.length > 0 ? `There are: ${namesOf(all)}.` : 'There are none.';
    throw new AuditTrailError(`${which} audited. ${known}`);
  }

  /**
   * Audits a data source that was initialized at run time, with the module's options, until it is
   * destroyed. If it is refused, it stays open and unaudited.
   */
  async attach(dataSource: DataSource, options: { name?: string } = {}): Promise<AuditServices> {
    if (!isDataSource(dataSource)) {
      throw new AuditTrailError(
        `AuditDataSources.attach() takes a DataSource, but got ${show(dataSource)}.`,
      );
    }
    checkOptions('AuditDataSources.attach()', options, { name: mustBeText(255) });
    // TypeORM sets `isInitialized` before it has read the entities. Only 1.x tells that it is still at it.
    const isInitializing = Reflect.get(dataSource, 'isInitializing') === true;
    if (!dataSource.isInitialized || isInitializing || dataSource.entityMetadatas.length === 0) {
      throw new AuditTrailError(
        'AuditDataSources.attach() takes an initialized data source with entities. Await its ' +
          'initialize() first.',
      );
    }
    return this.servicesOf(await this.attachments.attach(dataSource, options.name));
  }

  /** @internal The names from the module's options, in their order. */
  configuredNames(): string[] {
    return this.registry.all.flatMap(({ name, position }) => (position === undefined ? [] : name));
  }

  /** @internal */
  hasEntity(name: string, entityType: string): boolean {
    return this.registry.find(name)?.audited?.catalog.subjectOf(entityType) !== undefined;
  }

  /** @internal What is audited in each of these data sources, as far as they are connected. */
  catalogsOf(names: string[]): Catalog[] {
    return names.flatMap((name) => this.registry.find(name)?.audited?.catalog ?? []);
  }

  private servicesOf(source: RegisteredDataSource): AuditServices {
    const known = this.services.get(source);
    if (known) return known;

    const { settings, attributor, scopes, clock } = this.shared;
    const selector = new DataSourceSelector(this.registry, source);
    const services = Object.freeze({
      reader: new AuditReader(selector, attributor),
      logger: new AuditLogger(settings, selector, scopes),
      reverter: new AuditReverter(settings, selector, scopes),
      exporter: new AuditExporter(selector),
      integrity: new AuditIntegrity(selector),
      retention: new AuditRetention(selector),
      delivery: new AuditDelivery(selector, clock),
      capture: new AuditCapture(settings, selector),
    });
    this.services.set(source, services);
    return services;
  }
}

function isDataSource(value: unknown): value is DataSource {
  return hasMethod(value, 'createQueryRunner');
}
