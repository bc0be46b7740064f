import fc from 'fast-check';
import { AuditCapture, AuditDelivery } from 'nestjs-audit-trail';
import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { isLong, report, seed, timeout } from '../faults/form.js';
import { expectLogToGiveTables, expectSoundLog } from '../faults/sound-log.js';
import { impatient } from '../faults/workload.js';
import { sharedLog } from '../integrity/signed-log.js';
import { library } from '../replay/model.js';
import { fill } from '../replay/runs.js';
import { withTriggers } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { rawWrites, SCHEMA_TRIGGERS } from './mixed/raw-writes.js';
import { plainManager, take, turnOf } from './mixed/turns.js';
import { WITNESS, witnessed } from './mixed/witness.js';

const numRuns = Number(process.env.REPLAY_RUNS ?? (isLong ? 300 : 15));

/** Two instances on one database, and a pool of another client's. */
async function start(database) {
  const boot = await sharedLog(database, library({ derived: false }));
  const setup = { typeorm: impatient(database) };
  const instances = [await boot(undefined, setup), await boot(undefined, setup)];
  const connectionString = instances[0].options.url;
  const clients = new pg.Pool({ connectionString, ...impatient(database).extra });
  onTestFinished(() => clients.end());
  await clients.query(`${SCHEMA_TRIGGERS}; ${WITNESS}`);
  const { rows } = await clients.query(
    "SELECT current_user AS role, CAST(current_setting('server_version_num') AS int) AS version",
  );
  return { instances, clients, ...rows[0] };
}

/** A turn's name is its actor's id, and for the witness also its connection's name. */
async function takeTurn({ instances, clients }, { name, by, step }) {
  const app = instances[by];
  const connection = app ? app.dataSource.createQueryRunner() : await clients.connect();
  try {
    await connection.query(`SET application_name = '${name}'`);
    if (!app) return await take(plainManager(connection), step);
    const scope = { actor: { type: 'user', id: name } };
    await app.context.run(scope, () => take(connection.manager, step));
  } finally {
    await connection.release();
  }
}

async function startOver({ instances: [app], clients }) {
  await clients.query('DELETE FROM loan; DELETE FROM book; DELETE FROM topic; DELETE FROM shelf');
  await app.nest.get(AuditDelivery).flush();
  await clients.query('DELETE FROM audit_entry');
  await fill(app.manager);
  await clients.query('DELETE FROM witness');
  return app.reader.query().count();
}

/** Takes the turns one after another. Beside every third, both instances drain. */
async function write(site, turns) {
  for (const [at, turn] of turns.entries()) {
    const draining = at % 3 === 2 ? site.instances : [];
    const drains = draining.map(({ nest }) => nest.get(AuditDelivery).flush());
    await Promise.all([takeTurn(site, turn), ...drains]);
  }
}

/** Each entry is of a turn that the witness saw change its row, and tells who took that turn. */
async function expectRightOrigins({ instances: [app], role }, entries, turns) {
  const seen = await witnessed(app.dataSource);
  const recorded = entries.map(({ source, actor, context, action, entityType, entityId }) => {
    const turn = actor?.id ?? context.applicationName;
    const row = `${entityType.toLowerCase()} ${entityId}`;
    expect(seen, `${action} ${row} in ${turn}`).toContainEqual(
      expect.objectContaining({ turn, row }),
    );
    expect({ source, actor, context }).toEqual(
      turns.get(turn).by === 'client'
        ? {
            source: 'external',
            actor: null,
            context: { databaseRole: role, applicationName: turn },
          }
        : { source: 'application', actor: expect.objectContaining({ id: turn }), context: {} },
    );
    return { turn, action, row };
  });

  // A row that comes and goes leaves the tables as they were, so replaying would not miss it.
  const comingAndGoing = (changes) =>
    changes
      .filter(({ turn }) => turns.get(turn).by === 'client')
      .filter(({ action }) => action === 'create' || action === 'delete')
      .map(({ turn, action, row }) => `${turn}: ${action} ${row}`)
      .sort();
  expect(comingAndGoing(recorded)).toEqual(comingAndGoing(seen));
  return recorded;
}

describe.each(withTriggers)('ORM writes, raw SQL and another client on $title', (database) => {
  it.each([
    { writers: 1, turnsEach: 40 },
    { writers: 4, turnsEach: 10 },
  ])(
    'leave a log that gives the tables and names who wrote, with $writers writing at a time',
    { timeout },
    async ({ writers, turnsEach }) => {
      const logged = captureLog();
      const site = await start(database);
      const [app] = site.instances;
      const raw = rawWrites({ hasMerge: site.version >= 150_000 });
      const lane = fc.array(turnOf(raw.write), { maxLength: turnsEach, size: 'max' });
      const lanes = fc.array(lane, { minLength: writers, maxLength: writers });
      const effective = new Set();
      const figures = { turns: 0, entries: 0 };

      const property = fc.asyncProperty(lanes, async (given) => {
        const named = given.map((turns, writer) =>
          turns.map((turn, at) => ({ ...turn, name: `turn ${writer}.${at}` })),
        );
        const turns = new Map(named.flat().map((turn) => [turn.name, turn]));
        const filled = await startOver(site);
        await Promise.all(named.map((some) => write(site, some)));

        await app.nest.get(AuditDelivery).flush();
        const entries = await expectLogToGiveTables(app);
        for (const { turn } of await expectRightOrigins(site, entries.slice(filled), turns)) {
          const { by, step } = turns.get(turn);
          effective.add(by).add(step.text ? step.name : step.steps ? 'transaction' : 'ORM');
        }
        expect(await app.problems()).toEqual([]);
        expect((await app.nest.get(AuditCapture).status()).journal).toEqual({
          size: 0,
          oldestAt: null,
          setAside: 0,
        });
        figures.turns += turns.size;
        figures.entries += entries.length - filled;
      });
      // Races with other writers and with drains do not repeat, so shrinking would not end well.
      await fc.assert(property, { seed, numRuns, endOnFailure: true, includeErrorInReport: true });

      await expectSoundLog(app);
      expect(logged).toEqual([]);
      // A kind whose writes all failed, or all changed nothing, would have proved nothing.
      const kinds = [0, 1, 'client', 'ORM', 'transaction', ...(isLong ? raw.names : [])];
      expect(kinds.filter((kind) => !effective.has(kind))).toEqual([]);
      report(`mixed writes, ${writers} at a time`, figures);
    },
  );
});
