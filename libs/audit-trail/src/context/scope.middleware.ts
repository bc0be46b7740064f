import type { EventEmitter } from 'node:events';
import { Injectable } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { rawOf, type PlatformRequest } from './request.js';
import { Scopes } from './scopes.js';

type Handler = (request: PlatformRequest, response: unknown, next: () => void) => void;

interface FastifyHooks {
  addHook(name: 'onRequest', hook: Handler): void;
}

/** Opens each request's scope ahead of the application's middleware, on every path and prefix. */
@Injectable()
export class ScopeMiddleware {
  private readonly followed = new WeakSet<object>();

  constructor(
    private readonly adapterHost: HttpAdapterHost,
    private readonly scopes: Scopes,
  ) {}

  /** Before `main.ts` can call `app.use()`. The first releases of Nest 11 have no `init$`. */
  mountFirst(): void {
    this.adapterHost.init$?.subscribe(() => {
      const { httpAdapter } = this.adapterHost;
      try {
        httpAdapter?.use(this.open);
      } catch (error) {
        // Fastify without middie takes no middleware, so there is none to be ahead of.
        if (httpAdapter.getType() !== 'fastify') throw error;
      }
    });
  }

  /** After those of `main.ts`, which may lose the context. Fastify's hook gets the wrapped request. */
  mountAgain(): void {
    const { httpAdapter } = this.adapterHost;
    if (httpAdapter.getType() === 'fastify') {
      httpAdapter.getInstance<FastifyHooks>().addHook('onRequest', this.open);
    } else {
      httpAdapter.use(this.open);
    }
  }

  private readonly open: Handler = (request, _response, next) => {
    this.followEvents(request);
    this.scopes.runInRequest(request, next);
  };

  /** A body's events come from the socket, so a parser that goes on from one would leave the scope. */
  private followEvents(request: PlatformRequest): void {
    const stream = rawOf(request) as EventEmitter;
    if (this.followed.has(stream)) return;
    this.followed.add(stream);
    const emit = stream.emit.bind(stream);
    stream.emit = (...event) => this.scopes.runInRequest(request, () => emit(...event));
  }
}
