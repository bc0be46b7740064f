import { createHmac, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { Queue } from 'bullmq';
import { AuditReader, AuditDelivery } from 'nestjs-audit-trail';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { redis } from '../support/brokers.js';
import { databases, SQLITE } from '../support/databases.js';
import { useDemo } from './demo.js';

const SECRET = 'a secret that sender and receiver share';

/** Makes a write, and expects the whole log to arrive in signed messages without a secret in them. */
async function expectDelivery(demo, readMessages) {
  await demo.guest.put('/guests/me', { fullName: 'Gale', passportNumber: 'ZZ9876543' }).expect(200);
  expect(await demo.nest.get(AuditDelivery).flush()).toMatchObject({ pending: 0 });

  const messages = await readMessages();
  for (const { body, signature } of messages) {
    expect(signature).toBe(createHmac('sha256', SECRET).update(body).digest('hex'));
    expect(body).not.toMatch(/9876543|SAMPLE00|scrypt/);
  }
  const byId = (one, other) => one.id.localeCompare(other.id);
  const delivered = messages.flatMap(({ body }) => JSON.parse(body).entries);
  const stored = await demo.nest.get(AuditReader).query().getMany();
  expect(delivered.sort(byId)).toMatchObject(JSON.parse(JSON.stringify(stored)).sort(byId));
}

describe.each(databases)('AUDIT_WEBHOOK_URL on $name', (database) => {
  const messages = [];
  const env = { SAMPLE_DATA: 'on', AUDIT_TRANSPORT_SECRET: SECRET };
  const server = createServer(async (request, response) => {
    messages.push({ body: await text(request), signature: request.headers['x-signature'] });
    response.end();
  });
  beforeAll(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    env.AUDIT_WEBHOOK_URL = `http://127.0.0.1:${server.address().port}/entries`;
  });
  afterAll(() => void server.close());
  const demo = useDemo(database, env);

  it('posts every entry there, signed', () => expectDelivery(demo, () => messages));
});

describe.each(redis)('AUDIT_REDIS_URL', ({ url }) => {
  const name = `audit-demo-${randomUUID()}`;
  let queue;
  beforeAll(() => void (queue = new Queue(name, { connection: { url } })));
  afterAll(async () => {
    await queue.obliterate({ force: true });
    await queue.close();
  });
  const demo = useDemo(SQLITE, {
    AUDIT_REDIS_URL: url,
    AUDIT_QUEUE: name,
    AUDIT_TRANSPORT_SECRET: SECRET,
  });

  it('adds a signed job for every entry to AUDIT_QUEUE', () =>
    expectDelivery(demo, async () => (await queue.getWaiting()).map(({ data }) => data)));
});

describe('the demo without these variables', () => {
  const demo = useDemo(SQLITE);

  it('has no transport', async () => {
    expect(await demo.nest.get(AuditDelivery).status()).toEqual([]);
  });
});
