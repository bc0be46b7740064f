// Usage: npm run bench -- [--database postgres] [--rounds 7] [--workload update] [--latency 1]
//                          [--no-others] [--cls] [--indexes]
import { execSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { countingProxy } from '../support/counting-proxy.js';
import { databases, SQLITE } from '../support/databases.js';
import { median, print } from './figures.js';
import { WORKLOADS } from './workloads.js';

const { values: flags } = parseArgs({
  options: {
    database: { type: 'string', default: '' },
    rounds: { type: 'string', default: '7' },
    workload: { type: 'string', default: '' },
    latency: { type: 'string' },
    'no-others': { type: 'boolean' },
    indexes: { type: 'boolean' },
    cls: { type: 'boolean' },
  },
});
const TURNS_PER_ROUND = 2;
const WARM_UP_ROUNDS = 5;
const OLD_TYPEORM = join(import.meta.dirname, 'typeorm-auditing');

const OURS = [
  { kind: 'none' },
  { kind: 'statements', capture: 'statements', title: 'Statements', baseline: 'none' },
  { kind: 'triggers', capture: 'triggers', title: 'Triggers', baseline: 'none', on: 'PostgreSQL' },
];
const INDEXED = [['search'], ['tenant', 'request']].map((indexes) => {
  const title = `Indexed by ${indexes.join(', ')}`;
  return { kind: title, title, capture: 'statements', indexes, baseline: 'none', on: 'PostgreSQL' };
});
const OTHERS = [
  { kind: 'subscriber', title: 'Hand-written', baseline: 'none' },
  { kind: 'plain triggers', title: 'Plain triggers', baseline: 'none', on: 'PostgreSQL' },
  { kind: 'none on 0.3', folder: OLD_TYPEORM },
  { kind: 'auditing', folder: OLD_TYPEORM, title: 'typeorm-auditing', baseline: 'none on 0.3' },
];

async function start(
  database,
  latencyMs,
  { kind, capture, indexes, folder = import.meta.dirname },
) {
  const { options, drop } = await database.create();
  const proxy = latencyMs ? await countingProxy(options.url, { latencyMs }) : undefined;
  const setup = {
    kind,
    capture,
    indexes,
    database: proxy ? { ...options, url: proxy.url } : options,
  };
  const child = fork(join(folder, 'contender.js'), [JSON.stringify(setup)]);
  const ended = once(child, 'exit');
  const died = ended.then(() => Promise.reject(new Error(`The contender "${kind}" has died.`)));
  const answer = async () => (await Promise.race([once(child, 'message'), died]))[0];
  return {
    kind,
    ready: answer(),
    time: (workload) => (child.send({ workload, cls: flags.cls }), answer()),
    stop: () => (child.kill(), ended.then(proxy?.close).then(drop)),
  };
}

/** Each contender's time. They take short turns in a changing order, so that noise meets all alike. */
async function round(contenders, workload) {
  const totals = Object.fromEntries(contenders.map(({ kind }) => [kind, 0]));
  for (let turn = 0; turn < TURNS_PER_ROUND; turn++) {
    for (const { kind, time } of turn % 2 ? contenders.toReversed() : contenders)
      totals[kind] += await time(workload);
  }
  return totals;
}

async function measure(database, latencyMs) {
  const entered = [
    ...OURS,
    ...(flags.indexes ? INDEXED : []),
    ...(flags['no-others'] ? [] : OTHERS),
  ].filter(({ on = database.name }) => on === database.name);
  const compared = entered.filter(({ title }) => title);
  const contenders = await Promise.all(entered.map((each) => start(database, latencyMs, each)));
  const rows = [];
  try {
    await Promise.all(contenders.map(({ ready }) => ready));
    for (const workload of Object.keys(WORKLOADS).filter((name) => name.match(flags.workload))) {
      const rounds = [];
      for (let count = -WARM_UP_ROUNDS; count < Number(flags.rounds); count++)
        rounds.push(await round(contenders, workload));
      rounds.splice(0, WARM_UP_ROUNDS);
      const ratios = compared.map(({ kind, baseline }) =>
        median(rounds.map((times) => times[kind] / times[baseline])),
      );
      const calls = TURNS_PER_ROUND * WORKLOADS[workload].calls;
      const call = median(rounds.map(({ none }) => none)) / calls;
      rows.push([
        workload,
        `${call.toFixed(2)} ms`,
        ...ratios.map((each) => `${each.toFixed(2)}×`),
      ]);
    }
  } finally {
    await Promise.all(contenders.map(({ stop }) => stop()));
  }
  const setting = latencyMs ? `${database.name}, ${latencyMs} ms away` : database.name;
  print([setting, 'Unaudited', ...compared.map(({ title }) => title)], rows);
}

const chosen = databases.filter(({ name }) =>
  name.toLowerCase().includes(flags.database.toLowerCase()),
);
if (chosen.length === 0)
  throw new Error(`Set the URL of ${flags.database}: see docs/development.md.`);
if (!flags['no-others'] && !existsSync(join(OLD_TYPEORM, 'node_modules')))
  execSync('npm ci --no-audit --no-fund', { cwd: OLD_TYPEORM, stdio: 'inherit' });
for (const database of chosen) {
  // Without the flag, a server is measured both over loopback and 1 ms away.
  const latencies = flags.latency ? [Number(flags.latency)] : [0, 1];
  for (const latencyMs of database === SQLITE ? [0] : latencies) await measure(database, latencyMs);
}
