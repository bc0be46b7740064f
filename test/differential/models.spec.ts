import { IsInt } from 'class-validator';
import fc from 'fast-check';
import { AuditReverter } from 'nestjs-audit-trail';
import { DataSource, getMetadataArgsStorage } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { boot } from '../support/application.js';
import { databases, inEachMode } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { mendFailedCommit } from '../support/typeorm-features.js';
import { buildModel } from './models/build.js';
import { design } from './models/design.js';
import { firstRows, OPERATIONS, operations, perform } from './models/operations.js';
import { expectRowsOf, readTables, replay } from './models/tables.js';
import { seed } from './seed.js';

const RUNS = { SQLite: 60, PostgreSQL: 20, 'PostgreSQL with triggers': 12, MariaDB: 12, MySQL: 12 };

// A revert validates its rows only in a process where some class has a rule.
IsInt()(class {}.prototype, 'n');

/** What a caller gets, without what differs between any two databases. */
async function outcomeOf(work) {
  try {
    const result = await work();
    const steady = (name, value) => (name === 'gone' || name === 'raw' ? undefined : value);
    return { result: JSON.stringify(result, steady) };
  } catch (error) {
    return {
      error: `${error.name}: ${error.message.replace(/audit_trail_test_\w+| near '[^]*/g, '')}`,
    };
  }
}

/**
 * After an update, save() reads the lazy relations, and does not wait for those queries. The
 * returned function does, so that the data source is not closed in the middle of one.
 */
function watchLazyLoads({ relationLoader }) {
  const load = relationLoader.load.bind(relationLoader);
  const started = [];
  relationLoader.load = (...given) => {
    started.push(load(...given));
    return started.at(-1);
  };
  return () => Promise.allSettled(started.splice(0));
}

async function run(dataSource, model, steps, afterStep?) {
  const lazyLoads = watchLazyLoads(dataSource);
  const outcomes = [];
  for (const step of steps) {
    outcomes.push(await outcomeOf(() => perform(dataSource.manager, model, step)));
    await lazyLoads();
    afterStep?.(dataSource);
  }
  return { outcomes, tables: await readTables(dataSource) };
}

/** Every row is found again by the `entityId` of its entries. */
async function expectReadableById(app, replayed) {
  for (const { entry } of Object.values(replayed).flat()) {
    const { id, entityType, entityId, title } = entry;
    expect((await app.reader.forEntity(entityType, entityId).getFirst()).id, title).toBe(id);
    expect(await app.reader.stateAt(entityType, entityId, { entryId: id }), title).not.toBeNull();
    expect(await app.reader.blame(entityType, entityId), title).not.toEqual({});
    expect(await app.reader.loadEntities([entry]), title).not.toEqual([null]);
  }
}

/** A revert may be refused, but only in the library's own words. */
async function expectOrderlyRevert(app, entries) {
  const reverter = app.nest.get(AuditReverter);
  for (const { transactionId } of entries.slice(-3)) {
    const { error = 'none' } = await outcomeOf(() =>
      reverter.revertTransaction(transactionId, { dryRun: true }),
    );
    expect(error).toMatch(/^(none|Revert\w+Error|AuditTrailError)/);
  }
}

/** Returns a function that removes what decorators have told TypeORM since this call. */
function markMetadata() {
  const marks = Object.values(getMetadataArgsStorage()).map((args) => [args, args.length]);
  return () => marks.forEach(([args, length]) => args.splice(length));
}

describe.each(inEachMode(databases))('generated models on $title', (database) => {
  const numRuns = Number(process.env.DIFFERENTIAL_RUNS ?? RUNS[database.title]);

  it(
    'boot, write as they do unaudited, and leave a log that gives the tables',
    { timeout: 60_000 + numRuns * 10_000 },
    async () => {
      captureLog();
      const { options, drop } = await database.create();
      onTestFinished(drop);
      const fresh = { ...options, synchronize: true, dropSchema: true };
      const reused = { ...database, create: () => ({ options: fresh, drop() {} }) };
      const succeeded = new Set();
      const forgetModels = markMetadata();
      onTestFinished(forgetModels);

      const property = fc.asyncProperty(design, operations, async (plan, later) => {
        forgetModels();
        const steps = [...firstRows(plan), ...later];
        const plainModel = buildModel(plan);
        const plain = new DataSource({ ...fresh, entities: plainModel.entities });
        // A model that TypeORM or the database does not accept proves nothing.
        fc.pre(await plain.initialize().catch(() => false));
        const expected = await run(plain, plainModel, steps, mendFailedCommit).finally(() =>
          plain.destroy(),
        );

        const model = buildModel(plan);
        const app = await boot(reused, { entities: model.entities });
        try {
          const { outcomes, tables } = await run(app.dataSource, model, steps);
          outcomes.forEach((outcome, at) => {
            expect(outcome, JSON.stringify([steps[at], outcome])).toEqual(expected.outcomes[at]);
            if (!outcome.error) succeeded.add(steps[at].name);
          });
          expect(tables).toEqual(expected.tables);

          const entries = await app.newEntries();
          const replayed = replay(app.dataSource, entries);
          for (const type of model.nodes.flatMap(({ isAudited, types }) =>
            isAudited ? types : [],
          )) {
            expectRowsOf(app.dataSource.getMetadata(type), replayed, tables);
          }
          const lazyLoads = watchLazyLoads(app.dataSource);
          await expectReadableById(app, replayed);
          await expectOrderlyRevert(app, entries);
          expect(await lazyLoads(), 'lazy relations that were loaded').toEqual([]);
        } finally {
          await app.close();
        }
      });
      await fc.assert(property, {
        seed,
        numRuns,
        includeErrorInReport: true,
        maxSkipsPerRun: 3,
      });
      expect(Object.keys(OPERATIONS).filter((name) => !succeeded.has(name))).toEqual([]);
    },
  );
});
