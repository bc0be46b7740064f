import {
  applyDecorators,
  Injectable,
  SetMetadata,
  UseInterceptors,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { concatMap, type Observable } from 'rxjs';
import type { EntityTarget, ObjectLiteral } from 'typeorm';
import { Scopes } from '../context/scopes.js';
import { AuditTrailError } from '../entry/audit-trail.error.js';
import { checkOptions, text } from '../options/checks.js';
import { entityTarget } from '../options/settings.js';
import { AuditLogger, type EntityReference } from './audit-logger.js';
import { Trail } from './trail.js';

export interface AuditAccessOptions {
  /** The entity that was read, if the handler returns DTOs or plain objects with its id. */
  entity?: EntityTarget<ObjectLiteral>;
  /** The route parameter or GraphQL argument with the id, if the result has none. Needs `entity`. */
  param?: string;
}

const ACCESS = Symbol.for('nestjs-audit-trail:access');

/**
 * Records an `access` entry for each entity that a route or a resolver returns. The response
 * waits for the entries, so that nothing is shown unrecorded.
 */
export function AuditAccess(options: AuditAccessOptions = {}): MethodDecorator & ClassDecorator {
  checkOptions('@AuditAccess()', options, { entity: entityTarget, param: text(255) });
  if (options.param && !options.entity) {
    throw new AuditTrailError('@AuditAccess(): "param" needs "entity" to say whose id it holds.');
  }
  return applyDecorators(SetMetadata(ACCESS, options), UseInterceptors(AccessInterceptor));
}

@Injectable()
class AccessInterceptor implements NestInterceptor {
  private readonly handled = new WeakSet<ExecutionContext>();

  constructor(
    private readonly reflector: Reflector,
    private readonly logger: AuditLogger,
    private readonly scopes: Scopes,
    private readonly trail: Trail,
  ) {}

  intercept(host: ExecutionContext, next: CallHandler): Observable<unknown> {
    // The decorator may stand on both the controller and the route.
    if (this.handled.has(host)) return next.handle();
    this.handled.add(host);

    const resume = this.scopes.bookmark();
    return next.handle().pipe(
      concatMap(async (result: unknown) => {
        await resume(() => this.logger.access(this.entitiesRead(host, result)));
        return result;
      }),
    );
  }

  private entitiesRead(host: ExecutionContext, result: unknown): EntityReference[] {
    const places = [host.getHandler(), host.getClass()];
    const { entity: type, param } = this.reflector.getAllAndOverride<AuditAccessOptions>(
      ACCESS,
      places,
    );
    if (!this.trail.attachment?.capture) return [];
    if (type && param) return [{ type, id: argumentsOf(host)[param] }];

    const items = [result ?? []].flat() as ObjectLiteral[];
    if (type) return items.map((id) => ({ type, id }));
    const entities = this.entitiesIn(result, 2);
    if (entities.length > 0 || items.length === 0 || items.some(hasEmptyList)) return entities;
    throw new AuditTrailError(
      `@AuditAccess() on ${host.getClass().name}.${host.getHandler().name} finds no entity in the ` +
        'result. Say what it stands for with @AuditAccess({ entity, param? }).',
    );
  }

  /** The result itself, its items, or those of a page such as `{ items, total }`. */
  private entitiesIn(value: unknown, depth: number): ObjectLiteral[] {
    if (typeof value !== 'object' || value === null) return [];
    if (this.trail.dataSource.hasMetadata(value.constructor ?? Object)) return [value];
    return depth > 0
      ? Object.values(value).flatMap((inner) => this.entitiesIn(inner, depth - 1))
      : [];
  }
}

/** An empty page is a proper result, with nothing in it to record. */
function hasEmptyList(item: unknown): boolean {
  return [item, ...Object.values(Object(item) as Record<string, unknown>)].some(
    (value) => Array.isArray(value) && value.length === 0,
  );
}

function argumentsOf(host: ExecutionContext): Record<string, unknown> {
  return host.getType<string>() === 'graphql'
    ? host.getArgByIndex(1)
    : host.switchToHttp().getRequest<{ params: Record<string, unknown> }>().params;
}
