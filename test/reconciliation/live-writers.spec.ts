import { setImmediate as tick } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { sharedLog, signing } from '../integrity/signed-log.js';
import { library, manyToMany, readTables } from '../replay/model.js';
import { replay } from '../replay/replay.js';
import { fill, run, seed } from '../replay/runs.js';
import { program } from '../replay/writes.js';
import { databases, servers, withTriggers } from '../support/databases.js';
import { from, Product, shop, Tag } from '../support/shop.js';
import { bootSigned, listed, reconciling, unchecked } from './reconciling.js';

const modes = [
  ...databases.flatMap((database) =>
    ['atomic', 'deferred'].map((mode) => ({ database, name: database.name, mode })),
  ),
  ...withTriggers.map((database) => ({ database, name: database.title, mode: 'atomic' })),
];

/** Runs work once, when a query that matches has been answered or, with `before`, is about to be sent. */
function interpose(dataSource, pattern, work, { before = false } = {}) {
  const state = { hasRun: false };
  dataSource.subscribers.push({
    [before ? 'beforeQuery' : 'afterQuery']({ query }) {
      if (state.hasRun || !pattern.test(query)) return undefined;
      state.hasRun = true;
      return work();
    },
  });
  return state;
}

describe.each(modes)('reconciling beside writers on $name in $mode mode', ({ database, mode }) => {
  it('raises no alarm, and records nothing, while any mix of writes goes on', async () => {
    const audit = { mode, deferred: mode === 'deferred' ? { delayMs: 60_000 } : undefined };
    const { manager, reconcile } = await bootSigned(database, library({ derived: false }), audit);
    await fill(manager);
    const steps = fc.sample(program, { seed, numRuns: 15 }).flat();
    let isDone = false;
    const writing = (async () => {
      for (let at = 0; !isDone; at++) {
        await run(manager, steps[at % steps.length], {});
        await tick();
      }
    })();

    try {
      for (let round = 0; round < (mode === 'atomic' ? 15 : 1); round++) {
        const record = round % 2 === 0;
        expect(await reconcile({ record })).toMatchObject({ differences: [], recorded: 0 });
      }
    } finally {
      isDone = true;
      await writing;
    }
  });
});

describe.each(withTriggers)('reconciling on $title', (database) => {
  it('finds only what the triggers have not seen', async () => {
    const { raw, differences, record } = await bootSigned(database, shop);
    await raw("INSERT INTO tag (name) VALUES ('seen'), ('seen')");
    expect(await differences()).toEqual([]);

    await raw(`ALTER TABLE tag DISABLE TRIGGER USER; UPDATE tag SET name = 'unseen' WHERE id = 2;
      ALTER TABLE tag ENABLE TRIGGER USER`);
    expect(await record()).toEqual([['update Tag 2', { name: from('seen', 'unseen') }]]);
  });
});

describe.each(databases)('two reconciliations on $name', (database) => {
  it('record each difference once, so that replaying the log gives the tables', async () => {
    const boot = await sharedLog(database, library({ derived: false }));
    const one = reconciling(await boot());
    // A second connection to one SQLite file would block the whole process while it waits.
    const other = database.name === 'SQLite' ? one : reconciling(await boot());
    await fill(one.manager);
    let recorded = 0;

    for (const steps of fc.sample(program, { seed, numRuns: 8 })) {
      for (const step of steps) await one.context.withoutAuditing(() => run(one.manager, step, {}));
      const reports = await Promise.all(
        [one, other].map((each) => each.reconcile({ record: true })),
      );
      recorded += reports[0].recorded + reports[1].recorded;

      const entries = await one.reader.query().oldestFirst().getMany();
      expect(replay(entries, manyToMany)).toEqual(await readTables(one.dataSource));
    }
    expect(recorded).toBeGreaterThan(10);
  });
});

describe.each(servers)('a write that meets a reconciliation on $name', (database) => {
  /** `writer` is another instance of the application. */
  async function bootBoth(audit = {}) {
    const boot = await sharedLog(database, shop);
    const options = { integrity: signing, ...audit };
    const [app, writer] = [reconciling(await boot(options)), await boot(options)];
    await app.manager.save(
      Product,
      ['a', 'b'].map((sku) => ({ sku })),
    );
    async function begin() {
      const runner = writer.dataSource.createQueryRunner();
      await runner.startTransaction();
      onTestFinished(() => runner.release());
      return runner;
    }
    return { ...app, writer, begin };
  }

  const PAGE = /FROM \S*product\S* ORDER BY/;
  const GATE = /^INSERT INTO \S*audit_counter/;

  it.each([
    ['an update', (m) => m.update(Product, 1, { stock: 5 })],
    ['a delete', (m) => m.delete(Product, 1)],
    ['a change of key', (m) => m.update(Product, 1, { id: 9 })],
  ])(
    'is no difference, if %s commits between the reads of the row and the log',
    async (_, write) => {
      const { dataSource, writer, reconcile } = await bootBoth();
      const state = interpose(dataSource, PAGE, () => write(writer.manager));

      expect(await reconcile({ record: true })).toMatchObject({ ok: true, recorded: 0 });
      expect(state.hasRun).toBe(true);
    },
  );

  it('is no difference, if a change of key commits after the search for those', async () => {
    const { dataSource, writer, reconcile } = await bootBoth();
    const state = interpose(
      dataSource,
      /AS found FROM \S*audit_entry/,
      () => writer.manager.update(Product, 1, { id: 9 }),
      { before: true },
    );

    expect(await reconcile({ entity: Product, record: true })).toMatchObject({
      ok: true,
      recorded: 0,
    });
    expect(state.hasRun).toBe(true);
  });

  it("is no difference, if its entry is still in another process's buffer", async () => {
    const { dataSource, writer, reconcile } = await bootBoth({ mode: 'deferred' });
    const write = () => writer.manager.update(Product, 1, { stock: 5 });
    const state = interpose(dataSource, PAGE, write, { before: true });

    expect(await reconcile({ entity: Product, record: true })).toMatchObject({
      ok: true,
      recorded: 0,
    });
    expect(state.hasRun).toBe(true);
  });

  it('overtakes a confirmed difference in its own field, and no other', async () => {
    const { dataSource, writer, raw, reconcile, newEntries, newChanges, differences } =
      await bootBoth();
    await raw("UPDATE product SET stock = 5, sku = 'x' WHERE id = 1");
    interpose(dataSource, GATE, () => writer.manager.update(Product, 1, { stock: 6 }));
    await newEntries();

    await reconcile({ record: true });
    expect(await newChanges()).toEqual([
      ['update Product 1', { stock: from(5, 6) }],
      ['update Product 1', { sku: from('a', 'x') }],
    ]);
    expect(await differences()).toEqual([]);
  });

  it('is not waited for: its row is recorded later, and the others now', async () => {
    const { raw, reconcile, record, begin } = await bootBoth();
    await raw('UPDATE product SET stock = 5');
    const open = await begin();
    await open.manager.update(Product, 1, { sku: 'x' });

    const report = await reconcile({ record: true });
    expect(listed(report).sort()).toEqual(['changed Product 1: stock', 'changed Product 2: stock']);
    expect([report.recorded, unchecked(report)]).toEqual([1, ['busy Product ×1']]);
    await open.commitTransaction();
    expect(await record()).toEqual([['update Product 1', { stock: from(0, 5) }]]);
  });

  it('keeps a deletion out of the log, if it inserts the id again and commits late', async () => {
    const { dataSource, raw, reconcile, reader, begin, differences } = await bootBoth();
    await raw('DELETE FROM product WHERE id = 1');
    const open = await begin();
    await open.manager
      .createQueryBuilder()
      .insert()
      .into(Product, ['id', 'sku'])
      .values({ id: 1, sku: 'again' })
      .execute();
    const state = interpose(dataSource, /pg_locks|FOR UPDATE/, () => open.commitTransaction());

    await reconcile({ entity: Product, record: true });
    expect(state.hasRun).toBe(true);
    expect(await reader.query().action('delete').count()).toBe(0);
    expect(await differences({ entity: Product })).toEqual([]);
  });

  it('keeps a removal out of the log, if it adds the member again and has not committed', async () => {
    const { manager, raw, reconcile, begin, differences } = await bootBoth();
    await manager.save(Tag, { name: 'new', products: [{ id: 1 }] });
    await raw('DELETE FROM product_tags_tag');
    const open = await begin();
    await open.manager.createQueryBuilder().relation(Product, 'tags').of(1).add(1);

    expect(await reconcile({ record: true })).toMatchObject({ recorded: 0 });
    await open.commitTransaction();
    expect(await differences()).toEqual([]);
  });
});
