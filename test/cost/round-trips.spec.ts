import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { boot } from '../support/application.js';
import { countingProxy } from '../support/counting-proxy.js';
import { inEachMode, servers } from '../support/databases.js';
import { Item, Plain } from './entities.js';

let stock = 0;
const update = (manager, entity) => manager.update(entity, 1, { stock: ++stock });

const WORKLOADS = {
  'save() of a new row': (manager, entity) => manager.save(entity, { stock: 0 }),
  'save() of a changed row': (manager, entity) => manager.save(entity, { id: 1, stock: ++stock }),
  'update() by id': update,
  'five updates in a transaction': (manager, entity) =>
    manager.transaction(async (inside) => {
      for (let done = 0; done < 5; done++) await update(inside, entity);
    }),
};

const ROUND_TRIPS = {
  PostgreSQL: [
    ['save() of a new row', 3, 3, 1],
    ['save() of a changed row', 4, 4, 1],
    ['update() by id', 1, 2, 1],
    ['five updates in a transaction', 7, 7, 5],
  ],
  'PostgreSQL with triggers': [
    ['save() of a new row', 3, 3, 1],
    ['save() of a changed row', 4, 4, 1],
    ['update() by id', 1, 1, 1],
    ['five updates in a transaction', 7, 7, 5],
  ],
  MariaDB: [
    ['save() of a new row', 3, 4, 1],
    ['save() of a changed row', 4, 6, 1],
    ['update() by id', 1, 5, 1],
    ['five updates in a transaction', 7, 17, 5],
  ],
  MySQL: [
    ['save() of a new row', 4, 6, 1],
    ['save() of a changed row', 4, 7, 1],
    ['update() by id', 1, 6, 1],
    ['five updates in a transaction', 7, 26, 5],
  ],
};

describe.each(inEachMode(servers))('round trips to $title', (database) => {
  let proxy, app;
  beforeAll(async () => {
    proxy = await countingProxy(process.env[database.variable]);
    // The journal is then drained only by a read.
    vi.useFakeTimers({ toFake: ['setInterval'] });
    app = await boot(database, {
      entities: [Plain, Item],
      audit: { integrity: signing },
      typeorm: ({ url }) => ({ url: new URL(new URL(url).pathname, proxy.url).href, poolSize: 1 }),
    }).finally(() => vi.useRealTimers());
    for (const work of Object.values(WORKLOADS)) {
      for (const entity of [Plain, Item]) await work(app.manager, entity);
    }
  });
  afterAll(() => app.close().then(proxy.close));

  it.each(ROUND_TRIPS[database.title])(
    '%s takes %i unaudited, and %i audited',
    async (name, unaudited, audited, entries) => {
      await app.newEntries();
      const count = (entity) => proxy.count(() => WORKLOADS[name](app.manager, entity));
      expect([await count(Plain), await count(Item)]).toEqual([unaudited, audited]);
      expect(await app.newEntries()).toHaveLength(entries);
    },
  );
});
