import { randomUUID } from 'node:crypto';
import type { ArgumentsHost } from '@nestjs/common';

/** What Express and Fastify requests have in common. */
export interface PlatformRequest {
  /** Fastify's wrapped request has Node's request here. */
  raw?: PlatformRequest;
  headers?: Record<string, unknown>;
  /** Both platforms work this out by their trust-proxy setting. */
  ip?: string;
  user?: { tenantId?: unknown; impersonator?: unknown };
  tenantId?: unknown;
}

export interface RequestFacts {
  requestId: string;
  ipAddress: string | null;
  userAgent: string | null;
}

const REQUEST_ID = /^[\w.:=/+-]{1,128}$/;
const MAX_USER_AGENT = 512;
const MAX_ADDRESS = 64;

/** Call this when the request arrives: the IP address is unavailable once the client disconnects. */
export function requestFactsOf({ headers = {}, ip }: PlatformRequest): RequestFacts {
  const { 'x-request-id': id, 'user-agent': agent } = headers;
  return {
    requestId: typeof id === 'string' && REQUEST_ID.test(id) ? id : randomUUID(),
    ipAddress: ip?.replace(/^::ffff:(?=[\d.]+$)/, '').slice(0, MAX_ADDRESS) ?? null,
    userAgent: typeof agent === 'string' ? agent.slice(0, MAX_USER_AGENT) : null,
  };
}

/** Node's own request, which stays the same however the platform wraps it. */
export function rawOf(request: PlatformRequest): PlatformRequest {
  return request.raw ?? request;
}

/** GraphQL over a WebSocket gives all operations of a connection one object as their request. */
export function isWebSocket({ headers }: PlatformRequest): boolean {
  return !headers || /^websocket$/i.test(headers.upgrade as string);
}

/** On Fastify, a middleware puts things on the raw request and a guard on the wrapped one. */
export function attachedTo<K extends 'user' | 'tenantId'>(
  request: PlatformRequest | undefined,
  name: K,
): PlatformRequest[K] | undefined {
  return request?.[name] ?? request?.raw?.[name];
}

/** The HTTP request behind a route handler or a GraphQL resolver. */
export function requestOf(host: ArgumentsHost): PlatformRequest | undefined {
  const type = host.getType<string>();
  if (type === 'http') return host.switchToHttp().getRequest<PlatformRequest>();
  if (type !== 'graphql') return undefined;
  const context = host.getArgByIndex<
    { req?: PlatformRequest; request?: PlatformRequest } | undefined
  >(2);
  return context?.req ?? context?.request;
}
