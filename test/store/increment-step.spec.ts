import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import { describe, expect, it, onTestFinished } from 'vitest';
import { sender } from '../delivery/delivering.js';
import { signing } from '../integrity/signed-log.js';
import { databasesNamed } from '../support/databases.js';
import { mysqlDriver } from '../support/mysql-driver.js';
import { Tag } from '../support/shop.js';

const stepOf = (step, offset) =>
  `SET auto_increment_increment = ${step}, auto_increment_offset = ${offset}`;

describe.each(databasesNamed('MariaDB', 'MySQL'))('numbering in steps on $name', (database) => {
  async function start() {
    const connections = [];
    const driver = mysqlDriver((connection) => {
      connections.push(connection);
      connection.query(stepOf(3, 2));
    });
    const transport = new InMemoryTransport();
    const audit = {
      integrity: signing,
      transports: [transport],
      delivery: { intervalMs: 0, batchSize: 500 },
    };
    const app = await sender(database, audit, { typeorm: { driver, poolSize: 3 } });
    // All connections exist from now on, and so get the settings below.
    await Promise.all([1, 2, 3].map(() => app.sql('SELECT SLEEP(0.02)')));
    const onAll = (text) => Promise.all(connections.map((each) => each.promise().query(text)));

    let statements = 0;
    app.dataSource.subscribers.push({ beforeQuery: () => void statements++ });
    const rowsRead = async () =>
      (
        await onAll(
          "SHOW SESSION STATUS WHERE Variable_name IN ('Handler_read_key', 'Handler_read_next')",
        )
      )
        .flatMap(([rows]) => rows)
        .reduce((sum, { Value }) => sum + Number(Value), 0);
    const settled = async () => (await app.sql('SELECT settled FROM audit_delivery'))[0].settled;
    let now = Math.ceil(Date.now() / 1000);

    return {
      ...app,
      transport,
      onAll,
      settled,
      catchUp: async () => [await app.integrity.seal(), await app.delivery.flush()],
      /** Moves the server's clock on, beyond the time for which a gap is polled. */
      wait: () => onAll(`SET timestamp = ${(now += 600)}`),
      async costOf(work) {
        const [before, rows] = [statements, await rowsRead()];
        await work();
        return { statements: statements - before, rows: (await rowsRead()) - rows };
      },
    };
  }

  it('takes no more statements and stores no more as the log grows, also if the step changes', async () => {
    const app = await start();
    const tick = async () => {
      await app.writeMany(1);
      return (await app.costOf(app.catchUp)).statements;
    };
    await app.writeMany(400);
    await app.catchUp();
    const early = await tick();
    await app.writeMany(1600);
    await app.catchUp();
    expect(await tick()).toBeLessThanOrEqual(early);
    expect(await app.settled()).toBe('0,2,5..6005/3');

    await app.onAll(stepOf(4, 1));
    await app.writeMany(400);
    await app.catchUp();
    expect(await app.settled()).toMatch(/^0,2,5\.\.6005\/3,\d+\.\.\d+\/4$/);
    expect(app.transport.entries).toHaveLength(2402);

    const verifying = await app.costOf(async () =>
      expect(await app.integrity.verify()).toMatchObject({ ok: true, checked: 2402, unsealed: 0 }),
    );
    expect(verifying.statements).toBeLessThan(20);
  });

  it('reads none of the old entries once their gaps are closed, whatever their pattern', async () => {
    const app = await start();
    for (const step of [2, 7, 3, 5]) {
      await app.onAll(stepOf(step, 1));
      await app.writeMany(150);
    }
    await app.catchUp();
    await app.wait();
    await app.writeMany(1);
    await app.catchUp();

    expect(await app.settled()).toMatch(/^0\.\.\d+,\d+$/);
    await app.writeMany(1);
    expect((await app.costOf(app.catchUp)).rows).toBeLessThan(100);
  });

  it('seals and delivers an entry that commits late between the steps, and purges it only then', async () => {
    const app = await start();
    await app.writeMany(300);
    const runner = app.dataSource.createQueryRunner();
    onTestFinished(() => runner.release());
    // The entry takes the number after the last, as it can while a cluster changes its size.
    await runner.query(`${stepOf(1, 1)}, timestamp = DEFAULT`);
    await runner.startTransaction();
    await runner.manager.insert(Tag, { name: 'late' });
    await app.writeMany(300);
    for (let round = 0; round < 2; round++) {
      await app.writeMany(1);
      await app.catchUp();
      await app.wait();
    }
    await runner.commitTransaction();

    app.clock.advance(1000);
    const purge = () => app.retention.purge({ before: app.clock.now() });
    expect(await app.integrity.seal()).toEqual({ sealed: 1 });
    expect(await purge()).toEqual({ purged: 602 });
    await app.delivery.flush();
    expect(
      app.transport.entries.filter(({ changes }) => changes.name?.new === 'late'),
    ).toHaveLength(1);
    expect(await purge()).toEqual({ purged: 1 });
    expect(await app.problems()).toEqual([]);
  });
});
