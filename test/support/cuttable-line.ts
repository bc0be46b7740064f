import { once } from 'node:events';
import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { connectTo } from './brokers.js';

/** A way to a server that a test can cut and mend. */
export async function cuttableLine(url) {
  const sockets = new Set();
  let packetsLeft = Infinity;
  const line = {
    isCut: false,
    connections: () => sockets.size,
    cut() {
      line.isCut = true;
      sockets.forEach((socket) => socket.destroy());
    },
    /** Lets this many packets pass, in either direction, and is cut in place of the next. */
    cutAfter: (packets) => void (packetsLeft = packets),
    mend() {
      line.isCut = false;
      packetsLeft = Infinity;
    },
  };
  const server = createServer((near) => {
    if (line.isCut) return near.destroy();
    const far = connectTo(url);
    sockets.add(near);
    const end = () => (sockets.delete(near), near.destroy(), far.destroy());
    for (const socket of [near, far]) socket.on('error', end).on('close', end);
    const pass = (from, to) =>
      from.setNoDelay().on('data', (packet) => (packetsLeft-- > 0 ? to.write(packet) : line.cut()));
    pass(near, far);
    pass(far, near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void (line.cut(), server.close()));
  const through = Object.assign(new URL(url), { host: `127.0.0.1:${server.address().port}` });
  return Object.assign(line, { url: through.href });
}
