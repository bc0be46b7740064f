// Usage: npm run bench:search -- [--entries 1000000]
import assert from 'node:assert/strict';
import { parseArgs } from 'node:util';
import { AuditContext, auditMigrations } from 'nestjs-audit-trail';
import { valuesOf } from '../entities.js';
import { median, print } from '../figures.js';
import { fill, withEmptyLog } from './log.js';

const { values: flags } = parseArgs({
  options: { entries: { type: 'string', default: '1000000' } },
});
const WRITTEN = 10_000;
const copies = Number(flags.entries) / WRITTEN - 1;
assert.ok(Number.isInteger(copies) && copies >= 0, `--entries is a multiple of ${WRITTEN}.`);

/** The rare entry is the oldest, so a scan from the newest finds it last. */
const RARE = { name: 'Lighthouse Маяк', note: 'Zoë keeps a kiwi' };

/** Each has how many entries its first page must have. */
const queriesOf = (all) => ({
  'A rare word': [all.search('lighthouse'), 1],
  'A rare word of three letters': [all.search('zoe'), 1],
  'A rare word in Cyrillic': [all.search('маяк'), 1],
  'A word that is nowhere': [all.search('windmill'), 0],
  'A word that is everywhere': [all.search('item'), 50],
  'A request': [all.request('rare-request'), 1],
});

/** Copies make a long log quickly. Their signatures are wrong, which no search looks at. */
async function multiply(dataSource) {
  const columns = `format, occurred_at, transaction_id, action, entity_type, entity_id, changes, changed_fields,
    actor_id, actor_name, level, title, description, context, salts, key_id, signature, entity_label, label_salt`;
  await dataSource.query(`INSERT INTO audit_entry (id, tenant_id, request_id, ${columns})
    SELECT gen_random_uuid(), 'tenant-' || copy, gen_random_uuid(), ${columns}
    FROM generate_series(1, ${copies}) AS copy, audit_entry WHERE seq > 1`);
  await dataSource.query('VACUUM ANALYZE audit_entry');
}

async function millisecondsOf(work, runs = 1) {
  const times = [];
  for (let run = 0; run < runs; run++) {
    const start = performance.now();
    await work();
    times.push(performance.now() - start);
  }
  return Math.round(median(times)).toLocaleString('en');
}

await withEmptyLog(async (log) => {
  const { app, dataSource, items, reader } = log;
  const context = app.get(AuditContext);
  await context.run({ tenantId: 'rare' }, () => items.insert({ ...valuesOf(0), ...RARE }));
  await items.query(
    "TRUNCATE item RESTART IDENTITY; UPDATE audit_entry SET request_id = 'rare-request'",
  );
  await fill(log, WRITTEN);
  await multiply(dataSource);

  const queries = {
    ...queriesOf(reader.query().allTenants()),
    'A small tenant': [reader.query(), 1],
  };
  async function timeAll(runs) {
    const times = [];
    for (const [query, length] of Object.values(queries)) {
      const read = async () => assert.equal((await query.getPage()).entries.length, length);
      times.push(await millisecondsOf(() => context.run({ tenantId: 'rare' }, read), runs));
    }
    return times;
  }

  const without = await timeAll(1);
  const builds = [];
  for (const index of ['search', 'tenant', 'request']) {
    const Migration = auditMigrations({ indexes: [index] }).at(-1);
    const time = await millisecondsOf(() =>
      dataSource.transaction(({ queryRunner }) => new Migration().up(queryRunner)),
    );
    const [{ size }] = await dataSource.query(
      `SELECT pg_size_pretty(pg_relation_size('audit_entry_by_${index}')) AS size`,
    );
    builds.push([index, time, size]);
  }
  const indexed = await timeAll(5);
  print(
    ['First page, in ms', 'Without the indexes', 'With them'],
    Object.keys(queries).map((name, at) => [name, without[at], indexed[at]]),
  );
  print(['Index', 'Built in ms', 'Size'], builds);
});
