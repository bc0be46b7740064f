import fc from 'fast-check';
import { TypeORMError } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';
import { replay } from './replay.js';
import { library, manyToMany, readTables } from './model.js';
import { program, WRITES } from './writes.js';

const seed = Number(process.env.REPLAY_SEED ?? 20_261_221);
const numRuns = Number(process.env.REPLAY_RUNS ?? 80);

class Abandoned extends Error {}

/** Every total and slug is what the rows themselves say that it should be. */
function expectDerivedData({ Shelf: shelves, Book: books, Topic: topics }) {
  const all = Object.values(books);
  const totalsOf = (isMember) => {
    const members = all.filter((book) => !book.gone && isMember(book));
    return { count: members.length, total: members.reduce((sum, { n }) => sum + n, 0) };
  };
  for (const shelf of Object.values(shelves)) {
    expect(shelf).toMatchObject(totalsOf((book) => book.shelf === shelf.id));
  }
  for (const topic of Object.values(topics)) {
    expect(topic).toMatchObject(totalsOf((book) => book.topics?.includes(topic.id)));
  }
  for (const { count, topics = [], slug, n } of all) {
    expect(count).toBe(topics.length);
    expect(slug).toMatch(new RegExp(`^${Math.abs(n)}(_\\d+)?$`));
  }
  expect(new Set(all.map(({ slug }) => slug)).size).toBe(all.length);
}

const setups = databases.flatMap((database) =>
  [false, true].map((derived) => ({ database, name: database.name, derived })),
);

describe.each(setups)(
  'replaying the log on $name (derived data: $derived)',
  ({ database, derived }) => {
    const app = useApplication(database, { entities: library({ derived }) });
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
        // A transaction in which a save() has failed halfway refuses to commit stale totals.
        const isRefusedCommit = derived && /so it cannot commit/.test(error.message);
        if (!(error instanceof TypeORMError || error instanceof Abandoned || isRefusedCommit))
          throw error;
      }
    }

    async function startOver() {
      for (const table of ['loan', 'book', 'topic', 'shelf', 'audit_entry'])
        await app.dataSource.query(`DELETE FROM ${table}`);
      app.recorded.clear();
      await app.manager.save('Topic', [{ id: 1 }, { id: 2 }, { id: 4 }]);
      await app.manager.save('Shelf', [
        {
          id: 1,
          books: [
            { id: 1, code: 'a' },
            { id: 2, gone: new Date(2e12) },
          ],
        },
        { id: 3 },
      ]);
      await app.manager.save('Book', [
        { id: 4, sequel: { id: 1 }, topics: [{ id: 1 }, { id: 2 }] },
        { id: 5, gone: new Date(2e12), topics: [{ id: 2 }] },
      ]);
      await app.manager.save('Loan', [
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
          const tables = await readTables(app.dataSource);
          expect(replay(entries, manyToMany)).toEqual(tables);
          if (derived) expectDerivedData(tables);
          expect(app.recorded.all()).toEqual(entries);
        });
        await fc.assert(property, { seed, numRuns, includeErrorInReport: true });

        // A path whose writes all failed, or all changed nothing, would have proved nothing.
        expect(Object.keys(WRITES).filter((name) => !effective.has(name))).toEqual([]);
      },
    );
  },
);
