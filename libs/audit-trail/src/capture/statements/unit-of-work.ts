import type { EntityManager } from 'typeorm';
import type { Dialect } from '../../database/dialect.js';
import type { SqlConnection } from '../../database/sql-connection.js';
import { AuditTrailError } from '../../errors/audit-trail.error.js';
import type { Assignment } from '../../sql/statement.js';
import { toTokens } from '../../sql/tokens.js';
import type { Schema } from '../../metadata/schema.js';
import type { Row, RowChange, Table } from '../../metadata/table.js';
import type {
  StatementChanges,
  CollectionWrite,
  CapturedChange,
  ChangeRecorder,
} from '../changes.js';
import { coalesce } from '../coalesce.js';
import { StatementRunner } from './statement-runner.js';
import { StoredRows } from './stored-rows.js';
import type { Captured, Statement } from './statement.js';
import type { Transaction } from '../../transactions/transaction.js';

/**
 * Statements that belong together: a single one, a change through the relation builder, or those
 * that a `save()` makes between its listeners. Lifecycle behaviours follow them up at its end.
 */
export class UnitOfWork {
  /** All that its statements have changed, in order. */
  readonly steps: RowChange[][] = [];

  private readonly finishers: (() => void)[] = [];

  constructor(
    readonly schema: Schema,
    readonly dialect: Dialect,
    readonly connection: SqlConnection,
    readonly transaction: Transaction<StatementChanges>,
    private readonly recorder: ChangeRecorder | undefined,
    /** The collections through which it writes. */
    readonly collectionWrites: readonly CollectionWrite[] = [],
  ) {}

  get startedAt(): number | undefined {
    return this.recorder?.startedAt;
  }

  /** A manager in the unit's transaction. */
  get manager(): EntityManager {
    return this.connection.runner.manager;
  }

  /** Runs a statement, and notes what it changed. */
  async run(table: Table, statement: Statement): Promise<Captured> {
    const captured = await new StatementRunner(this.dialect, this.connection, table).run(statement);
    this.note(captured.steps);
    return captured;
  }

  /** Updates rows by their keys, in one statement. */
  async update(table: Table, rows: Row[], assignments: Assignment[]): Promise<void> {
    const where = toTokens(this.dialect.syntax.amongRows(table, rows));
    await this.runOn(rows, table, {
      verb: 'update',
      preamble: [],
      assignments,
      joins: false,
      where,
    });
  }

  /** Deletes rows by their keys, in one statement. */
  async delete(table: Table, rows: Row[]): Promise<void> {
    const where = toTokens(this.dialect.syntax.amongRows(table, rows));
    await this.runOn(rows, table, { verb: 'delete', preamble: [], where });
  }

  /** Some rows were not found or not written. That is an error if row-level security may be the cause. */
  async refuseIfHidden(table: Table, purpose: string): Promise<void> {
    if (!(await this.dialect.access.hidesRows(this.connection, table))) return;
    throw new AuditTrailError(
      `Row-level security keeps this role from a row of ${table.name} that it needs ${purpose}, ` +
        'so the write fails. Give the role a policy for that row.',
    );
  }

  note(steps: RowChange[][]): void {
    this.connection.hasWritten = false;
    for (const step of steps) this.steps.push(step);
    const { recorder, collectionWrites } = this;
    if (recorder)
      this.transaction.add({ recorder, collectionWrites, steps, paths: this.connection.paths });
  }

  /** One change for each row, from the given step on. */
  changes(firstStep = 0): RowChange[] {
    return coalesce(this.steps.slice(firstStep));
  }

  withCollections(rows: RowChange[]): Promise<CapturedChange[]> {
    const related = new StoredRows(this.schema, this.dialect, this.connection, this.transaction);
    return related.entityChangesOf(rows, this.collectionWrites);
  }

  /** The unit has failed. Its writes must not be committed without their entries and follow-up writes. */
  abandon(cause: unknown): void {
    const needsFollowUp = this.steps.some((step) =>
      step.some(({ table }) => table.affectsLifecycle),
    );
    if (needsFollowUp || this.connection.hasWritten) this.transaction.markUnrecorded(cause);
  }

  private async runOn(rows: Row[], table: Table, statement: Statement): Promise<void> {
    const captured = await this.run(table, statement);
    if (captured.rows.length < rows.length)
      await this.refuseIfHidden(table, `to ${statement.verb}`);
  }

  /** Runs once the unit has succeeded, and TypeORM has copied generated values to the saved objects. */
  whenFinished(finisher: () => void): void {
    this.finishers.push(finisher);
  }

  finish(): void {
    this.finishers.splice(0).forEach((finisher) => finisher());
  }
}
