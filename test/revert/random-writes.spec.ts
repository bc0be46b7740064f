import fc from 'fast-check';
import { AuditReverter } from 'nestjs-audit-trail';
import { TypeORMError } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { library, manyToMany, readTables } from '../replay/model.js';
import { program, WRITES } from '../replay/writes.js';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';

const seed = Number(process.env.REPLAY_SEED ?? 20_261_221);
const numRuns = Number(process.env.REPLAY_RUNS ?? 8);

/** Rows that are deleted and made again, while another takes over a unique value. */
const remade = [
  { name: 'remove', with: ['Shelf', [{ id: 1 }]] },
  { name: 'saveBooks', with: [[{ id: 4, code: 'a' }, { id: 2 }], {}] },
  { name: 'saveLoans', with: [[{ id: 3 }, { id: 1 }]] },
];
const examples = [[remade, true]];

class Abandoned extends Error {}

/** Database errors are part of the mix. */
async function run(manager, step) {
  try {
    if (!step.steps) return await WRITES[step.name].at(-1)(manager, ...structuredClone(step.with));
    await manager.transaction(async (inner) => {
      for (const each of step.steps) await run(inner, each);
      if (!step.commits) throw new Abandoned();
    });
  } catch (error) {
    const isExpected = error instanceof TypeORMError || error instanceof Abandoned;
    if (!isExpected && !/so it cannot commit/.test(error.message)) throw error;
  }
}

const committed = (steps) => ({ steps, commits: true });

/** The tables list no empty collections. */
function asInTables({ values }) {
  const isListed = ([name, value]) => !manyToMany.includes(name) || value.length > 0;
  return Object.fromEntries(Object.entries(values).filter(isListed));
}

const setups = databases.flatMap((database) =>
  [false, true].map((derived) => ({ database, name: database.name, derived })),
);

describe.each(setups)(
  'random writes on $name (derived data: $derived)',
  ({ database, derived }) => {
    const app = useApplication(database, { entities: library({ derived }) });

    /** The starting rows are older than the log. */
    async function startOver() {
      for (const table of ['loan', 'book', 'topic', 'shelf', 'audit_entry'])
        await app.dataSource.query(`DELETE FROM ${table}`);
      await app.context.withoutAuditing(async () => {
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
      });
    }

    async function snapshot() {
      const taken = { at: app.clock.now(), tables: await readTables(app.dataSource) };
      app.clock.advance(1000);
      return taken;
    }

    async function expectStates({ at, tables }) {
      for (const [type, rows] of Object.entries(tables)) {
        for (let id = 1; id <= 7; id++) {
          const state = await app.reader.stateAt(type, id, at);
          expect(state && asInTables(state), `${type} ${id}`).toEqual(rows[id] ?? null);
          expect(state?.unknown ?? []).toEqual([]);
        }
      }
    }

    it(
      'can be read back at each moment, undone transaction by transaction, and redone',
      { timeout: 60_000 + numRuns * 5000 },
      async () => {
        const reverter = app.nest.get(AuditReverter);
        let reverted = 0;
        const property = fc.asyncProperty(program, fc.boolean(), async (steps, inOne) => {
          await startOver();
          const snapshots = [await snapshot()];
          // One long transaction is where rows get in each other's way.
          for (const step of inOne ? [committed(steps.map((each) => committed([each])))] : steps) {
            await run(app.manager, step);
            snapshots.push(await snapshot());
          }
          const entries = await app.reader.query().getMany();
          for (const each of snapshots.filter((_each, at) => at % 3 === 0 || inOne))
            await expectStates(each);

          for (const { at, tables } of snapshots.toReversed()) {
            const undone = entries.splice(
              0,
              entries.findLastIndex(({ occurredAt }) => occurredAt > at) + 1,
            );
            for (const id of new Set(undone.map(({ transactionId }) => transactionId))) {
              expect((await reverter.revertTransaction(id)).skipped).toEqual([]);
              reverted++;
            }
            expect(await readTables(app.dataSource)).toEqual(tables);
          }
          // The reverts' own entries must not disturb the past.
          await expectStates(snapshots.at(-1));
          await expectStates(await snapshot());

          const undoings = await app.reader.query().getMany();
          const ownIds = undoings
            .filter(({ context }) => context.revertedEntryId)
            .map(({ transactionId }) => transactionId);
          for (const id of new Set(ownIds)) await reverter.revertTransaction(id);
          expect(await readTables(app.dataSource)).toEqual(snapshots.at(-1).tables);
        });
        await fc.assert(property, {
          seed,
          numRuns: numRuns + examples.length,
          examples,
          includeErrorInReport: true,
        });
        expect(reverted).toBeGreaterThan(numRuns);
      },
    );
  },
);
