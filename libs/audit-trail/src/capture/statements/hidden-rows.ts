import type { Dialect } from '../../database/dialect.js';
import { isRestricted, type Access } from '../../database/introspection.js';
import type { SqlConnection } from '../../database/sql-connection.js';
import { hiddenRows } from '../../errors/audit-trail.error.js';
import { assignsAny, type Assignment, type InsertStatement } from '../../sql/statement.js';
import { readsColumn } from '../../sql/column-references.js';
import { differIn, type ForeignKey, type Table } from '../../metadata/table.js';
import { actingKeys, withFollowingKeys, type Cascades } from './cascades.js';
import type { Captured, Statement } from './statement.js';

/**
 * PostgreSQL changes rows that the role cannot read in two ways: by a cascade, and by a statement
 * that names no column, to which no SELECT policy applies. Where that can happen, this compares
 * the server's counts with what capture has found, and rolls the statement back if they differ.
 */
export class HiddenRowsCheck {
  private readonly keys: ForeignKey[];
  /** Those of the keys that update rows, as opposed to deleting them. */
  private readonly updatingKeys: ForeignKey[];
  private readonly isUnconditional: boolean;

  constructor(
    private readonly dialect: Dialect,
    private readonly connection: SqlConnection,
    private readonly table: Table,
    private readonly statement: Statement,
    private readonly cascades: Cascades,
  ) {
    const onDelete = statement.verb === 'delete' ? keysOfDelete(table) : [];
    this.updatingKeys = withFollowingKeys(
      statement.verb === 'delete'
        ? onDelete.filter((key) => key.onDelete === 'reset')
        : this.keysOfUpdate(statement),
    );
    this.keys = [...onDelete, ...this.updatingKeys];
    this.isUnconditional = statement.verb !== 'insert' && !readsRows(table, statement);
  }

  /** `capture` is told whether its reads could lock every row that the statement reaches. */
  async around(capture: (locksAll: boolean) => Promise<Captured>): Promise<Captured> {
    const { dialect, connection, table, keys } = this;
    if (keys.length === 0 && !this.isUnconditional) return capture(true);
    const tables = [...new Set([table, ...keys.map((key) => key.table)])];
    const access = await dialect.access.read(connection, tables);
    const matched = access.get(table)?.hidesRows ? await this.countMatches() : undefined;
    const checksKeys = keys.length > 0 && [...access.values()].some(isRestricted);
    if (matched === undefined && !checksKeys) return capture(true);
    // The server's counters include the rows of the trial run, although it was rolled back.
    const before =
      matched !== undefined && checksKeys ? await dialect.access.read(connection, tables) : access;

    return connection.withSavepoint('hidden_rows', async () => {
      const captured = await capture(!checksKeys);
      if (matched !== undefined && matched !== captured.rows.length) {
        throw hiddenRows(
          'a write without a condition on its own columns, which also reaches rows',
          table.name,
        );
      }
      if (!checksKeys) return captured;
      for (const [each, after] of await dialect.access.read(connection, tables)) {
        if (this.isAccountedFor(each, before.get(each) ?? after, after, captured)) continue;
        throw hiddenRows(`a cascade to rows of ${each.name}`, table.name);
      }
      return this.withoutStrangers(captured);
    });
  }

  /** How many rows the statement matches unaudited. */
  private async countMatches(): Promise<number | undefined> {
    const { connection, statement } = this;
    if (!this.isUnconditional || !statement.source) return undefined;
    const { text, values } = statement.source;
    const trial = () => connection.runner.query(text, values, true);
    return (await connection.withSavepoint('trial', trial, { keep: false })).affected;
  }

  private isAccountedFor(table: Table, before: Access, after: Access, captured: Captured): boolean {
    const isDelete = this.statement.verb === 'delete';
    if (isDelete) {
      const found = captured.steps.flat().filter((each) => each.table === table && !each.after);
      const deleted = after.deleted - before.deleted;
      // A row that a policy now hides would be mistaken for a deleted one.
      if (isRestricted(after) ? deleted !== found.length : deleted > found.length) return false;
    }
    const isUpdated = this.updatingKeys.some((key) => key.table === table);
    const own = table === this.table && !isDelete ? captured.rows.length : 0;
    const expected = own + this.cascades.updatesExpectedIn(table);
    return !isUpdated || after.updated - before.updated <= expected;
  }

  /** Another transaction can have changed a row between two reads that could not lock it. */
  private withoutStrangers(captured: Captured): Captured {
    const own = new Set(captured.rows);
    const steps = captured.steps.map((step) =>
      step.filter((change) => {
        const { table, before, after } = change;
        if (!before || !after || own.has(change)) return true;
        return this.keys.some((key) => key.table === table && differIn(key.columns, before, after));
      }),
    );
    return { ...captured, steps };
  }

  /** The foreign keys that act if the assignments change a referenced column. */
  private keysOfUpdate(statement: Pick<InsertStatement, 'assignments' | 'conflictTarget'>) {
    const { assignments, conflictTarget } = statement;
    // An upsert conflicts on these columns, so it cannot change them.
    const isMatchedOn = ({ target }: Assignment) =>
      conflictTarget?.includes(target.render('numbered')[0]);
    const effective = assignments.filter((assignment) => !isMatchedOn(assignment));
    return actingKeys(this.table, 'onUpdate').filter((key) =>
      assignsAny(effective, key.targetColumns),
    );
  }
}

/** Whether the application's own statement certainly reads a column, so that SELECT policies apply to it. */
export function readsRows(table: Table, statement: Statement): boolean {
  if (!statement.source || statement.returning) return true;
  if (statement.verb === 'insert') return statement.assignments.length > 0;
  const names = table.entities.flatMap(({ columns }) => columns.map((each) => each.databaseName));
  return readsColumn(statement.where ?? [], table.path.split('.').at(-1) ?? '', names);
}

/** The foreign keys whose ON DELETE can act when rows of this table are deleted. */
export function keysOfDelete(table: Table): ForeignKey[] {
  const keys = new Set(actingKeys(table, 'onDelete'));
  for (const key of keys) {
    if (key.onDelete !== 'cascade') continue;
    for (const next of actingKeys(key.table, 'onDelete')) keys.add(next);
  }
  return [...keys];
}
