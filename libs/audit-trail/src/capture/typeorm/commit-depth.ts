import type { QueryRunner } from 'typeorm';
import type { RunnerFlags } from './internals.js';

/**
 * TypeORM 0.3.20 counts a transaction as ended before it sends COMMIT, and later versions after.
 * Entries are written in between. A transaction that a voter starts there must nest, and if the
 * commit is refused, the rollback must not count down to -1, which breaks the runner for good.
 */
export async function keepingDepth<T>(runner: QueryRunner, commit: () => Promise<T>): Promise<T> {
  const state = runner as unknown as RunnerFlags;
  if (!state.isTransactionActive || state.transactionDepth > 0) return commit();
  state.transactionDepth = 1;
  const result = await commit();
  state.transactionDepth = 0;
  return result;
}
