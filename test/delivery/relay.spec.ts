import { Injectable } from '@nestjs/common';
import { AuditReader, AuditTransport, AuditTransportError } from 'nestjs-audit-trail';
import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import { describe, expect, it } from 'vitest';
import { databases, SQLITE } from '../support/databases.js';
import { Tag } from '../support/shop.js';
import { EAGER, eventually, idsOf, MANUAL, sender, senders, StuckTransport } from './delivering.js';

const HOUR = 3_600_000;

describe.each(databases)('the relay on $name', (database) => {
  it('sends each committed entry once, in order and in batches, as the reader gives it', async () => {
    const batches = [];
    const transport = { name: 'own', send: async (entries) => void batches.push(entries) };
    const app = await sender(database, {
      transports: [transport],
      delivery: { ...MANUAL, batchSize: 2 },
    });
    await app.writeMany(45);

    expect(await app.delivery.flush()).toEqual({ delivered: 45, pending: 0 });
    expect(await app.delivery.flush()).toEqual({ delivered: 0, pending: 0 });
    expect(batches.map(({ length }) => length)).toEqual([...Array(22).fill(2), 1]);
    expect(batches.flat()).toEqual(await app.newEntries());
  });

  it('sends nothing of an open transaction, a rolled-back one or a rolled-back savepoint', async () => {
    const transport = new InMemoryTransport();
    const app = await sender(database, { transports: [transport], delivery: EAGER });
    const failing = (name) => async (manager) => {
      await manager.insert(Tag, { name });
      // Many polls long, so that a relay which could see the entry would send it.
      await new Promise((resolve) => setTimeout(resolve, 10 * EAGER.intervalMs));
      throw new Error('no');
    };
    await expect(app.manager.transaction(failing('rolled back'))).rejects.toThrow('no');
    await app.manager.transaction(async (manager) => {
      await expect(manager.transaction(failing('savepoint'))).rejects.toThrow('no');
      await manager.insert(Tag, { name: 'kept' });
    });

    await eventually(() => expect(transport.entries).not.toEqual([]));
    await app.delivery.flush();
    expect(transport.entries.map(({ changes }) => changes.name.new)).toEqual(['kept']);
  });

  it('goes on after a restart from where it was', async () => {
    const boot = await senders(database);
    const [before, after] = [new InMemoryTransport(), new InMemoryTransport()];
    const first = await boot({ transports: [before] });
    const early = await first.write(2);
    await first.delivery.flush();
    const late = await first.write(2);
    await first.nest.close();

    await (await boot({ transports: [after] })).delivery.flush();
    expect([idsOf(before.entries), idsOf(after.entries)]).toEqual([early, late]);
  });

  it('lets neither a write nor another transport wait for one that hangs or fails', async () => {
    const [stuck, failing, sound] = [
      new StuckTransport('stuck'),
      Object.assign(new InMemoryTransport('failing'), { error: new Error('down') }),
      new InMemoryTransport('sound'),
    ];
    const app = await sender(database, { transports: [stuck, failing, sound], delivery: EAGER });
    const ids = await app.write(1);
    await eventually(() => expect(stuck.calls).toHaveLength(1));
    ids.push(...(await app.write(3)));
    await eventually(() => expect(idsOf(sound.entries)).toEqual(ids));

    failing.error = undefined;
    await eventually(() => expect(idsOf(failing.entries)).toEqual(ids));
    expect(stuck.calls).toHaveLength(1);
  });

  it('reports the lag and the last error, until an attempt succeeds', async () => {
    const transport = new InMemoryTransport();
    const app = await sender(database, { transports: [transport] });
    await app.write(3);
    transport.error = new Error('it\'s down\n\0"; DROP TABLE');

    expect(await app.delivery.flush()).toEqual({ delivered: 0, pending: 3 });
    const stopped = { name: 'memory', configured: true, failed: 0 };
    expect(await app.status()).toMatchObject({
      ...stopped,
      pending: 3,
      lagMs: 3 * HOUR,
      lastDeliveredAt: null,
      lastError: { message: 'it\'s down\\n\\u0000"; DROP TABLE', at: app.clock.now() },
    });

    transport.error = undefined;
    await app.delivery.flush();
    expect(await app.status()).toEqual({
      ...stopped,
      pending: 0,
      lagMs: 0,
      lastDeliveredAt: app.clock.now(),
      lastError: null,
      nextAttemptAt: null,
    });
  });

  it('doubles the backoff up to its cap, with jitter, and waits as long as it is asked to', async () => {
    const transport = Object.assign(new InMemoryTransport(), { error: new Error('down') });
    const delivery = { ...MANUAL, minBackoffMs: HOUR / 8, maxBackoffMs: HOUR / 2 };
    const app = await sender(database, { transports: [transport], delivery });
    await app.write(1);
    const nextWait = async () => {
      await app.delivery.flush();
      return ((await app.status()).nextAttemptAt - app.clock.now()) / HOUR;
    };

    const shares = [];
    for (const ceiling of [1 / 8, 1 / 4, ...Array(8).fill(1 / 2)])
      shares.push((await nextWait()) / ceiling);
    expect(shares.filter((share) => share < 0.49 || share > 1.001)).toEqual([]);
    expect(Math.max(...shares) - Math.min(...shares)).toBeGreaterThan(0.05);

    transport.error = new AuditTransportError('busy', { retryAfterMs: 0.9 * HOUR });
    expect(await nextWait()).toBeCloseTo(0.9, 2);
  });

  it("keeps to a backoff that another instance began, though flush() doesn't", async () => {
    const boot = await senders(database);
    const down = Object.assign(new InMemoryTransport(), { error: new Error('down') });
    const first = await boot({ transports: [down], delivery: { ...MANUAL, minBackoffMs: HOUR } });
    await first.write(1);
    await first.delivery.flush();

    const [up, witness] = [new InMemoryTransport(), new InMemoryTransport('witness')];
    const second = await boot({ transports: [up, witness], delivery: EAGER });
    await eventually(() => expect(witness.entries).toHaveLength(1));
    await second.write(1);
    await eventually(() => expect(witness.entries).toHaveLength(2));
    expect(up.entries).toEqual([]);
    await second.delivery.flush();
    expect(up.entries).toHaveLength(2);
  });

  it('starts a new transport at the oldest entry, or at its startAt', async () => {
    const boot = await senders(database);
    const first = await boot({});
    const old = await first.write(2);
    const startAt = first.clock.now();
    const recent = await first.write(2);

    const [all, some] = [new InMemoryTransport('all'), new InMemoryTransport('some')];
    const second = await boot({ transports: [all, Object.assign(some, { startAt })] });
    await second.delivery.flush();
    expect([idsOf(all.entries), idsOf(some.entries)]).toEqual([[...old, ...recent], recent]);

    const missed = await first.write(1);
    const restarted = Object.assign(new InMemoryTransport('some'), { startAt: first.clock.now() });
    await (await boot({ transports: [restarted] })).delivery.flush();
    expect(idsOf(restarted.entries)).toEqual(missed);
  });
});

describe('a transport of your own', () => {
  @Injectable()
  class Counting extends AuditTransport {
    name = 'counting';
    totals = [];
    closed = 0;
    constructor(readonly reader: AuditReader) {
      super();
    }
    async send() {
      this.totals.push(await this.reader.query().count());
    }
    close() {
      this.closed++;
    }
  }

  it.each([
    ['listed', { transports: [Counting] }, {}],
    ['a provider', {}, { providers: [Counting] }],
  ])('has its dependencies injected, and is closed, when it is %s', async (_, audit, setup) => {
    const app = await sender(SQLITE, audit, setup);
    await app.write(2);
    await app.delivery.flush();
    const transport = app.nest.get(Counting);
    await app.nest.close();
    expect(transport).toMatchObject({ totals: [2], closed: 1 });
  });

  it('counts as failed when it takes longer than its timeout, and is told so', async () => {
    const stuck = Object.assign(new StuckTransport(), { timeoutMs: 20 });
    const app = await sender(SQLITE, { transports: [stuck] });
    await app.write(1);
    expect(await app.delivery.flush()).toEqual({ delivered: 0, pending: 1 });
    expect((await app.status()).lastError.message).toBe('No answer in 20 ms');
    expect(stuck.calls[0].signal.aborted).toBe(true);
  });

  it('gets large entries in smaller batches', async () => {
    const sizes = [];
    const transport = { name: 'own', send: async ({ length }) => void sizes.push(length) };
    const app = await sender(SQLITE, { transports: [transport] });
    for (const length of [200_000, 200_000, 200_000, 900_000, 1])
      await app.manager.insert(Tag, { name: 'x'.repeat(length) });
    await app.delivery.flush();
    expect(sizes).toEqual([2, 1, 1, 1]);
  });

  it.each([
    [{ transports: [new InMemoryTransport(), new InMemoryTransport()] }, /Two .* named "memory"/],
    [{ transports: [{ send() {} }] }, /"name" must be up to 100 letters/],
    [{ transports: [{ name: 'a', send() {}, startAt: 'now' }] }, /"startAt" must be a valid Date/],
    [{ transports: [class Mute {}] }, /Mute has no method send/],
    [{ transports: ['http'] }, /"transports" must be an array in which each item is a class/],
    [{ delivery: { batchSize: 0 } }, /"batchSize" must be a whole number from 1/],
    [{ delivery: { interval: 5 } }, /"delivery" has no option "interval"/],
    [{ mode: 'later' }, /"mode" must be one of atomic, deferred/],
    [{ deferred: { maxEntries: -1 } }, /"maxEntries" must be a whole number/],
    [{ receiver: { secret: undefined } }, /"receiver" needs a "secret"/],
    [{ receiver: 'hunter2' }, /^(?!.*hunter2).*"receiver" needs a "secret"/],
  ])('fails at boot with the options %j', async (audit, message) => {
    await expect(sender(SQLITE, audit)).rejects.toThrow(message);
  });
});
