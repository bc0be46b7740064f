import fc from 'fast-check';
import { it, describe } from 'vitest';
import { library } from '../replay/model.js';
import { fill } from '../replay/runs.js';
import { WRITES } from '../replay/writes.js';
import { bootForTest } from '../support/application.js';
import { servers } from '../support/databases.js';
import { impatient } from './workload.js';
const write = fc.oneof(...Object.entries(WRITES).filter(([n])=>n!=='clear').map(([name, parts]) => fc.record({ name: fc.constant(name), with: fc.tuple(...parts.slice(0, -1)) })));
describe.each(servers)('$name', (database) => {
 it.each([false,true])('audited %s', {timeout: 400000}, async (audited) => {
  const app = await bootForTest(database, { entities: library({derived:false}), typeorm: {poolSize:2, ...impatient(database)} });
  await fill(app.manager);
  const tally = {}; const running = new Map(); let last = [];
  const go = () => Promise.all([0,1].map(async (w) => {
    for (const s of fc.sample(write, {seed: w+1, numRuns: 1500})) {
      const label = s.name + (typeof s.with[0]==='string' ? ':'+s.with[0]:''); running.set(w,label);
      const other = running.get(1-w);
      await WRITES[s.name].at(-1)(app.manager, ...structuredClone(s.with)).catch(e => { if (/deadlock/i.test(e.message)) { const k = label+' | '+running.get(1-w); tally[k]=(tally[k]??0)+1; } });
    }
  }));
  await (audited ? go() : app.context.withoutAuditing(go));
  console.log(database.name, audited, tally);
 });
});
