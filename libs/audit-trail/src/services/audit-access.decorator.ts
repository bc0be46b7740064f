import {
  applyDecorators,
  Inject,
  Injectable,
  SetMetadata,
  UseInterceptors,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
  type OnModuleInit,
} from '@nestjs/common';
import { DiscoveryService, MetadataScanner, Reflector } from '@nestjs/core';
import { concatMap, type Observable } from 'rxjs';
import type { DataSource, EntityTarget, ObjectLiteral } from 'typeorm';
import { Scopes } from '../context/scopes.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import {
  checkOptions,
  mustBeEntityTarget,
  mustBeFunction,
  mustBeInteger,
  mustBeText,
} from '../validation/checks.js';
import { SETTINGS, type Settings } from '../data-sources/settings.js';
import { AuditLogger, type EntityReference } from './audit-logger.js';
import { dtosIn, entitiesIn, isEmptyPage } from './read-results.js';
import { DataSourceSelector } from '../data-sources/selector.js';
import { AuditDataSources } from './audit-data-sources.js';

/** The options of `@AuditAccess()`. */
export interface AuditAccessOptions {
  /** The entity that was read, if the handler returns DTOs or plain objects with its id. */
  entity?: EntityTarget<ObjectLiteral>;
  /** The route parameter or GraphQL argument with the id, if the result has none. Needs `entity`. */
  param?: string;
  /** With a database for each tenant: gives the request's data source, or its name. */
  dataSource?: (context: ExecutionContext) => string | DataSource | Promise<string | DataSource>;
  /**
   * For a page that polls: an actor gets one entry for a row in this time. Readers without an actor
   * get one each time. The default, 0, records every read.
   */
  cooldownMs?: number;
}

const ACCESS = Symbol.for('nestjs-audit-trail:access');
const MAX_COOLDOWN_MS = 366 * 24 * 60 * 60 * 1000;

/**
 * Records an `access` entry for each entity that a route or a resolver returns. The response
 * waits for the entries, so that nothing is shown unrecorded.
 */
export function AuditAccess(options: AuditAccessOptions = {}): MethodDecorator & ClassDecorator {
  checkOptions('@AuditAccess()', options, {
    entity: mustBeEntityTarget,
    param: mustBeText(255),
    dataSource: mustBeFunction,
    cooldownMs: mustBeInteger(0, MAX_COOLDOWN_MS),
  });
  if (options.param && !options.entity) {
    throw new AuditTrailError('@AuditAccess(): "param" needs "entity" to say whose id it holds.');
  }
  return applyDecorators(
    refuseProperty,
    SetMetadata(ACCESS, options),
    UseInterceptors(AccessInterceptor),
  );
}

/** Refuses `@AuditAccess()` on a plain method, around which Nest runs no interceptors. */
@Injectable()
export class AccessPlacementCheck implements OnModuleInit {
  constructor(
    private readonly discovery: DiscoveryService,
    private readonly scanner: MetadataScanner,
  ) {}

  onModuleInit(): void {
    for (const { metatype } of [
      ...this.discovery.getControllers(),
      ...this.discovery.getProviders(),
    ]) {
      const methods = (metatype?.prototype ?? null) as Record<string, object>;
      for (const name of this.scanner.getAllMethodNames(methods)) {
        // `@AuditAccess()` sets two metadata keys. A route or resolver decorator adds at least one
        // more.
        const keys = Reflect.getOwnMetadataKeys(methods[name] as object);
        if (keys.includes(ACCESS) && keys.length <= 2) throw misplaced(metatype?.name, name);
      }
    }
  }
}

function refuseProperty(target: object, property?: string | symbol, method?: PropertyDescriptor) {
  if (property !== undefined && !method?.value) throw misplaced(target.constructor.name, property);
}

function misplaced(owner: string | undefined, member: string | symbol): AuditTrailError {
  return new AuditTrailError(
    `@AuditAccess() stands on ${owner}.${String(member)}, which is not a route or a resolver. ` +
      'Move it to one, or call AuditLogger.access().',
  );
}

@Injectable()
class AccessInterceptor implements NestInterceptor {
  private readonly handled = new WeakSet<ExecutionContext>();

  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly reflector: Reflector,
    private readonly logger: AuditLogger,
    private readonly scopes: Scopes,
    private readonly sources: DataSourceSelector,
    private readonly dataSources: AuditDataSources,
  ) {}

  intercept(host: ExecutionContext, next: CallHandler): Observable<unknown> {
    // The decorator may be on both the controller and the route.
    if (this.handled.has(host)) return next.handle();
    this.handled.add(host);

    const resume = this.scopes.bookmark();
    return next.handle().pipe(
      concatMap(async (result: unknown) => {
        await resume(() => this.record(host, result));
        return result;
      }),
    );
  }

  private async record(host: ExecutionContext, result: unknown): Promise<void> {
    if (!this.settings.enabled || !this.sources.isAnyConnected) return;
    const places = [host.getHandler(), host.getClass()];
    const options = this.reflector.getAllAndOverride<AuditAccessOptions>(ACCESS, places);
    const logger = options.dataSource
      ? this.dataSources.get(await options.dataSource(host)).logger
      : this.logger;
    const entities = this.entitiesRead(host, options, result);
    const { cooldownMs } = options;
    await (cooldownMs ? logger.accessWithCooldown(entities, cooldownMs) : logger.access(entities));
  }

  private entitiesRead(
    host: ExecutionContext,
    { entity: type, param }: AuditAccessOptions,
    result: unknown,
  ): EntityReference[] {
    if (type && param) return [{ type, id: argumentsOf(host)[param] }];

    if (type) {
      const metadata = this.sources.firstWith(type).catalog.subjectOf(type)?.metadata;
      const hasId = (dto: object) => !metadata || metadata.hasId(dto);
      return dtosIn(result, hasId).map((id) => ({ type, id }));
    }
    const entities = entitiesIn(result, (value) =>
      this.sources.hasEntity(value.constructor ?? Object),
    );
    if (entities.length > 0 || isEmptyPage(result ?? [])) return entities;
    throw new AuditTrailError(
      `@AuditAccess() on ${host.getClass().name}.${host.getHandler().name} finds no entity in the ` +
        'result. Say what it stands for with @AuditAccess({ entity, param? }).',
    );
  }
}

function argumentsOf(host: ExecutionContext): Record<string, unknown> {
  return host.getType<string>() === 'graphql'
    ? host.getArgByIndex(1)
    : host.switchToHttp().getRequest<{ params: Record<string, unknown> }>().params;
}
