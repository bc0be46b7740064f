import fc from 'fast-check';
import pg from 'pg';
import { TypeORMError } from 'typeorm';
import { write as ormWrite, WRITES } from '../../replay/writes.js';

class Abandoned extends Error {}

/** A write, or a transaction of steps, which within another is a savepoint. */
const stepOf = (write) =>
  fc.letrec((tie) => ({
    step: fc.oneof(
      { maxDepth: 3 },
      { arbitrary: write, weight: 4 },
      { arbitrary: tie('transaction'), weight: 1 },
    ),
    transaction: fc.record({
      steps: fc.array(tie('step'), { minLength: 1, maxLength: 4 }),
      commits: fc.constantFrom(true, true, false),
    }),
  })).step;

/** One step, and who takes it: one of two instances of the application, or another client. */
export const turnOf = (rawWrite) =>
  fc.oneof(
    fc.record({ by: fc.constantFrom(0, 1), step: stepOf(ormWrite) }),
    fc.record({ by: fc.constantFrom(0, 1), step: stepOf(fc.oneof(ormWrite, rawWrite)) }),
    fc.record({ by: fc.constant('client'), step: stepOf(rawWrite) }),
  );

/** What steps need of an entity manager, on a connection of pg's own. */
export function plainManager(client, depth = 0) {
  const [begin, commit, rollback] =
    depth === 0
      ? ['BEGIN', 'COMMIT', 'ROLLBACK']
      : [`SAVEPOINT s${depth}`, `RELEASE s${depth}`, `ROLLBACK TO s${depth}`];
  return {
    query: (text) => client.query(text),
    async transaction(work) {
      await client.query(begin);
      try {
        await work(plainManager(client, depth + 1));
        await client.query(commit);
      } catch (error) {
        await client.query(rollback);
        throw error;
      }
    },
  };
}

/** Errors that random writes earn: a constraint, an aborted transaction, a deadlock. */
const EARNED = /^(23...|21000|25P02|40P01|3B001)$/;

export async function take(manager, step) {
  try {
    if (step.steps) {
      await manager.transaction(async (inner) => {
        for (const each of step.steps) await take(inner, each);
        if (!step.commits) throw new Abandoned();
      });
    } else if (step.text) await manager.query(step.text);
    else await WRITES[step.name].at(-1)(manager, ...structuredClone(step.with));
  } catch (error) {
    const isOfServer = (error.driverError ?? error) instanceof pg.DatabaseError;
    const isExpected = isOfServer
      ? EARNED.test(error.code)
      : error instanceof TypeORMError || error instanceof Abandoned;
    if (!isExpected) throw error;
  }
}
