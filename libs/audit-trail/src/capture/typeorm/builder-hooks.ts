import {
  DeleteQueryBuilder,
  EntityManager,
  InsertQueryBuilder,
  QueryBuilder,
  RelationQueryBuilder,
  UpdateQueryBuilder,
  type QueryRunner,
} from 'typeorm';
import { SoftDeleteQueryBuilder } from 'typeorm/query-builder/SoftDeleteQueryBuilder.js';
import { UncapturableError } from '../../errors/audit-trail.error.js';
import type { Table } from '../../metadata/table.js';
import type { StatementCapture } from '../statements/statement-capture.js';
import { copyOf } from './copy.js';
import { dataSourceOf } from '../../metadata/data-source.js';
import type { Builder, CaptureOf, OnUncaptured, RelationBuilder } from './internals.js';
import { BuilderWrite, valueSetsOf } from './builder-write.js';
import { isMigrating } from '../statements/migrating.js';
import type { Patches } from './patch.js';
import { hasSubscribersTo, mayGoUntracked } from './subscribers.js';
import { withRunner } from '../../database/runners.js';
import { parse, type Verb } from '../statements/statement.js';
import { checkViewWrite } from '../statements/view-writes.js';
import { tokenize } from '../../sql/tokens.js';

const VERBS = new Map<{ prototype: object }, Verb>([
  [InsertQueryBuilder, 'insert'],
  [UpdateQueryBuilder, 'update'],
  [SoftDeleteQueryBuilder, 'update'],
  [DeleteQueryBuilder, 'delete'],
]);

/** Every write of TypeORM's, `save()` included, ends in `execute()` of one of four builders. */
export function hookBuilders(
  patches: Patches,
  captureOf: CaptureOf,
  onUncaptured: OnUncaptured,
): void {
  for (const [{ prototype }, verb] of VERBS) {
    patches.wrap(prototype as Builder, 'execute', (builder, proceed) => {
      const capture = captureOf(dataSourceOf(builder));
      const { mainAlias } = builder.expressionMap;
      if (!capture && mainAlias?.hasMetadata)
        onUncaptured(dataSourceOf(builder), mainAlias.metadata);
      const table = capture && concernedTable(capture, builder, verb);
      if (capture?.triggers?.records && !table) return leaveToTriggers(capture, builder, proceed);
      if (capture && !table && isRecordedViewWrite(capture, builder)) {
        return writeThroughView(capture, builder, verb, proceed);
      }
      if (!capture || !table) return proceed();

      // TypeORM still runs its subscribers and builds its result. Capture replaces only the query.
      return withRunner(capture.dataSource, builder.queryRunner, (runner) => {
        const query = async (text: string, values: unknown[] = []) => {
          const write = new BuilderWrite(
            table,
            verb,
            view,
            { text, values },
            capture.dialect.syntax.lexical,
          );
          if (capture.triggers?.records)
            await capture.triggers.beforeWrite(table, write.path, runner);
          return capture.execute(runner, write, { text, values });
        };
        const view = viewOf(builder, replacingQuery(runner, query));
        if (table.affectsLifecycle) translateValues(capture, view);
        return proceed(view);
      });
    });
  }

  for (const method of ['add', 'remove', 'addAndRemove'] as const) {
    const prototype = RelationQueryBuilder.prototype as unknown as RelationBuilder;
    patches.wrap(prototype, method, (builder, proceed) => {
      const capture = captureOf(dataSourceOf(builder));
      return capture ? changeRelation(capture, builder, proceed) : proceed();
    });
  }

  patches.wrap(EntityManager.prototype, 'clear', (manager, proceed, entity) => {
    const dataSource = dataSourceOf(manager);
    if (!captureOf(dataSource) && dataSource.hasMetadata(entity)) {
      onUncaptured(dataSource, dataSource.getMetadata(entity));
    }
    return proceed();
  });

  const prototype = QueryBuilder.prototype as unknown as Builder;
  patches.wrap(prototype, 'createCteExpression', (builder, proceed) => {
    const capture = captureOf(dataSourceOf(builder));
    if (capture) refuseWritingExpressions(capture, builder);
    return proceed();
  });
}

function concernedTable(
  capture: StatementCapture,
  builder: Builder,
  verb: Verb,
): Table | undefined {
  const { mainAlias, onUpdate } = builder.expressionMap;
  const target = mainAlias?.hasMetadata ? mainAlias.metadata : mainAlias?.tablePath;
  const table = target ? capture.schema.findWritten(target) : undefined;
  const effect = verb === 'insert' && onUpdate ? 'update' : verb;
  if (!table || capture.concerns(table, effect, builder.queryRunner)) return table;
  const isCompared = effect === 'update' && capture.comparesSecrets(table, valueSetsOf(builder));
  return isCompared ? table : undefined;
}

/** Runs the builder's statement unchanged, as one operation, so that its changes of a row are merged. */
function leaveToTriggers<T>(
  capture: StatementCapture,
  builder: Builder,
  proceed: (receiver?: Builder) => Promise<T>,
): Promise<T> {
  const { mainAlias } = builder.expressionMap;
  if (!mainAlias || isMigrating()) return proceed();
  const table = mainAlias.hasMetadata ? capture.schema.findWritten(mainAlias.metadata) : undefined;
  const { dataSource, sessions } = capture;
  const entity = mainAlias.hasMetadata ? mainAlias.metadata : undefined;
  if (!table || builder.getMainTableName() === table.path) {
    if (builder.queryRunner && sessions.isUntracked(builder.queryRunner)) return proceed();
    if (!builder.queryRunner && mayGoUntracked(capture) && !hasSubscribersTo(dataSource, entity)) {
      return withRunner(dataSource, undefined, (runner) => {
        sessions.leaveUntracked(runner);
        return proceed(viewOf(builder, runner));
      });
    }
  }
  return withRunner(dataSource, builder.queryRunner, (runner) => {
    const session = sessions.of(runner);
    const query = (text: string, values: unknown[]) => {
      const path = builder.getMainTableName();
      return session.write(() =>
        session.runOperation(async () => {
          if (table) await capture.triggers?.beforeWrite(table, path, runner);
          return runner.query(text, values, true);
        }),
      );
    };
    return proceed(viewOf(builder, replacingQuery(runner, query)));
  });
}

function isRecordedViewWrite(
  capture: StatementCapture,
  { expressionMap: { mainAlias } }: Builder,
): boolean {
  const isView = mainAlias?.hasMetadata === true && mainAlias.metadata.tableType === 'view';
  return isView && !isMigrating() && capture.currentRecorder() !== undefined;
}

/** Runs the builder's statement unchanged, unless the view leads to an audited table. */
function writeThroughView<T>(
  capture: StatementCapture,
  builder: Builder,
  verb: Verb,
  proceed: (receiver: Builder) => Promise<T>,
): Promise<T> {
  const { dialect } = capture;
  const path = builder.getMainTableName();
  return withRunner(capture.dataSource, builder.queryRunner, (runner) => {
    const query = async (text: string, values: unknown[] = []) => {
      const statement = parse(verb, tokenize(text, values, dialect.syntax.lexical));
      let columns: string[] | undefined;
      if (statement.verb === 'update') columns = statement.assignments.map(({ column }) => column);
      if (verb === 'insert')
        columns = builder.getInsertedColumns().map((each) => each.databaseName);
      const name = builder.expressionMap.mainAlias?.metadata.name ?? path;
      await checkViewWrite(capture, dialect.connectionOf(runner), name, { path, verb, columns });
      return runner.query(text, values, true);
    };
    return proceed(viewOf(builder, replacingQuery(runner, query)));
  });
}

/** `addAndRemove()` is one unit of work, which writes through the parent's collection. */
async function changeRelation(
  capture: StatementCapture,
  builder: RelationBuilder,
  proceed: (receiver?: RelationBuilder) => Promise<void>,
): Promise<void> {
  const relation = builder.expressionMap.relationMetadata;
  const holder = capture.holderOf(relation);
  const isConcerned = capture.watches(relation) || (holder && capture.concerns(holder, 'update'));
  if (!isConcerned || isMigrating()) return proceed();

  const parents = capture.watches(relation) ? [builder.expressionMap.of as unknown].flat() : [];
  const collectionWrites = parents.map((id) => ({ relation, parent: () => id }));
  await withRunner(capture.dataSource, builder.queryRunner, (runner) =>
    capture.sessions
      .of(runner)
      .write(() =>
        capture.inUnit(runner, () => proceed(viewOf(builder, runner)), { collectionWrites }),
      ),
  );
}

/** Puts columns in the place of properties that TypeORM would ignore or refuse. */
function translateValues(capture: StatementCapture, view: Builder): void {
  const { mainAlias, valuesSet, onUpdate } = view.expressionMap;
  if (!mainAlias?.hasMetadata || !valuesSet) return;
  const objects = valueSetsOf(view);
  const translations = objects.map((object) =>
    capture.interceptor.translate(mainAlias.metadata, object),
  );
  if (!translations.some(Boolean)) return;

  // An insert fills in the caller's objects, as it does with generated ids. An update must not.
  const isInsert = view.expressionMap.queryType === 'insert';
  const translated = objects.map((object, at) => {
    const target = isInsert ? object : { ...object };
    if (!isInsert)
      translations[at]?.properties.forEach((name) => Reflect.deleteProperty(target, name));
    translations[at]?.values.forEach((value, column) => void column.setEntityValue(target, value));
    return target;
  });
  const names = translations.flatMap((each) =>
    [...(each?.values.keys() ?? [])].map((column) => column.databaseName),
  );
  const overwrite = onUpdate?.overwrite && [...new Set([...onUpdate.overwrite, ...names])];
  view.expressionMap = copyOf(view.expressionMap, {
    valuesSet: isInsert ? valuesSet : translated[0],
    onUpdate: onUpdate && { ...onUpdate, overwrite },
  });
}

/** A statement inside WITH is only text to TypeORM, and never reaches its own `execute()`. */
function refuseWritingExpressions(capture: StatementCapture, builder: Builder): void {
  for (const { queryBuilder } of builder.expressionMap.commonTableExpressions) {
    const verb = VERBS.get(queryBuilder.constructor);
    const table = verb && concernedTable(capture, queryBuilder as unknown as Builder, verb);
    if (table && capture.refusesUncapturable(table)) {
      throw new UncapturableError('a write inside a common table expression', table.name);
    }
  }
}

/** The same builder on another runner. The caller's builder stays as it is, and can run again. */
function viewOf<B extends Builder>(builder: B, queryRunner: QueryRunner): B {
  return copyOf(builder, { queryRunner } as Partial<B>);
}

function replacingQuery(runner: QueryRunner, query: unknown): QueryRunner {
  return new Proxy(runner, {
    get(target, name) {
      const member: unknown = Reflect.get(target, name);
      if (name === 'query') return query;
      return typeof member === 'function' ? (member.bind(target) as unknown) : member;
    },
  });
}
