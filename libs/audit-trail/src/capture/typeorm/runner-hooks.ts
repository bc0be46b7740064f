import type { QueryRunner } from 'typeorm';
import { dataSourceOf } from '../../metadata/data-source.js';
import { keepingDepth } from './commit-depth.js';
import type { CaptureOf } from './internals.js';
import { misfit, type Patches } from './patch.js';
import { copyOf } from './copy.js';

interface Runner {
  startTransaction(): Promise<void>;
  commitTransaction(): Promise<void>;
  rollbackTransaction(): Promise<void>;
  release(): Promise<void>;
  connect(): Promise<object>;
  query(text: string, values?: unknown[]): Promise<unknown>;
  clearTable(path: string, options?: { cascade?: boolean }): Promise<void>;
}

/** Follows the transactions on this kind of runner, and takes over `clear()`. */
export function hookRunner(patches: Patches, sample: QueryRunner, captureOf: CaptureOf): void {
  if (!('transactionDepth' in sample)) throw misfit('QueryRunner.transactionDepth');
  const prototype = Object.getPrototypeOf(sample) as Runner;

  const sessionOf = (self: Runner) => {
    const sessions = captureOf(dataSourceOf(self))?.sessions;
    return sessions?.isUntracked(self as QueryRunner)
      ? undefined
      : sessions?.of(self as QueryRunner);
  };

  patches.wrap(prototype, 'query', (self, proceed, text, values) => {
    const runner = self as QueryRunner;
    const capture = captureOf(dataSourceOf(runner));
    const triggers = capture?.triggers?.follows(text) ? capture.triggers : undefined;
    const session = triggers ? sessionOf(self) : capture?.sessions.forStatement(runner, text);
    let query: () => Promise<unknown> = proceed;
    if (triggers && !session?.isForUpkeep) {
      // An untracked runner serves one operation, and so stands for it.
      const sender = session ?? { recordedTogether: runner };
      const commentFor = (client: object) =>
        triggers.commentFor({ text, values: values ?? [] }, runner, sender, client);
      query = () => proceed(commenting(self, commentFor)).finally(() => triggers.afterStatement());
    }
    if (!session) return query();
    const send = () => session.send(text, query);
    return text === 'COMMIT' ? keepingDepth(runner, send) : send();
  });

  patches.wrap(prototype, 'startTransaction', (self, proceed) => {
    return sessionOf(self)?.startTransaction(proceed) ?? proceed();
  });
  for (const verb of ['commit', 'rollback'] as const) {
    patches.wrap(prototype, `${verb}Transaction`, (self, proceed) => {
      return sessionOf(self)?.endTransaction(proceed, verb) ?? proceed();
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

/** A runner whose driver gets a comment after the statement. TypeORM's logger, subscribers and errors do not. */
function commenting(runner: Runner, commentFor: (client: object) => Promise<string>): Runner {
  return copyOf(runner, {
    async connect() {
      const client = (await runner.connect()) as Pick<Runner, 'query'>;
      const comment = await commentFor(client);
      return { query: (text: string, values?: unknown[]) => client.query(text + comment, values) };
    },
  });
}
