import { randomUUID } from 'node:crypto';
import { setTimeout as pause } from 'node:timers/promises';
import { Queue, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { BullMqTransport } from 'nestjs-audit-trail/bullmq';
import { describe, expect, it, onTestFinished } from 'vitest';
import { redis } from '../support/brokers.js';
import { cuttableLine } from '../support/cuttable-line.js';
import { SQLITE } from '../support/databases.js';
import { eventually, idsOf, receiver, SECRET, sender } from './delivering.js';

describe.each(redis)('BullMqTransport on $name', ({ url }) => {
  // The first releases of BullMQ 5 read no URL themselves.
  const { hostname: host, port } = new URL(url);
  const connection = { url, host, port: Number(port || 6379) };
  function newQueue(more) {
    const queue = new Queue(`audit-trail-test-${randomUUID()}`, {
      connection: { ...connection, ...more },
    });
    onTestFinished(() => queue.obliterate({ force: true }).then(() => queue.close()));
    return queue;
  }

  it('takes entries to a worker, which keeps them in another database where they verify', async () => {
    const [queue, central] = [newQueue(), await receiver(SQLITE)];
    const accept = ({ data }) => central.accept(data.body, data.signature);
    const worker = new Worker(queue.name, accept, { connection });
    onTestFinished(() => worker.close());

    const transport = new BullMqTransport({ queue: queue.name, connection, secret: SECRET });
    const app = await sender(SQLITE, { transports: [transport] });
    await app.write(12);
    await app.delivery.flush();
    const sent = await app.newEntries();
    await eventually(async () => expect(await central.entries()).toEqual(sent));
    expect(await central.integrity.verify()).toMatchObject({ ok: true, checked: 12 });
  });

  it("makes one job of an entry that is sent twice, with the entry's id and the hook's options", async () => {
    const queue = newQueue();
    const jobOptions = ({ entityId }) =>
      entityId === '1' ? { delay: 60_000, jobId: 'mine' } : { priority: 3 };
    const app = await sender(SQLITE, { transports: [new BullMqTransport({ queue, jobOptions })] });
    const ids = await app.write(2);
    await app.delivery.flush();
    await app.delivery.forget('bullmq');
    expect(await app.delivery.flush()).toEqual({ delivered: 3, pending: 0 });
    await app.nest.close();

    expect(await queue.getJobCounts('delayed', 'prioritized')).toEqual({
      delayed: 1,
      prioritized: 2,
    });
    expect(await queue.getJob(ids[0])).toMatchObject({ name: 'audit-entry', delay: 60_000 });
    expect(await queue.getJob(ids[1])).toMatchObject({ opts: { priority: 3 } });
  });

  it('sends to the database that the URL names', async () => {
    const other = Object.assign(new URL(url), { pathname: '3' }).href;
    const queue = newQueue({ url: other, db: 3 });
    const transport = new BullMqTransport({ queue: queue.name, connection: { url: other } });
    const app = await sender(SQLITE, { transports: [transport] });
    const ids = await app.write(1);
    await app.delivery.flush();
    expect(idsOf(await queue.getWaiting())).toEqual(ids);
  });

  it("leaves the application's own Redis client open at shutdown", async () => {
    const [queue, client] = [newQueue(), new Redis(url)];
    onTestFinished(() => client.disconnect());
    const transport = new BullMqTransport({ queue: queue.name, connection: client });
    const app = await sender(SQLITE, { transports: [transport] });
    await app.write(1);
    expect(await app.delivery.flush()).toEqual({ delivered: 1, pending: 0 });
    await app.nest.close();
    expect(await client.ping()).toBe('PONG');
  });

  it('keeps the entries while Redis is away, and leaves no connection at shutdown', async () => {
    const [queue, line] = [newQueue(), await cuttableLine(url)];
    const options = { queue: queue.name, connection: { url: line.url }, timeoutMs: 2000 };
    const app = await sender(SQLITE, { transports: [new BullMqTransport(options)] });
    const ids = [];
    for (const when of ['at the start', 'later']) {
      line.cut();
      ids.push(...(await app.write(1)));
      expect(await app.delivery.flush(), when).toEqual({ delivered: 0, pending: 1 });
      line.mend();
      expect(await app.delivery.flush(), when).toEqual({ delivered: 1, pending: 0 });
    }
    expect(idsOf(await queue.getWaiting()).sort()).toEqual(ids);
    await app.nest.close();
    await eventually(() => expect(line.connections()).toBe(0));
  });

  it('stops reconnecting at shutdown, though Redis went away in the middle of a batch', async () => {
    const [queue, line] = [newQueue(), await cuttableLine(url)];
    let attempts = 0;
    const retryStrategy = () => (attempts++, 10);
    const options = { queue: queue.name, connection: { url: line.url, retryStrategy } };
    const transport = new BullMqTransport({ ...options, timeoutMs: 2000 });
    const app = await sender(SQLITE, { transports: [transport] });
    await app.write(1);
    await app.delivery.flush();
    line.cut();
    await app.write(1);
    expect(await app.delivery.flush()).toEqual({ delivered: 0, pending: 1 });

    await app.nest.close();
    const attemptsAtShutdown = attempts;
    await pause(200);
    expect(attempts).toBe(attemptsAtShutdown);
  });
});

describe('BullMqTransport', () => {
  it.each([
    [undefined, /"queue" must be a Queue/],
    [{ queue: 'a:b', connection: {} }, /"queue" must be .* without a colon/],
    [{ queue: 'audit' }, /a name and a "connection"/],
    [{ queue: 'audit', connection: 'redis://:hunter2@127.0.0.1' }, /^(?!.*hunter2).*"connection"/],
    [
      { queue: 'audit', connection: {}, jobOptions: { delay: 1 } },
      /"jobOptions" must be a function/,
    ],
  ])('refuses the options %j', (options, message) => {
    expect(() => new BullMqTransport(options)).toThrow(message);
  });
});
