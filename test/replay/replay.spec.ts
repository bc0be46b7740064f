import fc from 'fast-check';
import { TypeORMError } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';
import { replay } from './replay.js';
import { Book, entities, Loan, manyToMany, readTables, Shelf, Topic } from './model.js';
import { program, WRITES } from './writes.js';

const seed = Number(process.env.REPLAY_SEED ?? 20_261_221);
const numRuns = Number(process.env.REPLAY_RUNS ?? 80);

class Abandoned extends Error {}

describe.each(databases)('replaying the log on $name', (database) => {
  const app = useApplication(database, { entities });
  const effective = new Set();

  /** Database errors are part of the mix: the log must be right after those too. */
  async function run(manager, step) {
    try {
      if (step.steps) {
        await manager.transaction(async (inner) => {
          for (const each of step.steps) await run(inner, each);
          if (!step.commits) throw new Abandoned();
        });
      } else {
        const before = app.recorded.all().length;
        await WRITES[step.name].at(-1)(manager, ...structuredClone(step.with));
        if (app.recorded.all().length > before) effective.add(step.name);
      }
    } catch (error) {
      if (!(error instanceof TypeORMError || error instanceof Abandoned)) throw error;
    }
  }

  async function startOver() {
    for (const table of ['loan', 'book', 'topic', 'shelf', 'audit_entry'])
      await app.dataSource.query(`DELETE FROM ${table}`);
    app.recorded.clear();
    await app.manager.save(Topic, [{ id: 1 }, { id: 2 }, { id: 4 }]);
    await app.manager.save(Shelf, [
      {
        id: 1,
        books: [
          { id: 1, code: 'a' },
          { id: 2, gone: new Date(2e12) },
        ],
      },
      { id: 3 },
    ]);
    await app.manager.save(Book, [
      { id: 4, sequel: { id: 1 }, topics: [{ id: 1 }, { id: 2 }] },
      { id: 5, gone: new Date(2e12), topics: [{ id: 2 }] },
    ]);
    await app.manager.save(Loan, [
      { id: 3, book: { id: 1 } },
      { id: 5, book: { id: 4 } },
    ]);
  }

  it(
    'gives the tables, after any mix of writes, transactions and savepoints',
    { timeout: 60_000 + numRuns * 1000 },
    async () => {
      const property = fc.asyncProperty(program, async (steps) => {
        await startOver();
        for (const step of steps) await run(app.manager, step);

        const entries = await app.reader.query().oldestFirst().getMany();
        expect(replay(entries, manyToMany)).toEqual(await readTables(app.dataSource));
        expect(app.recorded.all()).toEqual(entries);
      });
      await fc.assert(property, { seed, numRuns, includeErrorInReport: true });

      // A path whose writes all failed, or all changed nothing, would have proved nothing.
      expect(Object.keys(WRITES).filter((name) => !effective.has(name))).toEqual([]);
    },
  );
});
