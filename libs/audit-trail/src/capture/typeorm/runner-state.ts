import type { QueryRunner } from 'typeorm';
import type { RunnerState } from '../../transactions/runner-state.js';
import type { RunnerFlags } from './internals.js';

const flagsOf = (runner: QueryRunner) => runner as unknown as RunnerFlags;

export const runnerState: RunnerState = {
  depthOf: (runner) => flagsOf(runner).transactionDepth,

  setDepth(runner, depth) {
    flagsOf(runner).transactionDepth = depth;
  },

  setReleased(runner, isReleased) {
    flagsOf(runner).isReleased = isReleased;
  },

  forgetTransaction(runner) {
    Object.assign(flagsOf(runner), { isTransactionActive: false, transactionDepth: 0 });
  },

  showTransaction(runner, isVisible) {
    const flags = flagsOf(runner);
    const { transactionDepth } = flags;
    const [inside, outside] = [{ isActive: true }, { isActive: flags.isTransactionActive }];
    const view = () => (isVisible() ? inside : outside);
    const define = (how: PropertyDescriptor) =>
      Object.defineProperty(flags, 'isTransactionActive', how);

    define({
      get: () => view().isActive,
      set: (isActive: boolean) => (view().isActive = isActive),
    });
    flags.transactionDepth = 1;
    return () => {
      define({ value: outside.isActive, writable: true });
      flags.transactionDepth = transactionDepth;
    };
  },
};
