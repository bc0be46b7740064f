import { once } from 'node:events';
import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { connectTo } from './brokers.js';

/** A way to a server that a test can cut and mend. */
export async function cuttableLine(url) {
  const sockets = new Set();
  const line = {
    isCut: false,
    connections: () => sockets.size,
    cut() {
      line.isCut = true;
      sockets.forEach((socket) => socket.destroy());
    },
    mend: () => void (line.isCut = false),
  };
  const server = createServer((near) => {
    if (line.isCut) return near.destroy();
    const far = connectTo(url);
    sockets.add(near);
    const end = () => (sockets.delete(near), near.destroy(), far.destroy());
    for (const socket of [near, far]) socket.on('error', end).on('close', end);
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void (line.cut(), server.close()));
  const through = Object.assign(new URL(url), { host: `127.0.0.1:${server.address().port}` });
  return Object.assign(line, { url: through.href });
}
