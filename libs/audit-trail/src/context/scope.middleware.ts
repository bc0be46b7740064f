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
  private readonly followed = new WeakSet<object>();

  constructor(
    private readonly adapterHost: HttpAdapterHost,
    private readonly scopes: Scopes,
  ) {}

  /** Ahead of what `main.ts` gives to `app.use()`. */
  mountFirst(): void {
    onAdapter(this.adapterHost, (adapter) => {
      if (adapter.getType() === 'fastify') return this.mountFirstOnFastify(adapter);
      if (isExpress4(adapter)) return this.mountBeforeFirstUse(adapter);
      adapter.use(this.open);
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

  private mountFirstOnFastify(adapter: AbstractHttpAdapter): void {
    try {
      adapter.use(this.open);
    } catch {
      // Fastify takes no middleware without middie. If that comes later, so does its hook.
      adapter.getInstance<FastifyHooks>().addHook('onRequest', this.open);
    }
  }

  /** Express 4 fixes its query parser and routing settings at the first `use()`, so ours must wait. */
  private mountBeforeFirstUse(adapter: AbstractHttpAdapter): void {
    const use = adapter.use.bind(adapter);
    adapter.use = (...parameters: unknown[]): unknown => {
      adapter.use = use;
      use(this.open);
      return use(...parameters);
    };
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
