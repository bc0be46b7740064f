import { expect, it } from 'vitest';
import { TransactionState } from './transaction-state.js';

/** Each step is a statement that succeeds, or `!` and the aftermath of one that fails. */
function after(steps, state = new TransactionState({ commitsImplicitly: () => false })) {
  for (const step of steps) {
    if (step.startsWith('!')) state.failed(step.slice(1), new Error(step));
    else state.controlsIn(step).forEach((control) => state.succeeded(control));
  }
  return state;
}

it.each([
  [['BEGIN'], 'open'],
  [['-- traced\nBEGIN', '/* a */ /* b */ COMMIT'], 'idle'],
  [['BEGIN', 'COMMIT AND CHAIN'], 'open'],
  [['BEGIN', '!open'], 'open'],
  [['BEGIN', '!ended'], 'idle'],
  [['BEGIN', 'SAVEPOINT a', '!aborted'], 'aborted'],
  [['BEGIN', 'SAVEPOINT a', '!aborted', '!open'], 'aborted'],
  [['BEGIN', 'SAVEPOINT a', '!aborted', 'ROLLBACK TO SAVEPOINT a'], 'open'],
  [['!aborted'], 'aborted'],
  [['SET autocommit = 0', 'ROLLBACK'], 'open'],
  [['SET autocommit = 0', 'SET autocommit = 1'], 'idle'],
  [['BEGIN', '!unknown', 'ROLLBACK', '!ended', 'BEGIN'], 'unknown'],
])('goes through %j to %s', (steps, phase) => {
  expect(after(steps).phase.name).toBe(phase);
});

it.each([
  [['COMMIT'], true],
  [['!aborted', 'COMMIT'], false],
  [['!unknown', 'COMMIT'], false],
  [['ROLLBACK'], false],
])('counts a transaction as committed after %j: %s', (steps, hasCommitted) => {
  const state = after(['BEGIN']);
  const { transaction } = state;
  after(steps, state);
  expect(transaction.hasCommitted).toBe(hasCommitted);
});
