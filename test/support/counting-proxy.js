import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/**
 * A proxy on loopback to the server at `url`, which counts round trips in any protocol. One begins
 * when a client sends first, or sends after the server has answered. So a request of several
 * packets counts once, and so do several requests that are sent without waiting for an answer.
 *
 * `latencyMs` is added to each round trip, in whole milliseconds.
 *
 * @example
 * const proxy = await countingProxy(options.url);
 * // … connect to proxy.url …
 * const roundTrips = await proxy.count(() => repository.save(product));
 * await proxy.close();
 */
export async function countingProxy(url, { latencyMs = 0 } = {}) {
  const { hostname, port, protocol } = new URL(url);
  const serverPort = Number(port) || (protocol.startsWith('postgres') ? 5432 : 3306);
  // Timers of one duration fire in the order in which they were set.
  const afterLatency = latencyMs ? (send) => setTimeout(send, latencyMs) : (send) => send();
  const sockets = new Set();
  let roundTrips = 0;

  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: hostname, port: serverPort, noDelay: true });
    let isAnswered = true;
    client.on('data', (bytes) => {
      if (isAnswered) roundTrips++;
      isAnswered = false;
      afterLatency(() => upstream.write(bytes));
    });
    upstream.on('data', (bytes) => {
      isAnswered = true;
      client.write(bytes);
    });
    client.on('close', () => afterLatency(() => upstream.end()));
    upstream.on('close', () => client.end());
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      // An error closes its socket, which ends the other one.
      socket.on('error', () => undefined).on('close', () => sockets.delete(socket));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    url: Object.assign(new URL(url), { host: `127.0.0.1:${server.address().port}` }).href,
    /** The round trips that all connections make while `work` runs. */
    async count(work) {
      const before = roundTrips;
      await work();
      return roundTrips - before;
    },
    async close() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), 'close');
    },
  };
}
