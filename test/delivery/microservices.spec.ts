import { randomUUID } from 'node:crypto';
import { Controller } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  ClientProxyFactory,
  Ctx,
  EventPattern,
  MessagePattern,
  Payload,
  RmqRecordBuilder,
  RpcException,
  Transport,
} from '@nestjs/microservices';
import amqp from 'amqplib';
import { ClientProxyTransport } from 'nestjs-audit-trail/microservices';
import { describe, expect, it, onTestFinished } from 'vitest';
import { nats, rabbitMq } from '../support/brokers.js';
import { cuttableLine } from '../support/cuttable-line.js';
import { SQLITE } from '../support/databases.js';
import { Tag } from '../support/shop.js';
import { eventually, idsOf, receiver, SECRET, sender } from './delivering.js';

async function serve(controller, settings) {
  const module = { module: class Service {}, controllers: [controller] };
  const service = await NestFactory.createMicroservice(module, { ...settings, logger: false });
  onTestFinished(() => service.close());
  await service.listen();
}

function through(settings, options) {
  const client = ClientProxyFactory.create(settings);
  onTestFinished(() => client.close());
  const transport = new ClientProxyTransport({ client, secret: SECRET, ...options });
  return sender(SQLITE, { transports: [transport] });
}

describe.each(rabbitMq)('ClientProxyTransport on $name', ({ url }) => {
  async function newQueue(queueOptions = { durable: true }) {
    const queue = `audit-trail-test-${randomUUID()}`;
    const connection = await amqp.connect(url);
    const channel = await connection.createChannel();
    await channel.assertQueue(queue, queueOptions);
    onTestFinished(() => channel.deleteQueue(queue).then(() => connection.close()));
    const settings = (more) => ({
      transport: Transport.RMQ,
      options: { urls: [url], queue, queueOptions, persistent: true, ...more },
    });
    return { settings, take: () => channel.get(queue, { noAck: true }) };
  }

  it('leaves entries with the broker until a consumer stores them', async () => {
    const [{ settings }, central] = [await newQueue(), await receiver(SQLITE)];
    const app = await through(settings());
    for (const amount of [3, 2]) {
      await app.write(amount);
      expect(await app.delivery.flush()).toEqual({ delivered: amount, pending: 0 });
    }

    @Controller()
    class Consumer {
      @EventPattern('audit.entries')
      async accept(@Payload() { body, signature }, @Ctx() context) {
        await central.accept(body, signature);
        context.getChannelRef().ack(context.getMessage());
      }
    }
    await serve(Consumer, settings({ noAck: false, prefetchCount: 1 }));
    const sent = await app.newEntries();
    await eventually(async () => expect(await central.entries()).toEqual(sent));
  });

  it('keeps the entries that the broker does not confirm', async () => {
    const limit = { 'x-max-length': 1, 'x-overflow': 'reject-publish' };
    const { settings, take } = await newQueue({ durable: true, arguments: limit });
    const wrap = (message) => new RmqRecordBuilder(message).setOptions({ appId: 'shop' }).build();
    const app = await through(settings(), { wrap, pattern: 'log' });
    await app.write(1);
    await app.delivery.flush();
    await app.write(1);
    expect(await app.delivery.flush()).toEqual({ delivered: 0, pending: 1 });

    const { content, properties } = await take();
    expect([JSON.parse(content).pattern, properties.appId]).toEqual(['log', 'shop']);
    expect(await app.delivery.flush()).toEqual({ delivered: 1, pending: 0 });
  });

  it('keeps the entries while the broker is away', async () => {
    const [{ settings, take }, line] = [await newQueue(), await cuttableLine(url)];
    const socketOptions = { reconnectTimeInSeconds: 0.1 };
    const app = await through(settings({ urls: [line.url], socketOptions }), { timeoutMs: 1000 });
    const ids = [];
    for (const when of ['at the start', 'later']) {
      line.cut();
      ids.push(...(await app.write(1)));
      expect(await app.delivery.flush(), when).toEqual({ delivered: 0, pending: 1 });
      line.mend();
      await eventually(async () => expect((await app.delivery.flush()).pending, when).toBe(0));
    }
    const received = new Set();
    for (let message; (message = await take());)
      received.add(JSON.parse(JSON.parse(message.content).data.body).entries[0].id);
    expect([...received]).toEqual(ids);
  });
});

describe.each(nats)('ClientProxyTransport on $name, with awaitReply', ({ url }) => {
  it('keeps the entries while nobody listens, and sets aside one that is refused', async () => {
    const settings = { transport: Transport.NATS, options: { servers: [url] } };
    const pattern = `audit-trail-test.${randomUUID()}`;
    const central = await receiver(SQLITE, { maxBodyBytes: 2000 });
    const app = await through(settings, { pattern, awaitReply: true, timeoutMs: 2000 });
    const ids = await app.write(2);
    await app.manager.insert(Tag, { name: 'x'.repeat(3000) });
    expect(await app.delivery.flush()).toEqual({ delivered: 0, pending: 3 });

    @Controller()
    class Responder {
      @MessagePattern(pattern)
      accept(@Payload() { body, signature }) {
        return central.accept(body, signature).catch((error) => {
          throw new RpcException(error.getResponse?.() ?? error.message);
        });
      }
    }
    await serve(Responder, settings);
    await eventually(async () => expect((await app.delivery.flush()).pending).toBe(0));
    expect(idsOf(await central.entries())).toEqual(ids);
    expect((await app.delivery.failures('microservice'))[0].reason).toMatch(/the limit is 2000/);
  });
});

describe.each(nats)('ClientProxyTransport on $name', ({ url }) => {
  it('sets aside an entry that is too large for the broker, and goes on', async () => {
    const settings = { transport: Transport.NATS, options: { servers: [url] } };
    const app = await through(settings, { pattern: `audit-trail-test.${randomUUID()}` });
    await app.logger.log({ title: 'large', context: { text: '"'.repeat(400_000) } });
    await app.write(1);
    expect(await app.delivery.flush()).toEqual({ delivered: 1, pending: 0 });
    expect((await app.delivery.failures('microservice'))[0].reason).toMatch(/max_payload/i);
  });
});

describe('ClientProxyTransport', () => {
  const client = ClientProxyFactory.create({ transport: Transport.TCP });

  it.each([
    ['no client', {}, /"client" must be a ClientProxy/],
    ['an empty pattern', { client, pattern: '' }, /"pattern" must be a text or an object/],
    ['an unknown option', { client, topic: 'a' }, /has no option "topic"/],
  ])('refuses %s', (_, options, message) => {
    expect(() => new ClientProxyTransport(options)).toThrow(message);
  });
});
