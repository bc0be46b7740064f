import fc from 'fast-check';
import { AuditReverter } from 'nestjs-audit-trail';
import { describe, expect, it } from 'vitest';
import { library, manyToMany, readTables } from '../replay/model.js';
import { empty, fill, run, seed, setups } from '../replay/runs.js';
import { program } from '../replay/writes.js';
import { useApplication } from '../support/application.js';

const numRuns = Number(process.env.REPLAY_RUNS ?? 8);

/** Rows that are deleted and made again, while another takes over a unique value. */
const remade = [
  { name: 'remove', with: ['Shelf', [{ id: 1 }]] },
  { name: 'saveBooks', with: [[{ id: 4, code: 'a' }, { id: 2 }], {}] },
  { name: 'saveLoans', with: [[{ id: 3 }, { id: 1 }]] },
];
const examples = [[remade, true]];

const committed = (steps) => ({ steps, commits: true });

/** The tables list no empty collections. */
function asInTables({ values }) {
  const isListed = ([name, value]) => !manyToMany.includes(name) || value.length > 0;
  return Object.fromEntries(Object.entries(values).filter(isListed));
}

describe.each(setups)(
  'random writes on $name (derived data: $derived)',
  ({ database, derived }) => {
    const app = useApplication(database, { entities: library({ derived }) });

    /** The starting rows are older than the log. */
    async function startOver() {
      await empty(app);
      await app.context.withoutAuditing(() => fill(app.manager));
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
      { timeout: 60_000 + numRuns * 30_000 },
      async () => {
        const reverter = app.nest.get(AuditReverter);
        let reverted = 0;
        const property = fc.asyncProperty(program, fc.boolean(), async (steps, inOne) => {
          await startOver();
          const snapshots = [await snapshot()];
          // One long transaction is where rows get in each other's way.
          for (const step of inOne ? [committed(steps.map((each) => committed([each])))] : steps) {
            await run(app.manager, step, { mayRefuseCommits: true });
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
