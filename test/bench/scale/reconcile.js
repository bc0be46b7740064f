// Usage: npm run bench:reconcile -- [--rows 1000000] [--database PostgreSQL]
// npm runs it under --max-old-space-size=256. It measures a tenth of the rows first.
import assert from 'node:assert/strict';
import { parseArgs } from 'node:util';
import { AuditIntegrity } from 'nestjs-audit-trail';
import { print } from '../figures.js';
import { withEmptyLog } from './log.js';

const { values: flags } = parseArgs({
  options: {
    rows: { type: 'string', default: '1000000' },
    database: { type: 'string', default: 'PostgreSQL' },
  },
});
const rows = Number(flags.rows);
if (!(rows > 0 && rows % 10_000 === 0)) throw new Error('--rows is a multiple of 10000.');

const NOTHING = { changed: 0, deleted: 0, unrecorded: 0 };
const number = (value) => Math.round(value).toLocaleString('en');

/** In this order. Each is its SQL, whether it records, and what it must find. */
const stepsFor = (size) => ({
  'Record the baseline': [undefined, true, { unrecorded: size }],
  'Find no difference': [undefined, false, {}],
  'Record 1% changed': [
    'UPDATE item SET stock = 1 WHERE id % 100 = 0',
    true,
    { changed: size / 100 },
  ],
  'Find all deleted': ['DELETE FROM item', false, { deleted: size }],
});

/** With SQL alone, so that the log knows none of them. */
async function insertRows(dataSource, size) {
  const columns = 'name, price, stock, active, note';
  const values = "('Item', 19.9, 0, true, 'A line of text about the item')";
  for (let done = 0; done < size; done += 1000)
    await dataSource.query(`INSERT INTO item (${columns}) VALUES ${Array(1000).fill(values)}`);
}

function measure(size) {
  return withEmptyLog(async ({ app, dataSource }) => {
    await insertRows(dataSource, size);
    const results = [];
    for (const [statement, record, found] of Object.values(stepsFor(size))) {
      if (statement) await dataSource.query(statement);
      let heap = 0;
      const onProgress = () => (heap = Math.max(heap, process.memoryUsage().heapUsed));
      const [start, usage] = [performance.now(), process.cpuUsage()];
      const report = await app.get(AuditIntegrity).reconcile({ record, onProgress });
      const cpu = process.cpuUsage(usage).user / 1e6;
      results.push({ seconds: (performance.now() - start) / 1000, cpu, heap });
      assert.deepEqual(report.found, { ...NOTHING, ...found });
      assert.equal(report.recorded, record ? Object.values(found)[0] : 0);
    }
    return results;
  }, flags.database);
}

const sizes = [rows / 10, rows];
const [small, large] = [await measure(sizes[0]), await measure(sizes[1])];
const cell = ({ seconds, cpu, heap }) =>
  `${seconds.toFixed(1)} s, CPU ${cpu.toFixed(1)} s, heap ${number(heap / 2 ** 20)} MiB`;
print(
  [flags.database, ...sizes.map((size) => `${number(size)} rows`), 'Ratio'],
  Object.keys(stepsFor(rows)).map((name, at) => [
    name,
    cell(small[at]),
    cell(large[at]),
    `${(large[at].seconds / small[at].seconds).toFixed(1)}×`,
  ]),
);
