import { setTimeout as pause } from 'node:timers/promises';
import { AuditCapture, AuditDelivery } from 'nestjs-audit-trail';
import { describe, expect, it, vi } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { library } from '../replay/model.js';
import { fill } from '../replay/runs.js';
import { bootForTest } from '../support/application.js';
import { seeded, startChild } from '../support/children.js';
import { withTriggers } from '../support/databases.js';
import { WITNESS, witnessed } from '../triggers/mixed/witness.js';
import { bundle } from './bundle.js';
import { DRAIN_MOMENTS } from './drain-moments.js';
import { isLong, report, seed, setupsOn, timeout } from './form.js';
import { expectSoundLog } from './sound-log.js';
import { impatient } from './workload.js';

const INSTANCES = 3;
const MOMENTS = [...DRAIN_MOMENTS, 'uncommitted write', 'any'];
/** For each model. */
const KILLS = MOMENTS.length * (isLong ? 10 : 1);

/** The server may still be at a commit whose sender is gone. */
async function writersGone({ dataSource }) {
  const left = `SELECT pid FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'writer'`;
  await vi.waitFor(async () => expect(await dataSource.query(left)).toEqual([]), 60_000);
}

const comingAndGoing = (changes) =>
  changes
    .filter(({ action }) => action === 'create' || action === 'delete')
    .map(({ action, row }) => `${action} ${row}`)
    .sort();

describe.each(setupsOn(withTriggers))(
  'kill -9 of instances that drain one journal (derived data: $derived)',
  ({ database, derived }) => {
    it('loses no change, and records none twice', { timeout }, async () => {
      const script = await bundle(new URL('writer.ts', import.meta.url));
      const app = await bootForTest(database, {
        entities: library({ derived }),
        audit: { integrity: signing },
      });
      await app.dataSource.query(WITNESS);
      await fill(app.manager);
      const random = seeded(seed + Number(derived));
      const upTo = (limit) => Math.ceil(random() * limit);
      const start = (_, number) =>
        startChild(script, {
          database: { ...app.options, ...impatient(database), applicationName: 'writer' },
          audit: { capture: 'triggers', integrity: { ...signing, sealIntervalMs: 20 } },
          seeds: [upTo(1e6), upTo(1e6)],
          steps: upTo(20),
          derived,
          trace: `${script}.trace${number}`,
        });

      const landed = Object.fromEntries(MOMENTS.map((moment) => [moment, 0]));
      const moments = [];
      for (let wave = 0; wave < KILLS / INSTANCES; wave++) {
        const writers = Array.from({ length: INSTANCES }, start);
        await Promise.all(writers.map(({ ready }) => ready));
        // Those that are left take over the journal, and at last the next wave does.
        for (const writer of writers) {
          if (moments.length === 0) moments.push(...MOMENTS);
          const [moment] = moments.splice(upTo(moments.length) - 1, 1);
          await pause(upTo(100));
          if (moment === 'any') writer.child.kill('SIGKILL');
          else writer.child.send(moment);
          expect(await writer.exited, writer.output()).toEqual([null, 'SIGKILL']);
          landed[moment]++;
        }
      }
      await writersGone(app);

      await app.nest.get(AuditDelivery).flush();
      const { entries, sealedInBackground } = await expectSoundLog(app);
      // A row that comes and goes leaves the tables as they were, so replaying would not miss it.
      const recorded = entries.map(({ action, entityType, entityId }) => ({
        action,
        row: `${entityType.toLowerCase()} ${entityId}`,
      }));
      expect(comingAndGoing(recorded)).toEqual(comingAndGoing(await witnessed(app.dataSource)));
      const { journal } = await app.nest.get(AuditCapture).status();
      expect(journal).toEqual({ size: 0, oldestAt: null, setAside: 0 });
      report('kills of draining instances', {
        ...landed,
        entries: entries.length,
        sealedInBackground,
      });
    });
  },
);
