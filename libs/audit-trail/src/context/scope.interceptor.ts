import {
  Injectable,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import type { HttpAdapterHost } from '@nestjs/core';
import { Observable } from 'rxjs';
import { requestOf, type PlatformRequest } from './request.js';
import { Scopes } from './scopes.js';

interface FastifyHooks {
  addHook(
    name: 'onRequest',
    hook: (request: PlatformRequest, reply: unknown, next: () => void) => void,
  ): void;
}

/**
 * Gives every handler a scope. It leads a request back into its own after a middleware has lost
 * the async context, as upload parsers do, and starts a fresh one for each message.
 */
@Injectable()
export class ScopeInterceptor implements NestInterceptor {
  constructor(private readonly scopes: Scopes) {}

  intercept(host: ExecutionContext, next: CallHandler): Observable<unknown> {
    const request = requestOf(host);
    if (request ? this.scopes.isInRequest(request) : host.getType<string>() === 'graphql') {
      return next.handle();
    }
    return new Observable((subscriber) => {
      const handle = () => next.handle().subscribe(subscriber);
      return this.scopes.withAuditing(true, () =>
        request
          ? this.scopes.runInRequest(request, handle)
          : this.scopes.run({ context: {} }, handle),
      );
    });
  }
}

/** Opens each request's scope ahead of the application's middleware, on every path and prefix. */
export function openRequestScopes({ httpAdapter }: HttpAdapterHost, scopes: Scopes): void {
  const open = (request: PlatformRequest, _response: unknown, next: () => void) =>
    scopes.withAuditing(true, () => scopes.runInRequest(request, next));
  if (httpAdapter.getType() === 'fastify') {
    httpAdapter.getInstance<FastifyHooks>().addHook('onRequest', open);
  } else {
    httpAdapter.use(open);
  }
}
