import fc from 'fast-check';
import { run } from '../replay/runs.js';
import { program } from '../replay/writes.js';

/** On MariaDB, `clear()` waits for a table lock in a way that deadlock detection does not see. */
const clears = ({ name, steps }) => name === 'clear' || steps?.some(clears);

/** Makes random writes, transactions and savepoints until `isOver()`. */
export async function writeAtRandom(manager, { seed, isOver, around, onError }) {
  for (let round = 0; ; round++) {
    const [steps] = fc.sample(program, { seed: seed * 1000 + round, numRuns: 1 });
    for (const step of steps.filter((each) => !clears(each))) {
      if (isOver()) return;
      await run(manager, step, { mayRefuseCommits: true, around }).catch(onError);
      // SQLite answers at once, and would starve the timers.
      await new Promise((resolve) => setImmediate(resolve));
    }
  }
}

/** Random transactions deadlock, which PostgreSQL would notice only after a second. */
export const impatient = ({ name }) =>
  name === 'PostgreSQL' ? { extra: { options: '-c deadlock_timeout=20ms' } } : {};
