import type { QueryRunner } from 'typeorm';
import { dataSourceOf } from '../../metadata/data-source.js';
import { keepingDepth } from './commit-depth.js';
import type { CaptureOf } from './internals.js';
import { misfit, type Patches } from './patch.js';

interface Runner {
  startTransaction(): Promise<void>;
  commitTransaction(): Promise<void>;
  rollbackTransaction(): Promise<void>;
  release(): Promise<void>;
  query(text: string): Promise<unknown>;
  clearTable(path: string, options?: { cascade?: boolean }): Promise<void>;
}

/** Follows the transactions on this kind of runner, and takes over `clear()`. */
export function hookRunner(patches: Patches, sample: QueryRunner, captureOf: CaptureOf): void {
  if (!('transactionDepth' in sample)) throw misfit('QueryRunner.transactionDepth');
  const prototype = Object.getPrototypeOf(sample) as Runner;

  const sessionOf = (self: Runner) =>
    captureOf(dataSourceOf(self))?.sessions.of(self as QueryRunner);

  patches.wrap(prototype, 'query', (self, proceed, text) => {
    const runner = self as QueryRunner;
    const session = captureOf(dataSourceOf(runner))?.sessions.forStatement(runner, text);
    if (!session) return proceed();
    const send = () => session.send(text, proceed);
    return text === 'COMMIT' ? keepingDepth(runner, send) : send();
  });

  patches.wrap(prototype, 'startTransaction', (self, proceed) => {
    return sessionOf(self)?.startTransaction(proceed) ?? proceed();
  });
  for (const method of ['commitTransaction', 'rollbackTransaction'] as const) {
    patches.wrap(prototype, method, (self, proceed) => {
      return sessionOf(self)?.endTransaction(proceed) ?? proceed();
    });
  }

  patches.wrap(prototype, 'release', (self, proceed) => {
    const session = captureOf(dataSourceOf(self))?.sessions.find(self as QueryRunner);
    return session ? session.release(proceed) : proceed();
  });

  patches.wrap(prototype, 'clearTable', (self, proceed, path, options) => {
    const capture = captureOf(dataSourceOf(self));
    const table = capture?.schema.findTable(path);
    if (!capture || !table) return proceed();
    return capture.clear(self as QueryRunner, table, path, options?.cascade ?? false, proceed);
  });
}
