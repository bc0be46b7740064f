// Usage: npm run bench:scale -- [--entries 1000000] [--rows 500000]
// npm runs all of it under --max-old-space-size=256.
import assert from 'node:assert/strict';
import { parseArgs } from 'node:util';
import { print } from '../figures.js';
import { fill, withEmptyLog } from './log.js';
import { measureReads } from './reads.js';
import { bytesPerEntry, purgeAll, UPKEEP } from './upkeep.js';

const { values: flags } = parseArgs({
  options: {
    entries: { type: 'string', default: '1000000' },
    rows: { type: 'string', default: '500000' },
  },
});
const [entries, rows] = [flags.entries, flags.rows].map(Number);
if (!(entries >= 0 && entries % 100_000 === 0 && rows >= 0))
  throw new Error('--entries is a multiple of 100000, and --rows a count. 0 leaves that part out.');

const number = (value) => Math.round(value).toLocaleString('en');
const ratio = ([small, large]) => `${(large / small).toFixed(2)}×`;

async function secondsFor(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

async function upkeepRow(name, work, logs) {
  const times = [];
  for (const log of logs) times.push(await secondsFor(() => work(log)));
  const cells = times.map((each, at) => `${each.toFixed(1)} s, ${number(logs[at].size / each)}/s`);
  return [name, ...cells, ratio(times)];
}

async function compare(logs) {
  const head = [...logs.map(({ size }) => `${number(size)} entries`), 'Ratio'];
  for (const log of logs) await fill(log, log.size);

  const reads = await measureReads(logs);
  print(
    ['Read', ...head],
    reads.map(({ name, times, plans }) => [
      name,
      ...times.map((each, at) => `${each.toFixed(2)} ms\n${plans[at]}`),
      ratio(times),
    ]),
  );

  const upkeep = [];
  for (const [name, work] of Object.entries(UPKEEP)) upkeep.push(await upkeepRow(name, work, logs));
  print(['Stored', 'Bytes for each entry'], await bytesPerEntry(logs.at(-1)));
  print(['Upkeep', ...head], [...upkeep, await upkeepRow('purge()', purgeAll, logs)]);
}

async function updateAtOnce({ dataSource, items, reader }) {
  await dataSource.query(`INSERT INTO item (name, price, stock, active, note)
    SELECT 'Item ' || n, 19.9, 0, true, 'A line of text about the item' FROM generate_series(1, ${rows}) n`);
  const seconds = await secondsFor(() => items.update({ active: true }, { stock: 1 }));
  assert.equal(await reader.query().changedField('stock').count(), rows);
  console.log(`One update() of ${number(rows)} rows, all logged: ${seconds.toFixed(1)} s`);
}

if (entries > 0) {
  await withEmptyLog((small) =>
    withEmptyLog((large) =>
      compare([
        { ...small, size: entries / 10 },
        { ...large, size: entries },
      ]),
    ),
  );
}
if (rows > 0) await withEmptyLog(updateAtOnce);
