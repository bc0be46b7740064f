import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as pause } from 'node:timers/promises';
import { writeFileSync } from 'node:fs';
import { it } from 'vitest';
import { library } from '../replay/model.js';
import { fill } from '../replay/runs.js';
import { bootForTest } from '../support/application.js';
import { servers } from '../support/databases.js';
import { examples } from './examples.js';
const writes = examples.filter(([n]) => n !== 'clear');
it.concurrent.each(servers.flatMap((d) => [true, false].map((enabled) => ({ d, enabled }))))(
  'x',
  { timeout: 3e6 },
  async ({ d, enabled }) => {
    const { boot } = await import('../support/application.js');
    const app = await boot(d, {
      entities: library({ derived: false }),
      audit: { enabled },
      typeorm:
        d.name === 'PostgreSQL'
          ? { extra: { options: '-c deadlock_timeout=10ms -c synchronous_commit=off' } }
          : {},
    });
    await fill(app.manager);
    const tables = ['topic', 'shelf', 'book', 'loan', 'book_topics_topic'];
    for (const t of tables) await app.dataSource.query(`CREATE TABLE c_${t} AS SELECT * FROM ${t}`);
    const reset = () =>
      app.manager.transaction(async (m) => {
        for (const t of tables.toReversed()) await m.query(`DELETE FROM ${t}`);
        for (const t of tables) await m.query(`INSERT INTO ${t} SELECT * FROM c_${t} ORDER BY 1`);
      });
    const als = new AsyncLocalStorage();
    app.dataSource.subscribers.push({
      async afterQuery({ query, queryRunner }) {
        const s = als.getStore();
        if (!s) return;
        if (
          !queryRunner.isTransactionActive ||
          /audit_entry|LAST_INSERT|^(START|COMMIT|SET|SHOW|SAVEP|RELEASE)/.test(query) ||
          (/^SELECT/.test(query) && !/FOR |LOCK IN/.test(query))
        )
          return;
        if (s.n++ === s.k) await s.go(query);
      },
    });
    const found = {};
    for (const [a, wa] of writes)
      for (const [b, wb] of writes)
        for (let k = 0; ; k++) {
          await reset();
          let other, q;
          const dead = (e) => /deadlock/i.test(e.message);
          const ra = await als.run(
            {
              n: 0,
              k,
              go: async (query) => {
                q = query;
                other = als.exit(() => wb(app.manager).then(() => false, dead));
                await Promise.race([other, pause(60)]);
              },
            },
            () => wa(app.manager).then(() => false, dead),
          );
          if (!other) break;
          if ((await other) || ra) (found[[a, b].sort().join(' ')] ??= []).push(`${a}@${k}`);
        }
    writeFileSync(`/tmp/dead-${d.name}-${enabled}.json`, JSON.stringify(found));
    await app.close();
  },
);
