import { readFile } from 'node:fs/promises';
import { setTimeout as pause } from 'node:timers/promises';
import { AuditIntegrity } from 'nestjs-audit-trail';
import { describe, expect, it } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { library } from '../replay/model.js';
import { fill } from '../replay/runs.js';
import { bootForTest } from '../support/application.js';
import { seeded, startChild } from '../support/children.js';
import { databases, SQLITE } from '../support/databases.js';
import { bundle } from './bundle.js';
import { isLong, report, seed, setupsOn, timeout } from './form.js';
import { expectSoundLog } from './sound-log.js';
import { impatient } from './workload.js';

/** For each model. A kill that meets no uncommitted write comes on top. */
const KILLS = isLong ? 50 : 2;

describe.each(setupsOn(databases))(
  'kill -9 on $name (derived data: $derived)',
  ({ database, derived }) => {
    it('leaves a log that gives the tables, and verifies', { timeout }, async () => {
      const script = await bundle(new URL('writer.ts', import.meta.url));
      const trace = `${script}.trace`;
      const app = await bootForTest(database, {
        entities: library({ derived }),
        audit: { integrity: signing },
      });
      await fill(app.manager);
      const random = seeded(seed + Number(derived));
      const upTo = (limit) => Math.ceil(random() * limit);
      const hasOpenWrites = async () => Number(await readFile(trace, 'utf8')) > 0;
      const hasSealed = async () => {
        const { checked, unsealed } = await app.nest.get(AuditIntegrity).verify();
        return unsealed < checked;
      };

      /** Freezes the writer at random moments, until one is inside a transaction. */
      async function catchWriting({ child }) {
        while (child.kill('SIGSTOP') && !(await hasOpenWrites())) {
          child.kill('SIGCONT');
          await pause(upTo(5));
        }
      }

      const landed = { inside: 0, outside: 0 };
      for (let life = 1; landed.inside < KILLS || !(await hasSealed()); life++) {
        expect(life, 'kills that it takes').toBeLessThan(KILLS * 3 + 20);
        const writer = startChild(script, {
          database: { ...app.options, ...impatient(database) },
          audit: { integrity: { ...signing, sealIntervalMs: 20 } },
          // Transactions cannot overlap on SQLite's one connection.
          seeds: Array.from({ length: database === SQLITE ? 1 : 4 }, () => upTo(1e6)),
          steps: 20 + upTo(60),
          derived,
          trace,
        });
        await writer.ready;
        await pause(upTo(30));
        // The blind ones also meet commits, seals and pauses.
        if (life % 4 > 0) await catchWriting(writer);
        expect(await writer.kill(), writer.output()).toEqual([null, 'SIGKILL']);
        landed[(await hasOpenWrites()) ? 'inside' : 'outside']++;
      }

      const { entries, sealedInBackground } = await expectSoundLog(app);
      report(`kills on ${database.name}`, {
        ...landed,
        entries: entries.length,
        sealedInBackground,
      });
    });
  },
);
