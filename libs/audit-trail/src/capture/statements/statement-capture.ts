import { QueryFailedError, type DataSource, type QueryRunner } from 'typeorm';
import type { Dialect } from '../../database/dialect.js';
import {
  attributeTo,
  type SqlConnection,
  type Query,
  type Result,
} from '../../database/sql-connection.js';
import { UncapturableError } from '../../errors/audit-trail.error.js';
import { NOTHING } from '../../sql/sql.js';
import { toTokens } from '../../sql/tokens.js';
import { transactionControlsIn } from '../../sql/transaction-control.js';
import { junctionOf } from '../../metadata/relations.js';
import type { Schema } from '../../metadata/schema.js';
import type { RelationMetadata, Table } from '../../metadata/table.js';
import { actingKeys } from './cascades.js';
import type { StatementChanges, CollectionWrite, ChangeRecorder } from '../changes.js';
import { dispatchChanges } from '../dispatch-changes.js';
import type { Builder } from '../typeorm/internals.js';
import { isMigrating } from './migrating.js';
import type { WriteInterceptor } from './write-interceptor.js';
import { BuilderWrite } from '../typeorm/builder-write.js';
import { Session } from '../../transactions/session.js';
import type { Verb } from './statement-runner.js';
import { PooledTransactions } from '../../transactions/tracked-connection.js';
import type { Transaction } from '../../transactions/transaction.js';
import { UnitOfWork } from './unit-of-work.js';

/** Finds out what the writes to one data source change, and tells those who want to know. */
export class StatementCapture {
  private readonly sessions = new WeakMap<QueryRunner, Session>();
  private readonly pooled = new PooledTransactions();

  constructor(
    readonly dataSource: DataSource,
    readonly schema: Schema,
    private readonly dialect: Dialect,
    /** Gives nothing where nothing is recorded. */
    readonly currentRecorder: () => ChangeRecorder | undefined,
    readonly interceptor: WriteInterceptor,
  ) {}

  findSession(runner: QueryRunner): Session | undefined {
    return this.sessions.get(runner);
  }

  sessionOf(runner: QueryRunner): Session {
    let session = this.sessions.get(runner);
    if (!session) {
      const { schema, dialect, pooled } = this;
      session = new Session(runner, dialect, pooled, (...what) =>
        dispatchChanges(schema, dialect, ...what),
      );
      this.sessions.set(runner, session);
    }
    return session;
  }

  /** The session that a statement must go through. Most reads and unaudited writes need none. */
  sessionFor(runner: QueryRunner, text: string): Session | undefined {
    const isNeeded = this.pooled.mayHoldAny || transactionControlsIn(text).length > 0;
    return isNeeded ? this.sessionOf(runner) : this.findSession(runner);
  }

  /** Whether a statement on this table, made now, can change anything that is wanted. */
  concerns(table: Table, verb: Verb, runner?: QueryRunner): boolean {
    if (isMigrating()) return false;
    const claims = (runner && this.findSession(runner)?.unit?.collectionWrites) ?? [];
    const isClaimed = claims.some(({ relation }) => this.holderOf(relation) === table);
    const event = verb === 'delete' ? 'onDelete' : 'onUpdate';
    const matters = table.isCaptured || (verb !== 'insert' && actingKeys(table, event).length > 0);
    return (
      isClaimed || (matters && (table.affectsLifecycle || this.currentRecorder() !== undefined))
    );
  }

  /** Whether the members of a to-many relation are followed, on this side. */
  watches(relation: RelationMetadata): boolean {
    const owner = this.schema.findTable(relation.entityMetadata);
    return (this.holderOf(relation)?.collections ?? []).some(
      (collection) =>
        collection.target === owner && collection.relation.propertyPath === relation.propertyPath,
    );
  }

  /** The table whose rows say who the members are. */
  holderOf(relation: RelationMetadata): Table | undefined {
    return this.schema.findTable(junctionOf(relation)?.entity ?? relation.inverseEntityMetadata);
  }

  newUnit(
    connection: SqlConnection,
    transaction: Transaction<StatementChanges>,
    claims?: CollectionWrite[],
  ): UnitOfWork {
    return new UnitOfWork(
      this.schema,
      this.dialect,
      connection,
      transaction,
      this.currentRecorder(),
      claims,
    );
  }

  /** Runs work in the unit that is under way on the runner, or as a unit of its own. */
  inUnit<T>(
    runner: QueryRunner,
    work: (unit: UnitOfWork) => Promise<T>,
    claims?: CollectionWrite[],
  ): Promise<T> {
    const session = this.sessionOf(runner);
    return session.atomically(async (connection, transaction) => {
      if (session.unit) return work(session.unit);

      const unit = (session.unit = this.newUnit(connection, transaction, claims));
      let result: T;
      try {
        result = await work(unit);
      } catch (error) {
        unit.abandon(error);
        throw error;
      } finally {
        session.unit = undefined;
      }
      await this.settle(unit);
      unit.finish();
      return result;
    });
  }

  async settle(unit: UnitOfWork): Promise<void> {
    try {
      await this.interceptor.settle(unit);
    } catch (error) {
      unit.abandon(error);
      throw error;
    }
  }

  /** Runs a builder's statement in place of TypeORM, with the same result. */
  async execute(
    runner: QueryRunner,
    table: Table,
    verb: Verb,
    builder: Builder,
    query: Query,
  ): Promise<Result> {
    const write = new BuilderWrite(table, verb, builder, query, this.dialect.syntax.lexical);
    const run = async (unit: UnitOfWork) => {
      unit.connection.pin(table.location, write.path);
      const running = table.affectsLifecycle
        ? this.interceptor.write(unit, write)
        : unit.run(table, write.statement());
      return (await running).result;
    };
    try {
      return await this.sessionOf(runner).write(() => this.inUnit(runner, run));
    } catch (error) {
      // A deferred constraint fails in the commit, which the caller did not write.
      if (error instanceof QueryFailedError && error.query === 'COMMIT') attributeTo(query, error);
      // `withoutAuditing` is the way out that the refusal names, so there it must not stand.
      if (!(error instanceof UncapturableError) || this.currentRecorder()) throw error;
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
    const isObserved = this.currentRecorder() !== undefined;
    if (isMigrating() || (!isObserved && !table.affectsLifecycle && !cascade)) return truncate();

    const session = this.sessionOf(runner);
    const connection = this.dialect.connectionOf(runner);
    connection.pin(table.location, path);
    const inUnit = (work: (unit: UnitOfWork) => Promise<unknown>) =>
      this.inUnit(runner, async (unit) => {
        unit.connection.pin(table.location, path);
        await work(unit);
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
        if (!(error instanceof UncapturableError) || isObserved) throw error;
        return truncate();
      });
  }
}
