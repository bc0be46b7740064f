// Usage: npm run bench -- [--database PostgreSQL] [--rounds 7] [--workload update] [--no-others] [--cls]
import { execSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { databases } from '../support/databases.js';
import { median, print } from './figures.js';
import { WORKLOADS } from './workloads.js';

const { values: flags } = parseArgs({
  options: {
    database: { type: 'string', default: '' },
    rounds: { type: 'string', default: '7' },
    workload: { type: 'string', default: '' },
    'no-others': { type: 'boolean' },
    cls: { type: 'boolean' },
  },
});
const TURNS_PER_ROUND = 6;
const WARM_UP_ROUNDS = 3;
const OLD_TYPEORM = join(import.meta.dirname, 'typeorm-auditing');

const CONTENDERS = [
  { kind: 'none' },
  { kind: 'library', title: 'This library', baseline: 'none' },
  { kind: 'subscriber', title: 'Hand-written', baseline: 'none' },
  { kind: 'none on 0.3', folder: OLD_TYPEORM },
  { kind: 'auditing', folder: OLD_TYPEORM, title: 'typeorm-auditing', baseline: 'none on 0.3' },
].slice(0, flags['no-others'] ? 2 : undefined);

async function start(database, { kind, folder = import.meta.dirname }) {
  const { options, drop } = await database.create();
  const child = fork(join(folder, 'contender.js'), [JSON.stringify({ kind, database: options })]);
  const ended = once(child, 'exit');
  const died = ended.then(() => Promise.reject(new Error(`The contender "${kind}" has died.`)));
  const answer = async () => (await Promise.race([once(child, 'message'), died]))[0];
  return {
    kind,
    ready: answer(),
    time: (workload) => (child.send({ workload, cls: flags.cls }), answer()),
    stop: () => (child.kill(), ended.then(drop)),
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

async function measure(database) {
  const compared = CONTENDERS.filter(({ title }) => title);
  const contenders = await Promise.all(CONTENDERS.map((each) => start(database, each)));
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
      const turn = median(rounds.map(({ none }) => none)) / TURNS_PER_ROUND;
      rows.push([
        workload,
        `${turn.toFixed(1)} ms`,
        ...ratios.map((each) => `${each.toFixed(2)}×`),
      ]);
    }
  } finally {
    await Promise.all(contenders.map(({ stop }) => stop()));
  }
  print([database.name, 'A turn, unaudited', ...compared.map(({ title }) => title)], rows);
}

const chosen = databases.filter(({ name }) =>
  name.toLowerCase().includes(flags.database.toLowerCase()),
);
if (chosen.length === 0)
  throw new Error(`Set the URL of ${flags.database}: see docs/development.md.`);
if (!flags['no-others'] && !existsSync(join(OLD_TYPEORM, 'node_modules')))
  execSync('npm ci --no-audit --no-fund', { cwd: OLD_TYPEORM, stdio: 'inherit' });
for (const database of chosen) await measure(database);
