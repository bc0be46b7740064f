import type { EventEmitter } from 'node:events';
import { Injectable } from '@nestjs/common';
import { HttpAdapterHost, type AbstractHttpAdapter } from '@nestjs/core';
import { rawOf, type PlatformRequest } from './request.js';
import { Scopes } from './scopes.js';

type Handler = (request: PlatformRequest, response: unknown, next: () => void) => void;

interface FastifyHooks {
  addHook(name: 'onRequest', hook: Handler): void;
}

/** Opens each request's scope ahead of the application's middleware, on every path and prefix. */
@Injectable()
export class ScopeMiddleware {
  private readonly boundStreams = new WeakSet<object>();

  constructor(
    private readonly adapterHost: HttpAdapterHost,
    private readonly scopes: Scopes,
  ) {}

  /** Mounts before the middleware that `main.ts` passes to `app.use()`. */
  mountFirst(): void {
    onAdapter(this.adapterHost, (adapter) => {
      if (adapter.getType() === 'fastify') return this.mountFirstOnFastify(adapter);
      if (isExpress4(adapter)) return this.mountBeforeFirstUse(adapter);
      adapter.use(this.open);
    });
  }

  /** Mounts after the middleware of `main.ts`, which may lose the async context. On Fastify, the hook also gets the wrapped request. */
  mountAgain(): void {
    const { httpAdapter } = this.adapterHost;
    if (httpAdapter.getType() === 'fastify') {
      httpAdapter.getInstance<FastifyHooks>().addHook('onRequest', this.open);
    } else {
      httpAdapter.use(this.open);
    }
  }

  private mountFirstOnFastify(adapter: AbstractHttpAdapter): void {
    try {
      adapter.use(this.open);
    } catch {
      // Fastify rejects middleware until middie is registered. Middie's hook then runs after this one.
      adapter.getInstance<FastifyHooks>().addHook('onRequest', this.open);
    }
  }

  /** Express 4 fixes its query parser and routing settings at the first `use()`, so mount only then. */
  private mountBeforeFirstUse(adapter: AbstractHttpAdapter): void {
    const use = adapter.use.bind(adapter);
    adapter.use = (...parameters: unknown[]): unknown => {
      adapter.use = use;
      use(this.open);
      return use(...parameters);
    };
  }

  private readonly open: Handler = (request, _response, next) => {
    this.bindEventsToScope(request);
    this.scopes.runInRequest(request, next);
  };

  /** Body events fire in the socket's async context, so a body parser's callback would lose the scope. */
  private bindEventsToScope(request: PlatformRequest): void {
    const stream = rawOf(request) as EventEmitter;
    if (this.boundStreams.has(stream)) return;
    this.boundStreams.add(stream);
    const emit = stream.emit.bind(stream);
    stream.emit = (...event) => this.scopes.runInRequest(request, () => emit(...event));
  }
}

/** NestFactory has set the adapter before it builds providers. A testing module sets it afterwards. */
function onAdapter(host: HttpAdapterHost, listener: (adapter: AbstractHttpAdapter) => void): void {
  const notify = () => void (host.httpAdapter && listener(host.httpAdapter));
  if (host.init$) return void host.init$.subscribe(notify);
  // Nest 10 and the first releases of Nest 11 have no `init$`.
  if (host.httpAdapter) return notify();
  Object.defineProperty(host, 'httpAdapter', {
    configurable: true,
    set(adapter: AbstractHttpAdapter) {
      Reflect.deleteProperty(host, 'httpAdapter');
      host.httpAdapter = adapter;
      notify();
    },
  });
}

function isExpress4(adapter: AbstractHttpAdapter): boolean {
  return 'lazyrouter' in Object(adapter.getInstance());
}
