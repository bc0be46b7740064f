import { dataSourceOf } from '../metadata/data-source.js';
import type { UnitOfWork } from '../capture/statements/unit-of-work.js';
import { chunksOf } from '../sql/chunks.js';
import type { Lock } from '../database/syntax.js';
import type { Actor } from '../entry/audit-entry.js';
import { join, raw, sql, type Sql } from '../sql/sql.js';
import type { Assignment } from '../sql/statement.js';
import type { Column } from '../metadata/column.js';
import { identityOf, type Row, type Table } from '../metadata/table.js';
import type { Property } from './declaration.js';

/** New values for some columns of a row. */
export interface Edit {
  row: Row;
  values: Map<Column, Sql>;
}

/** What a unit's behaviours are told about the world. */
export interface LifecycleEnvironment {
  now(): Date;
  actor(): Promise<Actor | null>;
  /** False inside `withoutStamps`. */
  isStamping(): boolean;
}

const ROWS_PER_STATEMENT = 2000;
const CASES_PER_STATEMENT = 200;

/** The lifecycle's part in one unit: one instant, one actor, and the writes that it adds. */
export class LifecycleContext {
  readonly isStamping: boolean;
  /** How many of the unit's steps the behaviours have followed up. */
  followedSteps = 0;

  private instant?: Date;
  private acting?: Promise<Actor | null>;
  private readonly settled = new Set<string>();
  private readonly memos = new Map<object, unknown>();

  constructor(
    readonly unit: UnitOfWork,
    private readonly surroundings: LifecycleEnvironment,
  ) {
    this.isStamping = surroundings.isStamping();
  }

  get now(): Date {
    return new Date((this.instant ??= this.surroundings.now()));
  }

  actor(): Promise<Actor | null> {
    return (this.acting ??= this.surroundings.actor());
  }

  /** What a behaviour keeps for as long as the unit lasts. */
  memo<T>(owner: object, create: () => T): T {
    if (!this.memos.has(owner)) this.memos.set(owner, create());
    return this.memos.get(owner) as T;
  }

  /** Says that a cell has its final value. False if that was said before. */
  settle(table: Table, row: Row, column: Column): boolean {
    const cell = identityOf(table, row) + column.name;
    return !this.settled.has(cell) && Boolean(this.settled.add(cell));
  }

  /** A property's value, prepared as TypeORM would. */
  bind({ metadata }: Property, value: unknown): Sql {
    const { driver } = dataSourceOf(this.unit.manager);
    return sql`${driver.preparePersistentValue(value, metadata)}`;
  }

  nameOf(column: Column): Sql {
    return raw(this.unit.dialect.syntax.nameOf(column));
  }

  assignment(column: Column, value: Sql): Assignment {
    return { column: column.name, target: this.nameOf(column), value };
  }

  /** The rows with any of these tuples in these columns. A tuple with a null points nowhere. */
  find(table: Table, columns: Column[], tuples: Row[], lock: Lock): Promise<Row[]> {
    const distinct = new Map(tuples.map((tuple) => [JSON.stringify(tuple), tuple]));
    const complete = [...distinct.values()].filter((tuple) => !tuple.includes(null));
    return this.unit.dialect.rows.find(
      this.unit.connection,
      table,
      columns,
      complete.sort(compareTuples),
      lock,
    );
  }

  /** Writes the edits in as few statements as it can. They move no version and no update date. */
  async edit(table: Table, edits: Edit[]): Promise<void> {
    const real = edits.filter(({ values }) => values.size > 0);
    for (const some of chunksOf(real, ROWS_PER_STATEMENT)) await this.update(table, some);
  }

  private async update(table: Table, edits: Edit[]): Promise<void> {
    const groups = new Map<string, { rows: Row[]; values: Edit['values'] }>();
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
        const only = cases.length === 1 ? whens[0]?.value : undefined;
        const choice = sql`CASE ${join(
          whens.map(({ when }) => when),
          ' ',
        )} ELSE ${this.nameOf(column)} END`;
        return this.assignment(column, only ?? choice);
      });
      // MariaDB would move an update date that the statement does not assign.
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
    for (const some of chunksOf(rows, ROWS_PER_STATEMENT)) await this.unit.delete(table, some);
  }

  /** The values that give these columns of a row their old cells back. */
  restoring(columns: Column[], before: Row): Edit['values'] {
    const { dialect } = this.unit;
    return new Map(
      columns.map((column) => [
        column,
        dialect.syntax.literal(column, before[column.index] ?? null),
      ]),
    );
  }
}

/** One order for every process, in which whole numbers run as the database runs them. */
function compareTuples(one: Row, other: Row): number {
  const [first, second] = [one.join('\0'), other.join('\0')];
  return first.length - second.length || (first < second ? -1 : 1);
}
