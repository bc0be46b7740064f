import { QueryFailedError, type DataSource, type ObjectLiteral, type QueryRunner } from 'typeorm';
import type { Dialect } from '../../database/dialect.js';
import { unchecked } from '../../database/snapshot-checks.js';
import { attributeTo, type Query, type Result } from '../../database/sql-connection.js';
import { UncapturableError } from '../../errors/audit-trail.error.js';
import { NOTHING } from '../../sql/sql.js';
import { toTokens } from '../../sql/tokens.js';
import { junctionOf } from '../../metadata/relations.js';
import type { Schema } from '../../metadata/schema.js';
import type { RelationMetadata, Table } from '../../metadata/table.js';
import { actingKeys } from './cascades.js';
import type { StatementChanges, CollectionWrite, ChangeRecorder } from '../changes.js';
import { isMigrating } from './migrating.js';
import { RepeatedStatements } from './repeated-statements.js';
import type { PendingWrite, WriteInterceptor } from './write-interceptor.js';
import type { Verb } from './statement.js';
import { UnitOfWork } from './unit-of-work.js';
import type { InTransaction, Session } from '../../transactions/session.js';
import type { Sessions } from '../../transactions/sessions.js';
import type { TriggerCapture } from '../triggers/trigger-capture.js';

export type CaptureSession = Session<StatementChanges, UnitOfWork>;

interface UnitOptions {
  /** The collections through which the unit writes. */
  collectionWrites?: CollectionWrite[];
  /** Default: the recorder of the calling code. */
  recorder?: ChangeRecorder;
}

/** Finds out what the statements on one data source change, and hands that to a recorder. */
export class StatementCapture {
  private readonly repeated: RepeatedStatements;

  constructor(
    readonly dataSource: DataSource,
    readonly schema: Schema,
    readonly dialect: Dialect,
    readonly sessions: Sessions<StatementChanges, UnitOfWork>,
    /** Gives nothing where nothing is recorded. */
    readonly currentRecorder: () => ChangeRecorder | undefined,
    readonly interceptor: WriteInterceptor,
    /** On PostgreSQL. */
    readonly triggers?: TriggerCapture,
  ) {
    this.repeated = new RepeatedStatements(dialect);
  }

  /** Whether the statements that are made now must tell what they change, for the log. */
  get isRecording(): boolean {
    return !this.triggers?.records && this.currentRecorder() !== undefined;
  }

  /** Under trigger capture, a statement that cannot be captured is recorded anyway, but would skip its behaviours. */
  refusesUncapturable({ affectsLifecycle }: Table): boolean {
    return (!this.triggers?.records || affectsLifecycle) && this.currentRecorder() !== undefined;
  }

  comparesSecrets(table: Table, valueSets: ObjectLiteral[]): boolean {
    if (!this.triggers?.cannotCompare(table, valueSets)) return false;
    return !isMigrating() && this.currentRecorder() !== undefined;
  }

  /** No trigger can tell that children were saved through their parent, so statement capture does. */
  needsUnitFor(collectionWrites: CollectionWrite[]): boolean {
    if (!this.triggers?.records || isMigrating() || !this.currentRecorder()) return false;
    return collectionWrites.some(({ relation }) => relation.isOneToMany);
  }

  /** Whether a statement on this table, made now, can change a row that is audited or has lifecycle behaviours. */
  concerns(table: Table, verb: Verb, runner?: QueryRunner): boolean {
    if (isMigrating()) return false;
    const writes = (runner && this.sessions.find(runner)?.unit?.collectionWrites) ?? [];
    const holdsWrittenCollection = writes.some(
      ({ relation }) =>
        this.holderOf(relation) === table && (relation.isOneToMany || !this.triggers?.records),
    );
    const event = verb === 'delete' ? 'onDelete' : 'onUpdate';
    const matters = table.isCaptured || (verb !== 'insert' && actingKeys(table, event).length > 0);
    return holdsWrittenCollection || (matters && (table.affectsLifecycle || this.isRecording));
  }

  /** Whether any statement on this table, made now, may need a unit of work. */
  mayCapture(table: Table): boolean {
    const comparesSecrets = this.triggers?.mayNotCompare(table) ?? false;
    return comparesSecrets || this.concerns(table, 'update') || this.concerns(table, 'delete');
  }

  /** Whether the members of a to-many relation are captured, on this side. */
  watches(relation: RelationMetadata): boolean {
    const owner = this.schema.findTable(relation.entityMetadata);
    return (this.holderOf(relation)?.collections ?? []).some(
      (collection) =>
        collection.target === owner && collection.relation.propertyPath === relation.propertyPath,
    );
  }

  /** The table that stores a collection's membership: the junction table, or the children's. */
  holderOf(relation: RelationMetadata): Table | undefined {
    return this.schema.findTable(junctionOf(relation)?.entity ?? relation.inverseEntityMetadata);
  }

  newUnit(
    { connection, transaction }: InTransaction<StatementChanges>,
    { collectionWrites, recorder = this.currentRecorder() }: UnitOptions,
  ): UnitOfWork {
    const { schema, dialect } = this;
    return new UnitOfWork(schema, dialect, connection, transaction, recorder, collectionWrites);
  }

  /** Runs work in the unit that is under way on the runner, or as a unit of its own. */
  inUnit<T>(
    runner: QueryRunner,
    work: (unit: UnitOfWork) => Promise<T>,
    options: UnitOptions = {},
  ): Promise<T> {
    const session = this.sessions.of(runner);
    return session.atomically(async (current) => {
      if (session.unit) return work(session.unit);

      const unit = (session.unit = this.newUnit(current, options));
      let result: T;
      try {
        result = await work(unit);
      } catch (error) {
        unit.abandon(error);
        throw error;
      } finally {
        session.unit = undefined;
      }
      await this.afterLastStatement(unit);
      unit.finish();
      return result;
    });
  }

  async afterLastStatement(unit: UnitOfWork): Promise<void> {
    try {
      await this.interceptor.afterLastStatement(unit);
    } catch (error) {
      unit.abandon(error);
      throw error;
    }
  }

  /** Runs a builder's statement in place of TypeORM, with the same result. */
  async execute(runner: QueryRunner, write: PendingWrite, query: Query): Promise<Result> {
    const { table } = write;
    const run = async (unit: UnitOfWork) => {
      unit.connection.pin(table.location, write.path);
      const running = table.affectsLifecycle
        ? this.interceptor.write(unit, write)
        : unit.run(table, this.repeated.statementOf(write, unit.connection));
      return (await running).result;
    };
    try {
      return await this.sessions.of(runner).write(() => this.inUnit(runner, run));
    } catch (error) {
      // A deferred constraint fails in the commit, which the caller did not write.
      if (error instanceof QueryFailedError && error.query === 'COMMIT') attributeTo(query, error);
      // The refusal advises `withoutAuditing()`, so inside that the statement runs uncaptured.
      if (!(error instanceof UncapturableError) || this.refusesUncapturable(table)) throw error;
      return (await runner.query(query.text, query.values, true)) as Result;
    }
  }

  /** Empties a table in place of TypeORM, whose own way to do it is `truncate`. */
  async clear(
    runner: QueryRunner,
    table: Table,
    path: string,
    cascade: boolean,
    truncate: () => Promise<void>,
  ): Promise<void> {
    const isRecorded = this.currentRecorder() !== undefined;
    const mayReachLifecycle = (cascade ? this.schema.tables : [table]).some(
      (each) => each.affectsLifecycle,
    );
    if (this.triggers?.records) await this.triggers.beforeWrite(table, path, runner);
    if (isMigrating() || (!this.isRecording && !mayReachLifecycle)) return truncate();

    const session = this.sessions.of(runner);
    const connection = this.dialect.connectionOf(runner);
    connection.pin(table.location, path);
    const inUnit = (work: (unit: UnitOfWork) => Promise<unknown>) =>
      this.inUnit(runner, async (unit) => {
        unit.connection.pin(table.location, path);
        // TRUNCATE takes no notice of the transaction's snapshot.
        await unchecked(this.dialect, unit.connection, () => work(unit));
      });
    const clearing = async () =>
      this.dialect.writes.clear(connection, {
        table,
        cascade,
        inCallersTransaction: await session.isInTransaction(),
        truncate,
        deleteAll: (preamble = NOTHING) =>
          inUnit((unit) => unit.run(table, { verb: 'delete', preamble: toTokens(preamble) })),
        record: (work) => inUnit(async (unit) => unit.note([await work(unit.connection)])),
      });
    await session
      .write(() => session.runOperation(clearing))
      .catch((error: unknown) => {
        if (!(error instanceof UncapturableError) || isRecorded) throw error;
        return truncate();
      });
  }
}
