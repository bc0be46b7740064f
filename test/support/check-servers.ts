import { once } from 'node:events';
import { connectTo, nats, rabbitMq, redis } from './brokers.js';
import { servers } from './databases.js';

async function knock(url) {
  const socket = connectTo(url);
  await once(socket, 'connect');
  socket.destroy();
}

/** A server that was asked for and cannot be reached fails the run. */
export async function setup() {
  for (const { name, variable, run, url } of [...servers, ...redis, ...rabbitMq, ...nats]) {
    await (run?.('SELECT 1') ?? knock(url)).catch((cause) => {
      throw new Error(`${variable} is set, but ${name} cannot be reached: ${cause.message}`, {
        cause,
      });
    });
  }
}
