import type { IncomingMessage, ServerResponse } from 'node:http';

/** What the requests of Express and Fastify have in common. */
export interface Request<Param extends string = never> extends Pick<
  IncomingMessage,
  'headers' | 'method'
> {
  url: string;
  /** With its port, and by the platform's trust-proxy setting. */
  host?: string;
  params: Record<Param, string>;
  body?: unknown;
}

/** What their responses have in common. */
export interface Response {
  /** Fastify's reply has Node's own response here. That of Express is one itself. */
  raw?: ServerResponse;
  status(code: number): unknown;
  header(name: string, value: string): unknown;
  send(body?: unknown): unknown;
}

export function setHeaders(response: Response, headers: Record<string, string>): void {
  for (const [name, value] of Object.entries(headers)) response.header(name, value);
}

/** The path, and the query with its question mark. */
export function partsOf(url: string): [path: string, search: string] {
  const end = url.includes('?') ? url.indexOf('?') : url.length;
  return [url.slice(0, end), url.slice(end)];
}
