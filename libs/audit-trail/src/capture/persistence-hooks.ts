import { EntityPersistExecutor } from 'typeorm/persistence/EntityPersistExecutor.js';
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor.js';
import type { Capture } from './capture.js';
import type { Claim } from './changes.js';
import {
  dataSourceOf,
  type CaptureOf,
  type ChunkExecutor,
  type PersistExecutor,
  type Subject,
} from './internals.js';
import type { Patches } from './patch.js';
import { withRunner } from './runners.js';
import type { OwnTransaction } from './session.js';

/** Makes one call of `save()` and its kin, which may take many statements for one row. */
export function hookPersistence(patches: Patches, captureOf: CaptureOf): void {
  const persist = EntityPersistExecutor.prototype as unknown as PersistExecutor;
  patches.wrap(persist, 'execute', (executor, proceed) => {
    const capture = captureOf(dataSourceOf(executor));
    if (!capture) return proceed();
    return withRunner(capture.dataSource, executor.queryRunner, (runner) => {
      executor.queryRunner = runner;
      return capture.sessionOf(runner).asCall(proceed);
    });
  });

  // The writing steps lie between the before-listeners and the after-listeners. Under
  // `transaction: false` they get a transaction, which has ended when the after-listeners run.
  const endings = new WeakMap<ChunkExecutor, (how: keyof OwnTransaction) => Promise<void>>();
  const chunk = SubjectExecutor.prototype as unknown as ChunkExecutor;

  patches.wrap(chunk, 'executeInsertOperations', async (executor, proceed) => {
    const capture = captureOf(dataSourceOf(executor.queryRunner));
    if (capture?.observer()) {
      const session = capture.sessionOf(executor.queryRunner);
      const claims = executor.allSubjects.flatMap((subject) => claimsOf(capture, subject));
      const isWatched = ({ metadata }: Subject) => capture.schema.findTable(metadata)?.watched;
      const own = executor.allSubjects.some(isWatched) && (await session.ensureTransaction());
      const { claims: outer } = session;
      session.claims = claims;
      endings.set(executor, async (how) => {
        endings.delete(executor);
        session.claims = outer;
        if (own) await own[how]();
      });
    }
    return proceed();
  });

  patches.wrap(chunk, 'executeRecoverOperations', async (executor, proceed) => {
    await proceed();
    await endings.get(executor)?.('commit');
  });

  patches.wrap(chunk, 'execute', async (executor, proceed) => {
    try {
      await proceed();
    } finally {
      await endings.get(executor)?.('rollBack');
    }
  });
}

/** Saving a parent writes through each one-to-many collection that it has loaded. */
function claimsOf(capture: Capture, subject: Subject): Claim[] {
  const { entity, metadata, canBeUpdated } = subject;
  if (!entity || !canBeUpdated) return [];
  return metadata.oneToManyRelations
    .filter((relation) => capture.watches(relation) && relation.persistenceEnabled)
    .filter((relation) => relation.getEntityValue(entity) !== undefined)
    .map((relation) => ({ relation, parent: () => subject.identifier }));
}
