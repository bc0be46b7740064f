import { AsyncLocalStorage } from 'node:async_hooks';
import { Injectable, type ArgumentsHost } from '@nestjs/common';
import * as nestjsCls from 'nestjs-cls';
import { CLS_REQ, ClsService } from 'nestjs-cls';
import type { Actor } from '../entry/audit-entry.js';
import { idText } from './actor.js';
import {
  isWebSocket,
  rawOf,
  requestFactsOf,
  requestOf,
  type PlatformRequest,
  type RequestFacts,
} from './request.js';

/** What is known about a request, a message or a job. Omitted properties are resolved at each write. */
export interface Scope extends Partial<RequestFacts> {
  request?: PlatformRequest;
  /** The id that all entries of the request get, once it is known. */
  fixedRequestId?: string;
  actor?: Actor | null;
  impersonator?: Actor | null | Promise<Actor | null>;
  tenantId?: string | null;
  context: Record<string, unknown>;
}

type Store = Record<string | symbol, unknown>;

interface Switches {
  auditing: boolean;
  stamps: boolean;
}

const ALL_ON: Switches = { auditing: true, stamps: true };
const SCOPE = Symbol.for('nestjs-audit-trail:scope');
/** nestjs-cls 5.0 has no such export, and its guard and interceptor save no execution context. */
const { CLS_CTX } = nestjsCls as { CLS_CTX?: symbol };

// Applications share these storages: Node.js 20 never frees one, and each slows every promise down.
/** Separate from the nestjs-cls store, so that `cls.set()` inside `withoutAuditing` still reaches the request. */
const switchesByApplication = new AsyncLocalStorage<ReadonlyMap<Scopes, Switches> | undefined>();
/** Finds the scope on nestjs-cls versions without `CLS_CTX`. */
const entered = CLS_CTX ? undefined : new AsyncLocalStorage<Scope>();

/** Keeps the current scope in the nestjs-cls store, beside whatever the application has there. */
@Injectable()
export class Scopes {
  private readonly byRequest = new WeakMap<object, Scope>();

  constructor(private readonly cls: ClsService) {}

  get isAuditing(): boolean {
    return this.switches().auditing;
  }

  get isStamping(): boolean {
    return this.switches().stamps;
  }

  /** ClsGuard and ClsInterceptor begin with an empty store. The scope is then found by its request. */
  current(): Scope | undefined {
    const store = this.store();
    if (!store || store[SCOPE]) return store?.[SCOPE] as Scope | undefined;
    if (!CLS_CTX) return (store[SCOPE] = entered?.getStore());
    const host = store[CLS_CTX] as ArgumentsHost | undefined;
    const request = (store[CLS_REQ] as PlatformRequest | undefined) ?? (host && requestOf(host));
    return request && this.scopeOf(request);
  }

  /** The current request, as Fastify's wrapped request once that is available. */
  currentRequest(): PlatformRequest | undefined {
    const request = this.current()?.request;
    return request && this.scopeOf(request).request;
  }

  /**
   * The nestjs-cls id, or else the request's own. A request keeps the first id that it is given:
   * ClsGuard may make another for each GraphQL field, and ClsInterceptor's does not reach guards
   * or field resolvers.
   */
  requestId(): string | null {
    const clsId = idText(this.cls.getId());
    const request = this.current()?.request;
    if (!request) return clsId ?? null;
    const scope = this.scopeOf(request);
    const id = scope.fixedRequestId ?? clsId ?? scope.requestId;
    if (!isWebSocket(request)) scope.fixedRequestId = id;
    return id ?? null;
  }

  /** Keeps the nestjs-cls id for the request's later writes, which may run outside the nestjs-cls context. */
  keepClsId(): void {
    if (this.cls.getId() !== undefined) this.requestId();
  }

  /** The current scope, or a new one if the application has an active nestjs-cls context. */
  currentOrNew(): Scope | undefined {
    const store = this.store();
    return this.current() ?? (store && (store[SCOPE] = { context: {} }));
  }

  run<T>(scope: Scope, work: () => T): T {
    return this.cls.runWith({ ...this.store(), [SCOPE]: scope }, work);
  }

  /** Runs work in a request's scope, entering it unless it is the current one. */
  runInRequest<T>(request: PlatformRequest, work: () => T): T {
    const scope = this.scopeOf(request);
    if (this.currentRequest() === scope.request) return work();
    return this.enter(scope, { [CLS_REQ]: scope.request }, work);
  }

  runInMessage<T>(work: () => T): T {
    return this.enter({ context: {} }, {}, work);
  }

  without<T>(what: keyof Switches, work: () => T): T {
    const all = new Map(switchesByApplication.getStore());
    return switchesByApplication.run(all.set(this, { ...this.switches(), [what]: false }), work);
  }

  /** Returns a function that runs work in the current nestjs-cls context, from any other context. */
  bookmark(): <T>(work: () => T) => T {
    const store = this.store() ?? {};
    return (work) => this.cls.runWith(store, work);
  }

  /** Enters a scope without inheriting the current one, or another request's tenant and id. */
  private enter<T>(scope: Scope, values: Store, work: () => T): T {
    const store = this.current()?.request ? undefined : this.store();
    const inStore = () => this.cls.runWith({ ...store, ...values, [SCOPE]: scope }, work);
    const run = () => (entered ? entered.run(scope, inStore) : inStore());
    return switchesByApplication.getStore() ? switchesByApplication.run(undefined, run) : run();
  }

  private switches(): Switches {
    return switchesByApplication.getStore()?.get(this) ?? ALL_ON;
  }

  private scopeOf(request: PlatformRequest): Scope {
    const key = rawOf(request);
    let scope = this.byRequest.get(key);
    if (!scope)
      this.byRequest.set(key, (scope = { request, ...requestFactsOf(request), context: {} }));
    if (request !== key) scope.request = request;
    return scope;
  }

  private store(): Store | undefined {
    return this.cls.get<Store | undefined>();
  }
}
