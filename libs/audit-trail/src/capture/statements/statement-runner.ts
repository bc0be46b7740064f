import { QueryFailedError } from 'typeorm';
import type { Dialect } from '../../database/dialect.js';
import { attributeTo, type SqlConnection } from '../../database/sql-connection.js';
import {
  deniedReadAdvice,
  keyNotUnique,
  UncapturableError,
} from '../../errors/audit-trail.error.js';
import {
  assignsAny,
  type Assignment,
  type DeleteStatement,
  type InsertStatement,
  type RowSelection,
  type UpdateStatement,
} from '../../sql/statement.js';
import { toTokens } from '../../sql/tokens.js';
import type { Column } from '../../metadata/column.js';
import type { WriteResult } from '../../database/row-writer.js';
import { differIn, type Row, type RowChange, type Table } from '../../metadata/table.js';
import { actingKeys, Cascades, leadsToReset, movesIn } from './cascades.js';
import { HiddenRowsCheck, readsRows } from './hidden-rows.js';
import type { Captured, Statement } from './statement.js';

/** Runs a statement on one table, and finds every row that it changed there and elsewhere. */
export class StatementRunner {
  private readonly cascades: Cascades;

  constructor(
    private readonly dialect: Dialect,
    private readonly connection: SqlConnection,
    private readonly table: Table,
  ) {
    this.cascades = new Cascades(dialect, connection);
  }

  async run(statement: Statement): Promise<Captured> {
    try {
      if (!statement.runRewritten) return await this.rewriteAndRun(statement);
      const { result, changes } = await statement.runRewritten();
      return { result, rows: changes, steps: stepsOf(statement, changes) };
    } catch (error) {
      if (error instanceof QueryFailedError) this.explain(error as QueryFailedError, statement);
      throw error;
    }
  }

  private async rewriteAndRun(statement: Statement): Promise<Captured> {
    const { dialect, connection, table, cascades } = this;
    const isNamed = (column: Column) =>
      statement.source?.text.includes(dialect.syntax.nameOf(column));
    if (table.columns.some((column) => column.isAbsent && isNamed(column))) {
      dialect.absentColumns.forget();
    }
    const capture = (locksAll: boolean) => {
      if (statement.verb === 'insert') return this.insert(statement);
      if (statement.verb === 'update') return this.update(statement, locksAll);
      return this.delete(statement, locksAll);
    };
    await dialect.absentColumns.detect(connection, table);
    if (!dialect.introspection.accessTo) return capture(true);
    return new HiddenRowsCheck(dialect, connection, table, statement, cascades).around(capture);
  }

  /** The error keeps its class and its code, on which the application may depend. */
  private explain(error: QueryFailedError, statement: Statement): void {
    const { dialect, table } = this;
    const { verb, source } = statement;
    if (source) attributeTo(source, error);
    if (!dialect.errors.isViolation(error)) dialect.absentColumns.forget();
    const refused = { table, verb, readsRows: readsRows(table, statement) };
    const lacking = dialect.introspection.lackingForRead?.(error, refused);
    if (lacking) error.message += deniedReadAdvice(lacking, table.name);
  }

  private async insert(statement: Statement & InsertStatement): Promise<Captured> {
    const { table } = this;
    const { result, changes } = await this.insertWithoutReset(statement);
    const steps = stepsOf(statement, changes);
    if (statement.assignments.length > 0)
      steps.push(await this.cascades.followingKeys(table, changes));
    return { result, rows: changes, steps };
  }

  /** An upsert's rows are not known beforehand, so the rows that a reset changes cannot be read. */
  private insertWithoutReset(statement: InsertStatement): Promise<WriteResult> {
    const { dialect, connection, table } = this;
    const keys = this.keysResetBy(statement.assignments);
    if (keys.length === 0) return dialect.writes.insert(connection, table, statement);
    return connection.withSavepoint('upsert', async () => {
      const written = await dialect.writes.insert(connection, table, statement);
      if (keys.every((key) => movesIn(key.targetColumns, written.changes).length === 0))
        return written;
      const form = 'an upsert that overwrites a column referenced with ON UPDATE SET NULL';
      throw new UncapturableError(form, table.name);
    });
  }

  private async update(statement: UpdateStatement, locksAll: boolean): Promise<Captured> {
    const { dialect, connection, table, cascades } = this;
    if (statement.joins) throw new UncapturableError('UPDATE ... FROM', table.name);

    const resetKeys = this.keysResetBy(statement.assignments);
    const targets =
      resetKeys.length > 0 && (await dialect.rows.lockTargets(connection, table, statement));
    const reach = await cascades.reachOfUpdate(resetKeys, targets || []);
    const { result, changes } = await dialect.writes.update(
      connection,
      table,
      targets && locksAll ? this.tiedTo(targets, statement) : statement,
    );
    // The statement has returned its own rows, whose keys may have changed.
    for (const { before = [], after = [] } of targets ? changes : []) {
      if (differIn(table.key, before, after)) reach.take(table, before);
    }
    const followers = await cascades.followingKeys(table, changes);
    // A cascaded row with a new primary key cannot be read again under its old one.
    for (const follower of followers) {
      const { table: its, before = [], after = [] } = follower;
      if (differIn(its.key, before, after)) follower.before = reach.take(its, before) ?? before;
    }
    const steps = [changes, followers, await cascades.changesIn(reach)];
    return { result, rows: changes, steps: steps.filter((step) => step.length > 0) };
  }

  private async delete(statement: DeleteStatement, locksAll: boolean): Promise<Captured> {
    const { dialect, connection, table, cascades } = this;
    if (actingKeys(table, 'onDelete').length === 0) {
      const { result, changes } = await dialect.writes.delete(connection, table, statement);
      return { result, rows: changes, steps: [changes] };
    }

    const targets = await dialect.rows.lockTargets(connection, table, statement);
    const reach = await cascades.reachOfDelete(table, targets);
    if (!locksAll) {
      const { result, changes } = await dialect.writes.delete(connection, table, statement);
      // The statement's own images are newer than those that were read without a lock.
      for (const { before = [] } of changes) reach.take(table, before);
      return { result, rows: changes, steps: [await cascades.changesAfterDelete(reach, changes)] };
    }
    const { result, changes } = await dialect.writes.inParts(connection, targets, (some) =>
      dialect.writes.delete(connection, table, this.tiedTo(some, statement)),
    );
    if (changes.length > targets.length) throw keyNotUnique(table.name);
    return { result, rows: changes, steps: [await cascades.changesAfterDelete(reach, changes)] };
  }

  /** The foreign keys that lead to a SET NULL or SET DEFAULT if these assignments take effect. */
  private keysResetBy(assignments: Assignment[]) {
    return actingKeys(this.table, 'onUpdate').filter(
      (key) => assignsAny(assignments, key.targetColumns) && leadsToReset(key),
    );
  }

  /** A row that began to match after the read would be deleted before its dependants were read. */
  private tiedTo<S extends RowSelection>(rows: Row[], statement: S): S {
    return { ...statement, where: toTokens(this.dialect.syntax.amongRows(this.table, rows)) };
  }
}

/** An upsert can write one row twice. */
function stepsOf(statement: Statement, changes: RowChange[]): RowChange[][] {
  const isUpsert = statement.verb === 'insert' && statement.assignments.length > 0;
  return isUpsert ? changes.map((change) => [change]) : [changes];
}
