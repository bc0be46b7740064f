import { Inject, Injectable } from '@nestjs/common';
import { AuditContext } from '../context/audit-context.js';
import { Clock } from '../context/clock.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { readEntityType } from '../input/entity-types.js';
import type { Log } from '../input/filters.js';
import { keywordIn } from '../input/names.js';
import { AuditDataSources, type AuditServices } from '../services/audit-data-sources.js';
import { AuditExporter } from '../services/audit-exporter.js';
import { AuditIntegrity } from '../services/audit-integrity.js';
import { AuditReader } from '../services/audit-reader.js';
import { AuditReverter } from '../services/audit-reverter.js';
import { show } from '../validation/checks.js';
import { acrossTenants, type TenantServices } from './across-tenants.js';
import { HTTP_SETTINGS, type HttpSettings } from './options.js';
import type { Request } from './platform.js';
import { badParameter, HttpError } from './http-error.js';

type Services = TenantServices & Pick<AuditServices, 'exporter' | 'integrity'>;

export interface RouteServices extends Services {
  /** Whether the reader and the reverter cover all tenants. */
  allTenants: boolean;
  /** The data sources that the caller may use. */
  allowedNames: string[];
  /** The stored name of the entity that the request names. */
  entityType?: string;
  log: Log;
}

/** The parameters of a request that select its data source. */
interface Selection {
  dataSource?: string;
  entityType?: string;
}

type Names = [first: string, ...others: string[]];

const MAX_NAMES_SHOWN = 20;

/** Decides which data source and which tenants a request uses. All routes get their services here. */
@Injectable()
export class DataSourceAccess {
  constructor(
    @Inject(HTTP_SETTINGS) private readonly settings: HttpSettings,
    private readonly sources: AuditDataSources,
    private readonly reader: AuditReader,
    private readonly exporter: AuditExporter,
    private readonly reverter: AuditReverter,
    private readonly integrity: AuditIntegrity,
    private readonly context: AuditContext,
    private readonly clock: Clock,
  ) {}

  async select(request: Request, selection: Selection): Promise<RouteServices> {
    const [first, ...others] = await this.allowedNames(request);
    if (first === undefined) throw new HttpError(403, 'You may not use any data source.');
    const allowedNames: Names = [first, ...others];
    const allTenants = (await this.settings.allTenants?.(request)) === true;
    const entityType = await this.entityTypeOf(selection, allowedNames, allTenants);
    const name = this.nameFor({ ...selection, entityType }, allowedNames);
    const services = this.servicesOf(name, { entityType });
    const { reader, reverter } = allTenants ? acrossTenants(services, this.context) : services;
    const log: Log = {
      query: reader.query(),
      entryWithId: (id) => reader.get(id),
      catalogs: this.sources.catalogsOf([name]),
      now: new Date(this.clock.now()),
      origin: 'url',
    };
    return { ...services, reader, reverter, allTenants, allowedNames, entityType, log };
  }

  /** Looks only in the allowed data sources, so that an error lists no entity of the others. */
  private async entityTypeOf(selection: Selection, allowed: Names, allTenants: boolean) {
    if (selection.entityType === undefined) return undefined;
    const name = this.nameFor(selection, allowed);
    const others = selection.dataSource === undefined ? allowed : [];
    const own = this.sources.get(name).reader.query();
    return readEntityType(
      selection.entityType,
      this.sources.catalogsOf([name, ...others]),
      (type) => (allTenants ? own.allTenants() : own).entity(type).exists(),
    );
  }

  /**
   * Prefers the injected services, which an application may have overridden. They are not safe for
   * an entity that the default data source lacks: they would look for it in any tenant's.
   */
  private servicesOf(name: string, { entityType }: Selection): Services {
    const isInjected =
      name === this.sources.configuredNames()[0] &&
      (entityType === undefined || this.sources.hasEntity(name, entityType));
    if (!isInjected) return this.sources.get(name);
    const { reader, exporter, reverter, integrity } = this;
    return { reader, exporter, reverter, integrity };
  }

  private async allowedNames(request: Request): Promise<string[]> {
    const { dataSources } = this.settings;
    // A data source that is attached at run time usually belongs to one tenant.
    if (!dataSources) return this.sources.configuredNames();

    const names: unknown = await dataSources(request, this.sources.names());
    if (!Array.isArray(names)) {
      throw new AuditTrailError(
        `AuditHttpModule: "dataSources" must return an array of names, but returned ${show(names)}.`,
      );
    }
    // Read again, because the function may have attached the caller's data source.
    const attached = new Set(this.sources.names());
    return [...new Set(names as string[])].filter((name) => attached.has(name));
  }

  /** Follows the rule of the injected services, but among the allowed data sources only. */
  private nameFor({ dataSource, entityType }: Selection, allowed: Names): string {
    if (dataSource !== undefined) {
      const name = keywordIn(dataSource, allowed);
      if (name !== undefined) return name;
      // A forbidden name gets the same answer as an unknown one, so that names cannot be probed.
      throw badParameter('dataSource', `must be ${oneOf(allowed)}, but is ${show(dataSource)}.`);
    }
    const [first] = allowed;
    if (entityType === undefined || this.sources.hasEntity(first, entityType)) return first;

    const owners = allowed.filter((name) => this.sources.hasEntity(name, entityType));
    if (owners.length <= 1) return owners[0] ?? first;
    throw badParameter(
      'dataSource',
      `must be ${oneOf(owners)}, as each has the entity ${show(entityType)}.`,
    );
  }
}

function oneOf(names: string[]): string {
  const shown = names.slice(0, MAX_NAMES_SHOWN).map((name) => show(name));
  const more = names.length - shown.length;
  return `${names.length > 1 ? 'one of ' : ''}${shown.join(', ')}${more > 0 ? ` and ${more} more` : ''}`;
}
