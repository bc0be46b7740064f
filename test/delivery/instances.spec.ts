import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import { describe, expect, it, onTestFinished } from 'vitest';
import { databases, servers } from '../support/databases.js';
import { Product, Tag } from '../support/shop.js';
import { EAGER, eventually, idsOf, MANUAL, sender, senders, StuckTransport } from './delivering.js';

describe.each(databases)('several instances on $name', (database) => {
  it('deliver one at a time, for longer than a lease lasts, and flush() waits for the other', async () => {
    const boot = await senders(database);
    const [stuck, idle] = [new StuckTransport(), new InMemoryTransport()];
    const first = await boot({ transports: [stuck], delivery: { ...EAGER, leaseMs: 1500 } });
    const ids = await first.write(1);
    await eventually(() => expect(stuck.calls).toHaveLength(1));
    const heldUntil = async () =>
      Number((await first.sql('SELECT held_until FROM audit_delivery'))[0].held_until);
    const firstEnd = await heldUntil();

    const second = await boot({ transports: [idle], delivery: EAGER });
    const flushed = second.delivery.flush();
    await eventually(async () => expect(await heldUntil()).toBeGreaterThan(firstEnd + 1500));
    stuck.calls[0].letGo();

    expect(await flushed).toEqual({ delivered: 0, pending: 0 });
    expect([idsOf(stuck.entries), idle.entries]).toEqual([ids, []]);
  });

  it('take over at once from one that shuts down in the middle of a batch', async () => {
    const boot = await senders(database);
    const [stuck, heir] = [new StuckTransport(), new InMemoryTransport()];
    const first = await boot({ transports: [stuck], delivery: { ...EAGER, leaseMs: 3_600_000 } });
    const ids = await first.write(1);
    await eventually(() => expect(stuck.calls).toHaveLength(1));
    await first.nest.close();

    expect(stuck.calls[0].signal.aborted).toBe(true);
    await (await boot({ transports: [heir] })).delivery.flush();
    expect(idsOf(heir.entries)).toEqual(ids);
    expect(first.log).toEqual([]);
  });

  it('take over at once from one that shuts down during flush()', async () => {
    const boot = await senders(database);
    const stuck = new StuckTransport();
    const first = await boot({ transports: [stuck], delivery: { ...MANUAL, leaseMs: 3_600_000 } });
    await first.write(1);
    const flushes = Promise.allSettled([first.delivery.flush(), first.delivery.flush()]);
    await eventually(() => expect(stuck.calls).toHaveLength(1));
    await first.nest.close();

    const second = await boot({ transports: [new InMemoryTransport()] });
    expect(await second.sql('SELECT holder FROM audit_delivery')).toEqual([{ holder: null }]);
    expect((await flushes).map(({ reason }) => reason?.message)).toEqual(
      Array(2).fill('Delivery has stopped: the application shuts down.'),
    );
    expect(await second.delivery.flush()).toEqual({ delivered: 1, pending: 0 });
  });

  it('take over a lapsed lease, whose old holder then stops and changes nothing', async () => {
    const boot = await senders(database);
    const [stuck, heir] = [new StuckTransport(), new InMemoryTransport()];
    const delivery = { ...MANUAL, batchSize: 1, leaseMs: 3_600_000 };
    const first = await boot({ transports: [stuck], delivery });
    const ids = await first.write(2);
    const flushed = first.delivery.flush();
    await eventually(() => expect(stuck.calls).toHaveLength(1));
    await first.sql('UPDATE audit_delivery SET held_until = 1');

    const second = await boot({ transports: [heir] });
    await second.delivery.flush();
    stuck.calls[0].letGo();
    await expect(flushed).rejects.toThrow(/lease on the transport "memory"/);
    expect(idsOf(heir.entries)).toEqual(ids);
    expect(stuck.calls).toHaveLength(1);
    expect(await second.status()).toMatchObject({ pending: 0 });
  });
});

describe.each(servers)('entries that commit late on $name', (database) => {
  async function setUp() {
    const transport = new InMemoryTransport();
    const app = await sender(database, { transports: [transport], delivery: { ...MANUAL } });
    const open = async (name) => {
      const runner = app.dataSource.createQueryRunner();
      onTestFinished(() => runner.release());
      await runner.startTransaction();
      await runner.manager.insert(Tag, { name });
      // On PostgreSQL an entry is inserted with the next statement.
      await runner.query('SELECT 1');
      return runner;
    };
    /** Delivers one more entry, long after the holes were first seen. */
    const goOn = async () => {
      if (database.family === 'MySQL')
        await app.sql(
          "UPDATE audit_delivery SET watch = CONCAT(SUBSTRING_INDEX(watch, ':', 1), ':0')",
        );
      await app.manager.insert(Tag, { name: 'prompt' });
      await app.delivery.flush();
    };
    const names = () => transport.entries.map(({ changes }) => changes.name.new);
    const settled = async () => (await app.sql('SELECT settled FROM audit_delivery'))[0].settled;
    return { app, open, goOn, names, settled };
  }

  it('are delivered, however many others have passed them', async () => {
    const { open, goOn, names, settled } = await setUp();
    const late = await open('late');
    for (let round = 0; round < 3; round++) await goOn();
    expect(await settled()).toBe('0,2..4');

    await late.commitTransaction();
    await goOn();
    expect(names()).toEqual(['prompt', 'prompt', 'prompt', 'late', 'prompt']);
    expect(await settled()).toBe('0..5');
  });

  it('are no longer waited for once they have rolled back', async () => {
    const { open, goOn, names, settled } = await setUp();
    const doomed = await open('doomed');
    await goOn();
    await doomed.rollbackTransaction();
    await goOn();
    expect(await settled()).toBe('0..3');
    expect(names()).toEqual(['prompt', 'prompt']);
  });

  it('keep the order of each entity under eight writers, some of whom roll back', async () => {
    const transport = new InMemoryTransport();
    const delivery = { ...EAGER, intervalMs: 1, batchSize: 3 };
    const app = await sender(database, { transports: [transport], delivery });
    await app.manager.insert(Product, [{ sku: 'a' }, { sku: 'b' }, { sku: 'c' }]);
    const write = async (_, writer) => {
      for (let turn = 0; turn < 20; turn++) {
        const work = async (manager) => {
          await manager.increment(Product, { id: 1 + ((writer + turn) % 3) }, 'stock', 1);
          await manager.query('SELECT 1');
          if (turn % 5 === 4) throw new Error('no');
        };
        await app.manager.transaction(work).catch(() => undefined);
      }
    };
    await Promise.all(Array.from({ length: 8 }, write));
    await app.delivery.flush();

    for (const { id, stock } of await app.manager.find(Product)) {
      const own = transport.entries.filter(({ entityId }) => entityId === String(id));
      expect(own.map(({ changes }) => changes.stock.new)).toEqual([...Array(stock + 1).keys()]);
    }
    expect(transport.entries).toHaveLength(3 + 8 * 16);
  });
});
