import { AsyncLocalStorage } from 'node:async_hooks';
import { AuditReverter } from 'nestjs-audit-trail';
import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import { describe, expect, it } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { databases, servers, SQLITE } from '../support/databases.js';
import { Product, Tag } from '../support/shop.js';
import { eventually, idsOf, sender, senders } from './delivering.js';

const NEVER = 2 ** 31 - 1;
const deferring = (deferred, more) => ({ mode: 'deferred', deferred, ...more });
const stored = (app) => app.reader.query().oldestFirst().getMany();
const hideTable = (app) => app.sql('ALTER TABLE audit_entry RENAME TO hidden');
const restoreTable = (app) => app.sql('ALTER TABLE hidden RENAME TO audit_entry');

function countInserts({ dataSource }) {
  const seen = { inserts: 0 };
  dataSource.subscribers.push({
    beforeQuery: ({ query }) => void (seen.inserts += /^INSERT INTO \S*audit_entry/.test(query)),
  });
  return seen;
}

describe.each(databases)('deferred mode on $name', (database) => {
  it('writes nothing with the data, and then many entries at once, signed and attributed', async () => {
    const transport = new InMemoryTransport();
    const more = { integrity: signing, transports: [transport] };
    const app = await sender(database, deferring({ delayMs: NEVER }, more));
    const seen = countInserts(app);
    const ids = await app.context.run({ actor: { id: '7' } }, () => app.write(20));
    expect(await stored(app)).toEqual([]);

    await app.delivery.flush();
    expect(await stored(app)).toEqual(app.recorded.all());
    expect(await app.reader.byActor('7').count()).toBe(20);
    expect([seen.inserts, idsOf(transport.entries)]).toEqual([1, ids]);
    expect(await app.integrity.verify()).toMatchObject({ ok: true, checked: 20, unsigned: 0 });
  });

  it('writes by itself, and only what survived', async () => {
    const app = await sender(database, deferring());
    const failing = async (manager) => {
      await manager.insert(Tag, { name: 'gone' });
      throw new Error('no');
    };
    await expect(app.manager.transaction(failing)).rejects.toThrow('no');
    await app.manager.transaction(async (manager) => {
      await expect(manager.transaction(failing)).rejects.toThrow('no');
      await manager.insert(Tag, { name: 'kept' });
    });
    await eventually(async () =>
      expect((await stored(app)).map(({ changes }) => changes.name.new)).toEqual(['kept']),
    );
  });

  it('makes the writer that overfills the buffer wait until it is written', async () => {
    const app = await sender(database, deferring({ delayMs: NEVER, maxEntries: 3 }));
    const counts = [];
    for (let write = 0; write < 8; write++) {
      await app.manager.save(Tag, { name: 'a' });
      counts.push((await stored(app)).length);
    }
    expect(counts).toEqual([0, 0, 0, 4, 4, 4, 4, 8]);
  });

  it('lets writes stand while the table cannot be written, says so once, and catches up', async () => {
    const app = await sender(database, deferring({ delayMs: 0 }));
    await hideTable(app);
    const ids = await app.write(1);
    await eventually(() => expect(app.log).toHaveLength(1));
    ids.push(...(await app.write(2)));
    await restoreTable(app);

    await eventually(async () => expect(idsOf(await stored(app))).toEqual(ids));
    expect(app.log).toEqual([
      expect.stringMatching(/could not be stored, and will be tried again/),
    ]);
  });

  it('refuses writes whole once the buffer is full and stays so, and loses no entry', async () => {
    const app = await sender(database, deferring({ delayMs: NEVER, maxEntries: 2, timeoutMs: 0 }));
    await hideTable(app);
    const ids = await app.write(3);
    await expect(app.write(1)).rejects.toThrow(
      /refused, as 3 audit entries are waiting.*audit_entry/,
    );
    expect(await app.manager.count(Tag)).toBe(3);

    await restoreTable(app);
    await app.delivery.flush();
    ids.push(...(await app.write(1)));
    await app.delivery.flush();
    expect(idsOf(await stored(app))).toEqual(ids);
  });

  it('stores a batch once whose answer was lost', async () => {
    const app = await sender(database, deferring({ delayMs: NEVER }));
    const ids = await app.write(2);
    let isFirst = true;
    app.dataSource.subscribers.push({
      async afterQuery({ query }) {
        if (!isFirst || !/^INSERT INTO \S*audit_entry/.test(query)) return;
        isFirst = false;
        throw new Error('connection lost');
      },
    });
    await expect(app.delivery.flush()).rejects.toThrow('connection lost');
    await app.delivery.flush();
    expect(idsOf(await stored(app))).toEqual(ids);
  });

  it.each([
    ['the application shuts down', (app) => app.nest.close()],
    ['the data source is destroyed', (app) => app.dataSource.destroy()],
  ])('drains the buffer when %s', async (_, end) => {
    const boot = await senders(database);
    const app = await boot(deferring({ delayMs: NEVER }));
    await app.writeMany(1200);
    await end(app);
    expect(await (await boot({})).reader.query().count()).toBe(1200);
  });

  it('drains the buffer before an erasure and a revert', async () => {
    const app = await sender(database, deferring({ delayMs: NEVER }));
    await app.write(1);
    expect(await app.retention.erase({ entity: Tag, id: 1 })).toEqual({ erased: 1 });
    const [id] = await app.write(1);
    await app.nest.get(AuditReverter).revert(id);
    expect(await app.manager.count(Tag)).toBe(1);
  });
});

describe.each(servers)('deferred mode with a pool of two on $name', (database) => {
  it('takes sixteen writers through a small buffer, in order and without a hang', async () => {
    const audit = deferring({ delayMs: 1, maxEntries: 4 });
    const app = await sender(database, audit, { typeorm: { poolSize: 2 } });
    await app.manager.insert(Product, { sku: 'a' });
    const write = async () => {
      for (let turn = 0; turn < 10; turn++)
        await app.manager.transaction((manager) =>
          manager.increment(Product, { id: 1 }, 'stock', 1),
        );
    };
    await Promise.all(Array.from({ length: 16 }, write));
    await app.delivery.flush();
    expect((await stored(app)).map(({ changes }) => changes.stock.new)).toEqual([
      ...Array(161).keys(),
    ]);
  });
});

describe.each(servers)('two commits in deferred mode on $name', (database) => {
  it("keep a row's order when the first is the last to be answered", async () => {
    const app = await sender(database, deferring({ delayMs: 0 }));
    await app.manager.insert(Product, { sku: 'a' });
    const increment = () => app.manager.increment(Product, { id: 1 }, 'stock', 1);
    let second;
    let answerFirst;
    app.dataSource.subscribers.push({
      afterQuery({ query }) {
        if (query !== 'COMMIT') return undefined;
        if (second) return void setImmediate(answerFirst);
        second = outside(increment);
        return new Promise((resolve) => (answerFirst = resolve));
      },
    });
    const outside = AsyncLocalStorage.snapshot();
    await increment();
    await second;
    await app.delivery.flush();
    expect((await stored(app)).map(({ changes }) => changes.stock.new)).toEqual([0, 1, 2]);
  });
});

describe('deferred mode', () => {
  const fail = () => {
    throw new Error('broken');
  };

  it.each([
    ['voter', { voters: [{ vote: fail }] }],
    ['contributor', { contributors: [{ contribute: fail }] }],
    ['actor resolver', { actorResolver: { resolve: fail } }],
  ])('keeps the write and its entry when the %s throws', async (_, more) => {
    const app = await sender(SQLITE, deferring({}, more));
    await app.write(1);
    await app.delivery.flush();
    expect(await stored(app)).toMatchObject([{ title: 'Created Tag 1' }]);
    expect(app.log).toEqual(['An entry is recorded without the part that failed: broken']);
  });

  it('stores what is written while the application shuts down', async () => {
    const boot = await senders(SQLITE);
    const late = {
      async beforeApplicationShutdown() {
        await app.write(1);
      },
    };
    const app = await boot(deferring({ delayMs: NEVER }), {
      providers: [{ provide: 'late', useValue: late }],
    });
    await app.nest.close();
    late.beforeApplicationShutdown = () => undefined;
    expect(await (await boot({})).reader.query().count()).toBe(1);
  });

  it('says how many entries are lost when they cannot be stored before the end', async () => {
    const app = await sender(SQLITE, deferring({ delayMs: NEVER, timeoutMs: 0 }));
    await app.write(2);
    await hideTable(app);
    await app.nest.close();
    expect(app.log.at(-1)).toMatch(/^2 audit entries are lost.*no such table/);
  });
});
