import { setTimeout as pause } from 'node:timers/promises';
import { AuditIntegrity } from 'nestjs-audit-trail';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { library } from '../replay/model.js';
import { fill } from '../replay/runs.js';
import { bootForTest } from '../support/application.js';
import { seeded } from '../support/children.js';
import { cuttableLine } from '../support/cuttable-line.js';
import { inEachMode, servers } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { examples, refill } from './examples.js';
import { isLong, report, seed, setupsOn, timeout } from './form.js';
import { watchOpenWrites } from './open-writes.js';
import { expectWholePool } from './pool.js';
import { expectLogToGiveTables, expectSoundLog } from './sound-log.js';
import { impatient, writeAtRandom } from './workload.js';

/** For each model. A cut that meets no uncommitted write comes on top. */
const CUTS = isLong ? 50 : 5;
const LOST_CONNECTION = /connection|ECONNRESET|EPIPE|socket|Query runner already released/i;

const setups = setupsOn(inEachMode(servers));
const writes = examples.filter(([name]) => isLong || ['saveLoans', 'decrement'].includes(name));
const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 5 });

describe.each(setups)('cut connections to $name (derived data: $derived)', (setup) => {
  const { database, derived } = setup;

  async function bootOnLine({ poolSize, sealIntervalMs }) {
    const { url, options, drop } = await database.create();
    onTestFinished(drop);
    const line = await cuttableLine(url);
    const through = { options: { ...options, url: line.url }, drop: () => undefined };
    const app = await bootForTest(
      { ...database, create: () => through },
      {
        entities: library({ derived }),
        typeorm: { poolSize, ...impatient(database) },
        audit: { integrity: { ...signing, sealIntervalMs } },
      },
    );
    await fill(app.manager);
    return { app, line, openWrites: watchOpenWrites(app.dataSource) };
  }

  function expectAnnouncedToBeAmong(entries, { recorded }) {
    const stored = new Set(entries.map(({ id }) => id));
    expect(recorded.all().filter(({ id }) => !stored.has(id))).toEqual([]);
  }

  // A drain in the background would use up the packets that are counted.
  const itCountingPackets = it.runIf(database.capture === 'statements');

  itCountingPackets(
    'fail a write whole, whichever request or answer of it is lost',
    { timeout },
    async () => {
      const { app, line, openWrites } = await bootOnLine({ poolSize: 1, sealIntervalMs: 0 });
      const figures = { cuts: 0 };

      for (const [name, write] of writes) {
        await refill(app.manager);
        const before = await app.reader.query().count();
        let isCommitted = false;
        for (let packets = 0; !isCommitted; packets++, figures.cuts++) {
          line.cutAfter(packets);
          await expect(write(app.manager), `${name}, cut after ${packets}`).rejects.toThrow(
            LOST_CONNECTION,
          );
          line.mend();
          await expectWholePool(app.dataSource);
          const entries = await expectLogToGiveTables(app);
          expectAnnouncedToBeAmong(entries, app);
          // The last packet to lose is the answer to the commit, which then stands with its entries.
          isCommitted = entries.length > before;
        }
      }
      expect(openWrites()).toBe(0);
      await expectSoundLog(app);
      report(`cuts at each packet on ${database.title}`, figures);
    },
  );

  it('leave a sound log and a whole pool, and the writers go on', { timeout }, async () => {
    captureLog();
    const { app, line, openWrites } = await bootOnLine({ poolSize: 3, sealIntervalMs: 20 });
    const random = seeded(seed + Number(derived));
    const errors = new Set();
    let isOver = false;
    const writers = [1, 2, 3, 4].map((writer) =>
      writeAtRandom(app.manager, {
        seed: seed + writer,
        isOver: () => isOver,
        onError: ({ message }) => errors.add(message),
      }),
    );
    const stop = () => ((isOver = true), Promise.all(writers));
    onTestFinished(stop);
    const moreCommits = () => {
      const { length } = app.recorded.all();
      return eventually(() => expect(app.recorded.all().length).toBeGreaterThan(length + 10));
    };

    const landed = { inside: 0, outside: 0 };
    await moreCommits();
    while (landed.inside < CUTS) {
      expect(landed.outside, 'cuts outside transactions').toBeLessThan(CUTS * 10 + 50);
      await pause(random() * 30);
      landed[openWrites() > 0 ? 'inside' : 'outside']++;
      line.cut();
      await pause(random() * 10);
      line.mend();
      await moreCommits();
    }
    await stop();

    expect([...errors].filter((message) => !LOST_CONNECTION.test(message))).toEqual([]);
    await expectWholePool(app.dataSource);
    const integrity = app.nest.get(AuditIntegrity);
    await eventually(async () => expect((await integrity.verify()).unsealed).toBe(0));
    const { entries } = await expectSoundLog(app);
    expectAnnouncedToBeAmong(entries, app);
    report(`random cuts on ${database.title}`, { ...landed, entries: entries.length });
  });
});
