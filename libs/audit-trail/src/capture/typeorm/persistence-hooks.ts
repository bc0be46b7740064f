import type { EntityMetadata, QueryRunner } from 'typeorm';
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
import { hasSubscribersTo, mayGoUntracked } from './subscribers.js';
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
  /** The runners of the calls that become an operation only when their statements turn out to need one. */
  const lateStarters = new WeakSet<QueryRunner>();
  const persist = EntityPersistExecutor.prototype as unknown as PersistExecutor;
  patches.wrap(persist, 'execute', (executor, proceed) => {
    const capture = captureOf(dataSourceOf(executor));
    if (!capture) return proceed();
    const isLikelyPlain =
      !executor.queryRunner && mayGoUntracked(capture) && !startsWithConcerned(capture, executor);
    return withRunner(capture.dataSource, executor.queryRunner, (runner) => {
      executor.queryRunner = runner;
      if (isLikelyPlain) {
        capture.sessions.leaveUntracked(runner);
        lateStarters.add(runner);
        return proceed();
      }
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

  patches.wrap(chunk, 'executeInsertOperations', (executor, proceed) => {
    const capture = captureOf(dataSourceOf(executor.queryRunner));
    if (!capture || capture.sessions.isUntracked(executor.queryRunner)) return proceed();
    return begin(capture, executor).then(async (writing) => {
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
  });

  patches.wrap(chunk, 'executeRecoverOperations', (executor, proceed) => {
    const writing = writings.get(executor);
    return writing ? proceed().then(() => end(writing)) : proceed();
  });

  patches.wrap(chunk, 'updateSpecialColumnsInPersistedEntities', (executor, proceed) => {
    proceed();
    writings.get(executor)?.unit.finish();
  });

  patches.wrap(chunk, 'execute', (executor, proceed) => {
    const { queryRunner: runner } = executor;
    const capture = captureOf(dataSourceOf(runner));
    const execute = async () => {
      try {
        await proceed();
      } catch (error) {
        const writing = writings.get(executor);
        if (writing && !writing.isOver) await abandon(writing, error);
        throw error;
      }
    };
    if (!capture || !lateStarters.has(runner)) return execute();
    if (isPlain(capture, executor)) return proceed();
    return capture.sessions.of(runner).runOperation(execute, true);
  });
}

/** A guess from the first entity. `isPlain()` decides, once TypeORM has followed the cascades. */
function startsWithConcerned(capture: StatementCapture, executor: PersistExecutor): boolean {
  const { dataSource } = capture;
  const { target, entity, options } = executor;
  const [first] = Array.isArray(entity) ? (entity as unknown[]) : [entity];
  const type = target ?? (first as object | null | undefined)?.constructor;
  // The chunks of one call are recorded together.
  if (options?.chunk || !type || !dataSource.hasMetadata(type)) return true;
  return isConcerned(capture, dataSource.getMetadata(type));
}

/** Whether a chunk's statements need nothing of capture, and no subscriber will write between them. */
function isPlain(capture: StatementCapture, { queryRunner, allSubjects }: ChunkExecutor): boolean {
  if (!capture.sessions.isUntracked(queryRunner)) return false;
  const entities = [...new Set(allSubjects.map(({ metadata }) => metadata))];
  return (
    !entities.some(
      (each) => isConcerned(capture, each) || hasSubscribersTo(capture.dataSource, each),
    ) && allSubjects.every((subject) => !capture.needsUnitFor(collectionWritesOf(capture, subject)))
  );
}

function isConcerned(capture: StatementCapture, entity: EntityMetadata): boolean {
  const table = capture.schema.findTable(entity);
  // A table at another path may need its triggers first.
  return table !== undefined && (capture.mayCapture(table) || entity.tablePath !== table.path);
}

async function begin(
  capture: StatementCapture,
  executor: ChunkExecutor,
): Promise<Writing | undefined> {
  const needsUnit = ({ metadata }: PersistSubject) => {
    const table = capture.schema.findTable(metadata);
    return table !== undefined && capture.concerns(table, 'insert');
  };
  const session = capture.sessions.of(executor.queryRunner);
  if (session.unit) return undefined;
  const hasConcernedRows = executor.allSubjects.some(needsUnit);
  if (!hasConcernedRows && !capture.triggers?.records) return undefined;
  const collectionWrites = executor.allSubjects.flatMap((subject) =>
    collectionWritesOf(capture, subject),
  );
  if (!hasConcernedRows && !capture.needsUnitFor(collectionWrites)) return undefined;

  const { own, ...current } = await session.enter();
  const unit = (session.unit = capture.newUnit(current, { collectionWrites }));
  return { capture, session, unit, own, isOver: false };
}

async function end(writing: Writing): Promise<void> {
  writing.session.unit = undefined;
  await writing.capture.afterLastStatement(writing.unit);
  writing.isOver = true;
  await writing.own?.commit();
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
