import { dataSourceOf } from '../metadata/data-source.js';
import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import { chunksOf } from '../sql/chunks.js';
import { unchecked } from '../database/snapshot-checks.js';
import type { Lock } from '../database/syntax.js';
import type { Actor } from '../entry/audit-entry.js';
import { join, raw, sql, type Sql } from '../sql/sql.js';
import type { Assignment } from '../sql/statement.js';
import type { Column } from '../metadata/column.js';
import { identityOf, type Row, type Table } from '../metadata/table.js';
import type { ColumnProperty } from './declaration.js';
import type { SnapshotConflicts } from './snapshot-conflicts.js';

/** New values for some columns of a row. */
export interface RowEdit {
  row: Row;
  values: Map<Column, Sql>;
}

/** Where behaviours get the time and the actor from. */
export interface LifecycleEnvironment {
  now(): Date;
  actor(): Promise<Actor | null>;
  /** False inside `withoutStamps`. */
  isStamping(): boolean;
}

const ROWS_PER_STATEMENT = 2000;
const CASES_PER_STATEMENT = 200;

/** What the behaviours share during one unit of work: one time, one actor, and ways to write. */
export class LifecycleContext {
  readonly isStamping: boolean;
  /** How many of the unit of work's steps `afterChanges` has been called for. */
  processedSteps = 0;

  private cachedNow?: Date;
  private cachedActor?: Promise<Actor | null>;
  private readonly finalCells = new Set<string>();
  private readonly memos = new Map<object, unknown>();

  constructor(
    readonly unit: UnitOfWork,
    private readonly environment: LifecycleEnvironment,
    private readonly snapshotConflicts: SnapshotConflicts,
  ) {
    this.isStamping = environment.isStamping();
  }

  get now(): Date {
    return new Date((this.cachedNow ??= this.environment.now()));
  }

  actor(): Promise<Actor | null> {
    return (this.cachedActor ??= this.environment.actor());
  }

  /** Caches a value under `owner` until the unit of work ends. */
  memo<T>(owner: object, create: () => T): T {
    if (!this.memos.has(owner)) this.memos.set(owner, create());
    return this.memos.get(owner) as T;
  }

  /** Marks a cell as final, so that no behaviour sets it again. False if it was final already. */
  markFinal(table: Table, row: Row, column: Column): boolean {
    const cell = identityOf(table, row) + column.name;
    return !this.finalCells.has(cell) && Boolean(this.finalCells.add(cell));
  }

  /** A property's value, prepared as TypeORM would. */
  bind({ metadata }: ColumnProperty, value: unknown): Sql {
    const { driver } = dataSourceOf(this.unit.manager);
    return sql`${driver.preparePersistentValue(value, metadata)}`;
  }

  nameOf(column: Column): Sql {
    return raw(this.unit.dialect.syntax.nameOf(column));
  }

  assignment(column: Column, value: Sql): Assignment {
    return { column: column.name, target: this.nameOf(column), value };
  }

  /** The rows with any of these tuples in these columns. A tuple with a null matches no row. */
  find(table: Table, columns: Column[], tuples: Row[], lock: Lock): Promise<Row[]> {
    const distinct = new Map(tuples.map((tuple) => [JSON.stringify(tuple), tuple]));
    const complete = [...distinct.values()].filter((tuple) => !tuple.includes(null));
    const { dialect, connection } = this.unit;
    return this.unchecked(() =>
      dialect.rows.find(connection, table, columns, complete.sort(compareTuples), lock),
    );
  }

  /** Writes the edits in few statements, without changing the version or the update date. */
  async updateRows(table: Table, edits: RowEdit[]): Promise<void> {
    const nonEmpty = edits.filter(({ values }) => values.size > 0);
    for (const chunk of chunksOf(nonEmpty, ROWS_PER_STATEMENT)) {
      await this.snapshotConflicts.beforeFollowUp(
        this.unit,
        table,
        chunk.map(({ row }) => row),
      );
      await this.unchecked(() => this.update(table, chunk));
    }
  }

  private async update(table: Table, edits: RowEdit[]): Promise<void> {
    const groups = new Map<string, { rows: Row[]; values: RowEdit['values'] }>();
    for (const { row, values } of edits) {
      const key = JSON.stringify([...values].map(([{ name }, { parts }]) => [name, parts]));
      const group = groups.get(key) ?? { rows: [], values };
      groups.set(key, group);
      group.rows.push(row);
    }

    for (const cases of chunksOf([...groups.values()], CASES_PER_STATEMENT)) {
      const columns = new Set(cases.flatMap(({ values }) => [...values.keys()]));
      const assignments = [...columns].map((column) => {
        const whens = cases.flatMap(({ rows, values }) => {
          const value = values.get(column);
          if (!value) return [];
          return [
            {
              value,
              when: sql`WHEN ${this.unit.dialect.syntax.amongRows(table, rows)} THEN ${value}`,
            },
          ];
        });
        const singleValue = cases.length === 1 ? whens[0]?.value : undefined;
        const caseExpression = sql`CASE ${join(
          whens.map(({ when }) => when),
          ' ',
        )} ELSE ${this.nameOf(column)} END`;
        return this.assignment(column, singleValue ?? caseExpression);
      });
      // MariaDB's ON UPDATE would change an update date that the statement does not assign.
      for (const column of table.columns.filter(({ metadata }) => metadata.isUpdateDate)) {
        if (!columns.has(column)) assignments.push(this.assignment(column, this.nameOf(column)));
      }
      await this.unit.update(
        table,
        cases.flatMap(({ rows }) => rows),
        assignments,
      );
    }
  }

  async delete(table: Table, rows: Row[]): Promise<void> {
    for (const chunk of chunksOf(rows, ROWS_PER_STATEMENT))
      await this.unchecked(() => this.unit.delete(table, chunk));
  }

  /** A behaviour works from the rows that it has locked, so the transaction's snapshot is no concern. */
  private unchecked<T>(work: () => Promise<T>): Promise<T> {
    return unchecked(this.unit.dialect, this.unit.connection, work);
  }

  /** The values that set these columns back to what they were in `before`. */
  previousValues(columns: Column[], before: Row): RowEdit['values'] {
    const { dialect } = this.unit;
    return new Map(
      columns.map((column) => [
        column,
        dialect.syntax.literal(column, before[column.index] ?? null),
      ]),
    );
  }
}

/** The same lock order in every process. Whole numbers sort numerically, as in the database. */
function compareTuples(one: Row, other: Row): number {
  const [first, second] = [one.join('\0'), other.join('\0')];
  return first.length - second.length || (first < second ? -1 : 1);
}
