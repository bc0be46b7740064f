import type { QueryRunner } from 'typeorm';
import { transactionControlsIn } from '../sql/transaction-control.js';
import { dataSourceOf } from '../tables/data-source.js';
import { keepingDepth } from './commit-depth.js';
import type { CaptureOf } from './internals.js';
import { misfit, type Patches } from './patch.js';

interface Runner {
  startTransaction(): Promise<void>;
  commitTransaction(): Promise<void>;
  rollbackTransaction(): Promise<void>;
  query(text: string): Promise<unknown>;
  clearTable(path: string, options?: { cascade?: boolean }): Promise<void>;
}

/** Follows the transactions on this kind of runner, and takes over `clear()`. */
export function hookRunner(patches: Patches, sample: QueryRunner, captureOf: CaptureOf): void {
  if (!('transactionDepth' in sample)) throw misfit('QueryRunner.transactionDepth');
  const prototype = Object.getPrototypeOf(sample) as Runner;

  patches.wrap(prototype, 'query', (self, proceed, text) => {
    const runner = self as QueryRunner;
    const capture = captureOf(dataSourceOf(runner));
    if (!capture) return proceed();
    const isControl = transactionControlsIn(text).length > 0;
    const session = isControl ? capture.sessionOf(runner) : capture.findSession(runner);
    if (!session) return proceed();
    const send = () => session.send(text, proceed);
    return text === 'COMMIT' ? keepingDepth(runner, send) : send();
  });

  // These read and set the runner's flags around their SQL, so all of it is one turn.
  for (const method of ['startTransaction', 'commitTransaction', 'rollbackTransaction'] as const) {
    patches.wrap(prototype, method, (self, proceed) => {
      const capture = captureOf(dataSourceOf(self));
      return capture ? capture.sessionOf(self as QueryRunner).turns.take(proceed) : proceed();
    });
  }

  patches.wrap(prototype, 'clearTable', (self, proceed, path, options) => {
    const capture = captureOf(dataSourceOf(self));
    const table = capture?.schema.findTable(path);
    if (!capture || !table) return proceed();
    return capture.clear(self as QueryRunner, table, options?.cascade ?? false, proceed);
  });
}
