import { TypeORMError } from 'typeorm';
import { databases, inEachMode } from '../support/databases.js';
import { WRITES } from './writes.js';

export const seed = Number(process.env.REPLAY_SEED ?? 20_261_221);

export const setups = inEachMode(databases).flatMap((database) =>
  [false, true].map((derived) => ({ database, name: database.title, derived })),
);

class Abandoned extends Error {}

export async function empty({ dataSource, context, announced }) {
  await announced();
  for (const table of ['loan', 'book', 'topic', 'shelf', 'audit_entry'])
    await context.withoutAuditing(() => dataSource.query(`DELETE FROM ${table}`));
}

/** The rows that every run starts with. */
export async function fill(manager) {
  await manager.save('Topic', [{ id: 1 }, { id: 2 }, { id: 4 }]);
  await manager.save('Shelf', [
    {
      id: 1,
      books: [
        { id: 1, code: 'a' },
        { id: 2, gone: new Date(2e12) },
      ],
    },
    { id: 3 },
  ]);
  await manager.save('Book', [
    { id: 4, sequel: { id: 1 }, topics: [{ id: 1 }, { id: 2 }] },
    { id: 5, gone: new Date(2e12), topics: [{ id: 2 }] },
  ]);
  await manager.save('Loan', [
    { id: 3, book: { id: 1 } },
    { id: 5, book: { id: 4 } },
  ]);
}

/** Runs a step of a program. Database errors are part of the mix: all must be right after those too. */
export async function run(manager, step, options) {
  const { mayRefuseCommits, around = (_name, write) => write() } = options;
  try {
    if (step.steps) {
      await manager.transaction(async (inner) => {
        for (const each of step.steps) await run(inner, each, options);
        if (!step.commits) throw new Abandoned();
      });
    } else {
      await around(step.name, () =>
        WRITES[step.name].at(-1)(manager, ...structuredClone(step.with)),
      );
    }
  } catch (error) {
    // A transaction in which a save() has failed halfway refuses to commit stale totals.
    const isRefusedCommit = mayRefuseCommits && /so it cannot commit/.test(error.message);
    if (!(error instanceof TypeORMError || error instanceof Abandoned || isRefusedCommit))
      throw error;
  }
}
