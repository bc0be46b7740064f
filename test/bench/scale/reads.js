import assert from 'node:assert/strict';
import { median } from '../figures.js';

const RUNS = 500;
const PAGE = 50;

/** Each gives the entries that it has read, and meets other rows in each run. */
const READS = {
  "One entity's history (10 entries)": ({ reader, size }, run) =>
    reader.forEntity('Item', 1 + ((run * 7919) % (size / 10))).getMany(),
  "An actor's page (50)": async ({ reader }, run) =>
    (await reader.byActor(String(run % 97)).getPage()).entries,
  'A page at 90% depth (50)': async ({ reader, deepCursor }) =>
    (await reader.query().getPage({ cursor: deepCursor })).entries,
};

/** For each read, its median time and its plan on each log. The logs take turns. */
export async function measureReads(logs) {
  for (const log of logs) log.deepCursor = await deepCursorOf(log);
  const results = [];
  for (const [name, read] of Object.entries(READS)) {
    const times = logs.map(() => []);
    for (let run = 0; run < RUNS; run++) {
      for (const [at, log] of logs.entries()) {
        const start = performance.now();
        const { length } = await read(log, run);
        times[at].push(performance.now() - start);
        assert.ok([10, PAGE].includes(length), `${name} gave ${length} entries`);
      }
    }
    const plans = await Promise.all(logs.map((log) => planOf(log, () => read(log, 0))));
    results.push({ name, times: times.map(median), plans });
  }
  return results;
}

async function deepCursorOf({ reader, size }) {
  let cursor;
  for (let passed = 0; passed < size * 0.9; passed += 1000)
    cursor = (await reader.query().limit(1000).getPage({ cursor })).nextCursor;
  return cursor;
}

async function planOf({ dataSource }, read) {
  let sent;
  dataSource.subscribers.push({ beforeQuery: (event) => void (sent = event) });
  await read();
  dataSource.subscribers.pop();
  const [explained] = await dataSource.query(
    `EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ${sent.query}`,
    sent.parameters,
  );
  let [{ Plan: plan }] = explained['QUERY PLAN'];
  const pages = plan['Shared Hit Blocks'] + plan['Shared Read Blocks'];
  while (plan.Plans) [plan] = plan.Plans;
  return `${plan['Node Type']} on ${plan['Index Name'] ?? plan['Relation Name']}, ${pages} pages`;
}
