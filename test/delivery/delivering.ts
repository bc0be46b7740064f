import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { AuditDelivery, AuditReceiver, AuditTransportError } from 'nestjs-audit-trail';
import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import { onTestFinished, vi } from 'vitest';
import { sharedLog, signing } from '../integrity/signed-log.js';
import { captureLog } from '../support/log.js';

export const SECRET = 'shared between sender and receiver';
export const MANUAL = { intervalMs: 0 };
export const EAGER = { intervalMs: 10, minBackoffMs: 10, maxBackoffMs: 40 };

export const idsOf = (entries) => entries.map(({ id }) => id);
export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 10 });

/** Boots applications on one database. They deliver only when flushed, unless `delivery` is given. */
export async function senders(database, entities) {
  const boot = await sharedLog(database, entities);
  const log = captureLog();
  return async (audit, setup) => {
    const app = await boot({ delivery: MANUAL, ...audit }, setup);
    const delivery = app.nest.get(AuditDelivery);
    return { ...app, log, delivery, status: async () => (await delivery.status())[0] };
  };
}

export const sender = async (database, audit, setup) => (await senders(database))(audit, setup);

/** An application with a database and keys of its own, which takes entries. */
export async function receiver(database, options, entities) {
  const boot = await sharedLog(database, entities);
  const app = await boot({ integrity: signing, receiver: { secret: SECRET, ...options } });
  const service = app.nest.get(AuditReceiver);
  return {
    ...app,
    accept: (body, signature) => service.accept(body, signature),
    entries: () => app.reader.query().allTenants().oldestFirst().getMany(),
  };
}

/** Refuses for good each batch that holds an entry with one of the `refused` ids. */
export class PickyTransport extends InMemoryTransport {
  refused = [];

  async send(entries) {
    if (entries.some(({ id }) => this.refused.includes(id)))
      throw new AuditTransportError('not to my taste', { permanent: true });
    return super.send(entries);
  }
}

/** Takes a batch, and answers only when it is let go. */
export class StuckTransport extends InMemoryTransport {
  calls = [];

  send(entries, { signal }) {
    return new Promise((resolve) =>
      this.calls.push({ signal, letGo: () => resolve(super.send(entries)) }),
    );
  }
}

/** A server on loopback. `answer` gives a status or `[status, headers, text]`; nothing leaves it open. */
export async function httpServer(answer = () => 200) {
  const requests = [];
  const server = createServer(async (incoming, response) => {
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    const { method, url, headers, socket } = incoming;
    const request = { method, url, headers, socket, body, entries: () => JSON.parse(body).entries };
    requests.push(request);
    const [status, sent, text] = [await handle.answer(request)].flat();
    if (status) response.writeHead(status, sent).end(text);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => (server.closeAllConnections(), new Promise((done) => server.close(done)));
  onTestFinished(close);
  const handle = {
    server,
    url: `http://127.0.0.1:${server.address().port}`,
    requests,
    answer,
    close,
  };
  return handle;
}
