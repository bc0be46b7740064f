// What differs between BullMQ 5 and 6.
import { Queue, type ConnectionOptions } from 'bullmq';
import { hasMethod } from '../validation/checks.js';

interface QueueOfVersion5 {
  connection: { _client?: { disconnect(): void } };
}

const IS_VERSION_5 = !hasMethod(Queue.prototype, 'getBackend');

/** Early releases of BullMQ 5 ignore `url`, and would send the entries to a Redis on localhost. */
export function connectionFor(connection: ConnectionOptions): ConnectionOptions {
  const { url, ...rest } = connection as { url?: string; tls?: object };
  return IS_VERSION_5 && url
    ? { ...rest, ...parseRedisUrl(url), ...(rest.tls && { tls: rest.tls }) }
    : connection;
}

/** Closes without QUIT, which would wait behind unsent jobs and reconnect while Redis is down. */
export async function forceClose(queue: Queue): Promise<void> {
  const isClientShared = hasMethod(queue.opts.connection, 'disconnect');
  if (IS_VERSION_5 && !isClientShared) {
    // The queue's close() and disconnect() wait for a connection. Its only resource is the client.
    return (queue as unknown as QueueOfVersion5).connection._client?.disconnect();
  }
  if (!IS_VERSION_5) await queue.getBackend().close(true);
  await queue.close();
}

/** Reads a URL as ioredis does. */
function parseRedisUrl(url: string): object {
  if (/^\/(?!\/)/.test(url)) return { path: url };
  const { protocol, hostname, port, username, password, pathname, searchParams } = new URL(
    url.replace(/^(?!rediss?:\/\/)(\/\/)?/i, 'redis://'),
  );
  const { family, ...query } = Object.fromEntries(searchParams);
  return {
    ...query,
    ...(family && { family: Number(family) }),
    ...(hostname && { host: hostname.replace(/^\[|\]$/g, '') }),
    ...(port && { port: Number(port) }),
    ...(username && { username: decodeURIComponent(username) }),
    ...(password && { password: decodeURIComponent(password) }),
    ...(pathname.length > 1 && { db: Number(pathname.slice(1)) }),
    ...(protocol === 'rediss:' && { tls: {} }),
  };
}
