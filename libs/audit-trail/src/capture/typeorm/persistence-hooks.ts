import { EntityPersistExecutor } from 'typeorm/persistence/EntityPersistExecutor.js';
import { SubjectExecutor } from 'typeorm/persistence/SubjectExecutor.js';
import type { CaptureSession, StatementCapture } from '../statements/statement-capture.js';
import type { CollectionWrite } from '../changes.js';
import { dataSourceOf } from '../../metadata/data-source.js';
import type { CaptureOf, ChunkExecutor, PersistExecutor, PersistSubject } from './internals.js';
import type { OwnTransaction } from '../../transactions/own-transaction.js';
import type { Patches } from './patch.js';
import { withRunner } from '../../database/runners.js';
import { savedRowOf } from './saved-row.js';
import type { UnitOfWork } from '../statements/unit-of-work.js';

/** The writing steps of a chunk, which lie between its before-listeners and its after-listeners. */
interface Writing {
  capture: StatementCapture;
  session: CaptureSession;
  unit: UnitOfWork;
  /** Under `transaction: false`. It has ended by the time the after-listeners run. */
  own?: OwnTransaction;
  isOver: boolean;
}

/** Makes one operation of each `save()`, `remove()`, `softRemove()` and `recover()`, however many statements it takes. */
export function hookPersistence(patches: Patches, captureOf: CaptureOf): void {
  const persist = EntityPersistExecutor.prototype as unknown as PersistExecutor;
  patches.wrap(persist, 'execute', (executor, proceed) => {
    const capture = captureOf(dataSourceOf(executor));
    if (!capture) return proceed();
    return withRunner(capture.dataSource, executor.queryRunner, (runner) => {
      executor.queryRunner = runner;
      return capture.sessions.of(runner).runOperation(proceed, true);
    });
  });

  const writings = new WeakMap<ChunkExecutor, Writing>();
  const chunk = SubjectExecutor.prototype as unknown as ChunkExecutor;

  patches.wrap(chunk, 'recompute', (executor, proceed) => {
    const capture = captureOf(dataSourceOf(executor.queryRunner));
    if (capture) executor.allSubjects.forEach((subject) => translate(capture, subject));
    proceed();
  });

  patches.wrap(chunk, 'executeInsertOperations', async (executor, proceed) => {
    const capture = captureOf(dataSourceOf(executor.queryRunner));
    const writing = capture && (await begin(capture, executor));
    if (writing) {
      writings.set(executor, writing);
      const managed = executor.allSubjects.filter(
        ({ metadata }) => capture.schema.findTable(metadata)?.affectsLifecycle,
      );
      if (managed.length > 0)
        await capture.interceptor.beforeSave(writing.unit, managed.map(savedRowOf));
    }
    return proceed();
  });

  patches.wrap(chunk, 'executeRecoverOperations', async (executor, proceed) => {
    await proceed();
    const writing = writings.get(executor);
    if (!writing) return;
    writing.session.unit = undefined;
    await writing.capture.afterLastStatement(writing.unit);
    writing.isOver = true;
    await writing.own?.commit();
  });

  patches.wrap(chunk, 'updateSpecialColumnsInPersistedEntities', (executor, proceed) => {
    proceed();
    writings.get(executor)?.unit.finish();
  });

  patches.wrap(chunk, 'execute', async (executor, proceed) => {
    try {
      await proceed();
    } catch (error) {
      const writing = writings.get(executor);
      if (writing && !writing.isOver) await abandon(writing, error);
      throw error;
    }
  });
}

async function begin(
  capture: StatementCapture,
  executor: ChunkExecutor,
): Promise<Writing | undefined> {
  const isConcerned = ({ metadata }: PersistSubject) => {
    const table = capture.schema.findTable(metadata);
    return table !== undefined && capture.concerns(table, 'insert');
  };
  const session = capture.sessions.of(executor.queryRunner);
  if (session.unit) return undefined;
  const hasConcernedRows = executor.allSubjects.some(isConcerned);
  if (!hasConcernedRows && !capture.triggers?.records) return undefined;
  const collectionWrites = executor.allSubjects.flatMap((subject) =>
    collectionWritesOf(capture, subject),
  );
  if (!hasConcernedRows && !capture.needsUnitFor(collectionWrites)) return undefined;

  const { own, ...current } = await session.enter();
  const unit = (session.unit = capture.newUnit(current, { collectionWrites }));
  return { capture, session, unit, own, isOver: false };
}

function abandon({ session, unit, own }: Writing, error: unknown): Promise<void> {
  // Waits for the chunk's other statements, which TypeORM may have started all at once.
  return session.mutex.runExclusive(async () => {
    session.unit = undefined;
    unit.abandon(error);
    await own?.rollBack();
  });
}

function translate(
  capture: StatementCapture,
  { metadata, entity, canBeUpdated }: PersistSubject,
): void {
  if (!entity || !canBeUpdated) return;
  const translation = capture.interceptor.translate(metadata, entity);
  translation?.values.forEach((value, column) => void column.setEntityValue(entity, value));
}

/** Saving an entity writes through each collection that it has loaded. */
function collectionWritesOf(capture: StatementCapture, subject: PersistSubject): CollectionWrite[] {
  const { entity, metadata, canBeUpdated } = subject;
  if (!entity || !canBeUpdated) return [];
  return [...metadata.oneToManyRelations, ...metadata.manyToManyRelations]
    .filter((relation) => capture.watches(relation) && relation.persistenceEnabled)
    .filter((relation) => relation.getEntityValue(entity) !== undefined)
    .map((relation) => ({ relation, parent: () => subject.identifier }));
}
