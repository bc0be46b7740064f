import { AuditDelivery } from 'nestjs-audit-trail';
import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import { describe, expect, it } from 'vitest';
import { sharedLog, signing } from '../integrity/signed-log.js';
import { databasesNamed } from '../support/databases.js';
import { Tag } from '../support/shop.js';

const FEW = 1500;
const MANY = 5000;

const tags = (prefix, length) => Array.from({ length }, (_, at) => ({ name: `${prefix} ${at}` }));
const passedOver = ({ Plans = [], 'Rows Removed by Filter': own = 0 }) =>
  Plans.reduce((sum, plan) => sum + passedOver(plan), own);

/** Has each read of the entry table explained, and gives the most rows that one passed over. */
async function mostPassedOver({ dataSource }, work) {
  await dataSource.query('ANALYZE audit_entry');
  const counts = [];
  dataSource.subscribers.push({
    async beforeQuery({ query, parameters, queryRunner }) {
      if (!/^SELECT [^]* FROM \S*audit_entry/.test(query)) return;
      const [row] = await queryRunner.query(`EXPLAIN (ANALYZE, FORMAT JSON) ${query}`, parameters);
      counts.push(passedOver(row['QUERY PLAN'][0].Plan));
    },
  });
  await work();
  dataSource.subscribers.pop();
  expect(counts.length).toBeGreaterThan(3);
  return Math.max(...counts);
}

describe.each(databasesNamed('PostgreSQL'))('a long log on $name', (database) => {
  it('is sealed and delivered on both sides of a gap, without reading what is between', async () => {
    const boot = await sharedLog(database);
    const app = await boot({ integrity: signing, transports: [new InMemoryTransport()] });
    const catchUp = async () => {
      await app.nest.get(AuditDelivery).flush();
      await app.integrity.seal();
    };
    const slow = app.dataSource.createQueryRunner();
    await slow.startTransaction();
    await slow.manager.insert(Tag, tags('late', 3));
    // On PostgreSQL an entry is inserted with the next statement.
    await slow.query('SELECT 1');
    await app.manager.insert(Tag, tags('old', MANY));
    await catchUp();
    await app.manager.insert(Tag, tags('new', FEW));
    await slow.commitTransaction();
    await slow.release();

    expect(await mostPassedOver(app, catchUp)).toBeLessThan(MANY);
    expect(await app.integrity.verify()).toMatchObject({ checked: MANY + FEW + 3, unsealed: 0 });
  });

  it('loses its oldest entries, without reading those that stay', async () => {
    const app = await (await sharedLog(database))();
    await app.manager.insert(Tag, tags('old', FEW));
    app.clock.set('2032-01-01T00:00:00Z');
    await app.manager.insert(Tag, tags('new', MANY));
    await app.integrity.seal();

    const purge = async () =>
      expect(await app.retention.purge({ before: app.clock.now() })).toEqual({ purged: FEW });
    expect(await mostPassedOver(app, purge)).toBeLessThan(MANY);
  });
});
