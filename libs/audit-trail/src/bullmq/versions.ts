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
    ? { ...rest, ...optionsIn(url), ...(rest.tls && { tls: rest.tls }) }
    : connection;
}

/** An orderly QUIT would wait behind the unsent jobs, and reconnect for as long as Redis is away. */
export async function closeAtOnce(queue: Queue): Promise<void> {
  const isClientShared = hasMethod(queue.opts.connection, 'disconnect');
  if (IS_VERSION_5 && !isClientShared) {
    // Its own close() and disconnect() first wait for a connection. The client is all that it holds.
    return (queue as unknown as QueueOfVersion5).connection._client?.disconnect();
  }
  if (!IS_VERSION_5) await queue.getBackend().close(true);
  await queue.close();
}

/** Reads a URL as ioredis does. */
function optionsIn(url: string): object {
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
