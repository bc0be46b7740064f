import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { pipeline, type Readable } from 'node:stream';
import { Logger } from '@nestjs/common';
import { setHeaders, type Response } from './platform.js';

/**
 * Sends a stream with backpressure, and destroys it if the client disconnects. Returns once sending
 * has begun: a later error must not reach Nest, which would end the response as if it were
 * complete.
 */
export async function download(
  response: Response,
  stream: Readable,
  headers: Record<string, string>,
): Promise<void> {
  // Up to the first bytes, a failure can still be an ordinary error response.
  await once(stream, 'readable');
  const raw = response.raw ?? (response as unknown as ServerResponse);
  if (raw.destroyed) return void stream.destroy();

  stream.once('error', (error) => {
    if (raw.destroyed) return;
    new Logger('AuditTrail').error(`An export was cut off: ${error.message}`, error.stack);
    abortResponse(raw);
  });
  setHeaders(response, headers);
  // Fastify's own sending keeps the headers and hooks of its plugins.
  if (response.raw) response.send(stream);
  else pipeline(stream, raw, () => undefined);
}

/** HTTP/1.0, which proxies still use, has no final chunk. Only a TCP reset signals a failure. */
function abortResponse(response: ServerResponse): void {
  try {
    if (response.req.httpVersion === '1.0') response.socket?.resetAndDestroy();
  } catch {
    // TLS and Unix sockets cannot be reset.
  }
  response.destroy(new Error('The export failed.'));
}
