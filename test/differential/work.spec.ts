import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { expectWholePool } from '../faults/pool.js';
import { replay } from '../replay/replay.js';
import { databases, inEachMode } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { canTimeOut, holdLock } from '../support/timeouts.js';
import { seed } from './seed.js';
import { bootWork } from './work/application.js';
import { FIRST, kindsIn, request, Run } from './work/requests.js';

const numRuns = Number(process.env.DIFFERENTIAL_RUNS ?? 150);
const IDS_PER_REQUEST = 10_000_000;
const TIMEOUT_MS = 100;

/** Runs a request to the end of all its work. */
async function serve(app, { scope, steps }, firstId, blocks) {
  const run = new Run(firstId, blocks);
  const unlock = blocks && (await holdLock(app.outside, 'note', FIRST));
  app.setTimeoutMs(blocks ? TIMEOUT_MS : 0);
  let beforeThrow = [];
  const work = (manager) =>
    run.all(manager, steps).catch((error) => {
      beforeThrow = [...run.succeeded];
      throw error;
    });
  const outcome = await app.scopes[scope](work).then(
    () => 'returns',
    () => 'throws',
  );
  await run.settled();
  app.setTimeoutMs(0);
  if (unlock) await unlock();
  return { outcome, succeeded: run.succeeded, beforeThrow };
}

/** What has committed, as `{ note: { id: n }, visit: { id: n } }`. */
async function committed({ outside }, firstId = 0) {
  const read = async (table) => {
    const rows = await outside.query(`SELECT id, n FROM ${table} WHERE id >= ${firstId}`);
    return [table, Object.fromEntries(rows.map(({ id, n }) => [id, n]))];
  };
  return Object.fromEntries([await read('note'), await read('visit')]);
}

/** TypeORM alone can leave a transaction open, which must not reach the next comparison. */
async function rollBackPool({ dataSource }) {
  const runners = [dataSource.createQueryRunner(), dataSource.createQueryRunner()];
  await Promise.all(runners.map((runner) => runner.query('ROLLBACK').catch(() => undefined)));
  for (const runner of runners) {
    Object.assign(runner, { isTransactionActive: false, transactionDepth: 0 });
    await runner.release();
  }
}

describe.each(inEachMode(databases))('generated requests on $title', (database) => {
  const isPooled = database.name !== 'SQLite';

  it(
    'leave clean connections, every successful write, and a log that gives the tables',
    { timeout: 60_000 + numRuns * 2000 },
    async () => {
      captureLog();
      const audited = await bootWork(database, { isAudited: true });
      const plain = await bootWork(database, { isAudited: false });
      for (const { dataSource } of [audited, plain]) {
        await dataSource.manager.insert('Note', [
          { id: FIRST, n: 0 },
          { id: FIRST + 1, n: 0 },
        ]);
      }
      let firstId = 0;
      const seen = new Set();

      const property = fc.asyncProperty(request, async (given) => {
        firstId += IDS_PER_REQUEST;
        const kinds = kindsIn(given);
        const has = (...some) => some.some((kind) => kinds.includes(kind));
        const blocks = has('blocked') && canTimeOut(database);
        const { outcome, succeeded, beforeThrow } = await serve(audited, given, firstId, blocks);
        seen.add(`${given.scope} ${outcome}`);

        // The next request knows nothing of all that.
        await audited.dataSource.manager.insert('Visit', { id: firstId, n: 1 });
        if (isPooled) await expectWholePool(audited.dataSource);
        const rows = await committed(audited, firstId);
        expect(rows.visit[firstId]).toBe(1);
        delete rows.visit[firstId];

        // PostgreSQL answers the commit of a transaction that has had an error with a rollback.
        const isInTransaction = given.scope === 'transaction' || given.scope === '@Transactional()';
        const mayAbort = database.name === 'PostgreSQL' && has('duplicate', 'badRead');
        // A save() without a transaction begins one, which overlapping work joins, as it does unaudited.
        const mayJoin = has('save') && has('all', 'unawaited') && (blocks || mayAbort);
        const isKept = isInTransaction ? outcome === 'returns' && !mayAbort : !mayJoin;
        for (const { table, id, n } of isKept ? succeeded : []) {
          expect(rows[table][id], `${table} ${id}`).toBeGreaterThanOrEqual(n);
        }
        for (const { table, id } of isInTransaction ? beforeThrow : []) {
          expect(rows[table][id], `${table} ${id}`).toBeUndefined();
        }

        // Where no race decides, TypeORM alone must agree.
        if (!blocks) {
          const unaudited = await serve(plain, given, firstId, false);
          await rollBackPool(plain);
          const overlaps = has('all', 'unawaited');
          const mayFail = has('duplicate', 'badRead', 'throw');
          if (!overlaps)
            expect({ outcome, rows }).toEqual({
              outcome: unaudited.outcome,
              rows: await committed(plain, firstId),
            });
          else if (!mayFail && unaudited.outcome === 'returns') expect(outcome).toBe('returns');
        }

        const { note } = await committed(audited);
        const { Note } = replay(await audited.reader.query().oldestFirst().getMany(), []);
        expect(Object.fromEntries(Object.values(Note).map(({ id, n }) => [id, n]))).toEqual(note);
      });
      await fc.assert(property, { seed, numRuns, includeErrorInReport: true, endOnFailure: true });
      expect(seen.size).toBe(8);
    },
  );
});
