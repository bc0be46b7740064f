import type { IncomingMessage, ServerResponse } from 'node:http';

/** What the requests of Express and Fastify have in common. */
export interface Request<Param extends string = never> extends Pick<
  IncomingMessage,
  'headers' | 'method' | 'socket'
> {
  url: string;
  params: Record<Param, string>;
  body?: unknown;
}

/** What the responses of Express and Fastify have in common. */
export interface Response {
  /** Fastify only: Node's response. An Express response is itself a `ServerResponse`. */
  raw?: ServerResponse;
  status(code: number): unknown;
  header(name: string, value: string): unknown;
  send(body?: unknown): unknown;
}

interface HostSources {
  /** Express only. */
  app?: { get?(setting: 'trust proxy fn'): (address: string | undefined, hop: number) => boolean };
  host?: string;
  hostname?: string;
}

/** The host that the client asked for, with its port, by the platform's trust-proxy setting. */
export function hostOf(request: Request & HostSources): string | undefined {
  const { app, headers, socket } = request;
  // Fastify 4 has no `host`, and keeps the port in `hostname`.
  if ('raw' in request) return request.host ?? request.hostname;
  // Express 4 drops the port from both `host` and `hostname`.
  const forwarded = headers['x-forwarded-host']?.toString().split(',')[0]?.trim();
  const isTrusted = forwarded && app?.get?.('trust proxy fn')(socket.remoteAddress, 0);
  return isTrusted ? forwarded : headers.host;
}

export function setHeaders(response: Response, headers: Record<string, string>): void {
  for (const [name, value] of Object.entries(headers)) response.header(name, value);
}

/** The path, and the query with its question mark. */
export function splitUrl(url: string): [path: string, search: string] {
  const end = url.includes('?') ? url.indexOf('?') : url.length;
  return [url.slice(0, end), url.slice(end)];
}
