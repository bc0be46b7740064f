import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { replay } from './replay.js';
import { library, manyToMany, readTables } from './model.js';
import { empty, fill, run, seed, setups } from './runs.js';
import { program, WRITES } from './writes.js';

const numRuns = Number(process.env.REPLAY_RUNS ?? 80);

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

describe.each(setups)(
  'replaying the log on $name (derived data: $derived)',
  ({ database, derived }) => {
    const app = useApplication(database, { entities: library({ derived }) });
    const effective = new Set();

    const options = {
      mayRefuseCommits: derived,
      async around(name, write) {
        const before = effective.has(name) ? Infinity : (await app.announced()).length;
        await write();
        if (before < Infinity && (await app.announced()).length > before) effective.add(name);
      },
    };

    async function startOver() {
      await empty(app);
      app.recorded.clear();
      await fill(app.manager);
    }

    it(
      'gives the tables, after any mix of writes, transactions and savepoints',
      { timeout: 60_000 + numRuns * 5000 },
      async () => {
        const property = fc.asyncProperty(program, async (steps) => {
          await startOver();
          for (const step of steps) await run(app.manager, step, options);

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
