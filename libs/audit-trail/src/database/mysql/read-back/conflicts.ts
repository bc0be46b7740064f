import {
  differIn,
  fingerprint,
  type Row,
  type RowChange,
  type Table,
} from '../../../metadata/table.js';
import { chunksOf } from '../../../sql/chunks.js';
import { raw, sql, type Sql } from '../../../sql/sql.js';
import { assignsAny, type Assignment } from '../../../sql/statement.js';
import { PREFIX } from '../../prefix.js';
import type { RowImages } from '../../row-images.js';
import type { Logged, VariableLog } from './variable-log.js';

/** Holds the position of the listed row that the statement is writing. */
export const POSITION = raw(`@${PREFIX}position`);

/** An upsert has met an existing row. */
export interface Conflict {
  position: number;
  before: Row;
  /** A row that has the key which the upsert left. */
  moved: Row;
}

export interface InsertedRow {
  position: number;
  row: Row;
}

/** Makes an upsert log each row that it meets, and reads that log. */
export class ConflictLog {
  private readonly keyAssignment: Assignment | undefined;

  constructor(
    private readonly images: RowImages,
    private readonly table: Table,
    private readonly assignments: Assignment[],
  ) {
    this.keyAssignment = assignments.find((each) => assignsAny([each], table.key));
  }

  /**
   * The assignments run from left to right, so the first sees the old row and the last the new key.
   * Only columns that the upsert assigns anyway are used, as others may need further privileges.
   */
  assignmentsTo(log: VariableLog, qualifier: string, position: Sql): Assignment[] {
    const { images, table, assignments, keyAssignment } = this;
    const cellsOf = (columns: Table['columns']) =>
      images.expressionsOf(columns, qualifier).map(raw);
    const logging = (assignment: Assignment, values: Sql[], value: Sql) => ({
      ...assignment,
      value: sql`IF(${log.appending(values)}, ${value}, NULL)`,
    });
    const all = assignments.map((assignment, at) =>
      at > 0
        ? assignment
        : logging(assignment, [position, ...cellsOf(table.columns)], assignment.value),
    );
    if (!keyAssignment) return all;
    const unchanged = sql`${raw(qualifier)}.${keyAssignment.target}`;
    return [...all, logging(keyAssignment, cellsOf(table.key), unchanged)];
  }

  parse(logged: Logged[]): Conflict[] {
    const { columns, key } = this.table;
    const { cells } = this.images;
    const width = 1 + columns.length + (this.keyAssignment ? key.length : 0);
    return [...chunksOf(logged, width)].map(([position, ...values]) => {
      const before = columns.map((column, at) => cells.parse(column, values[at]));
      const moved = [...before];
      for (const [at, value] of values.slice(columns.length).entries()) {
        const column = key[at];
        if (column) moved[column.index] = cells.parse(column, value);
      }
      return { position: Number(String(position)), before, moved };
    });
  }
}

/** The keys that the rows have in the end, as one statement can write a row several times. */
export function finalKeysOf({ key }: Table, conflicts: Conflict[]): Row[] {
  const keys = new Map<string, Row>();
  for (const { before, moved } of conflicts) {
    keys.delete(fingerprint(before, key));
    keys.set(fingerprint(moved, key), moved);
  }
  return [...keys.values()];
}

/** The fingerprints of the keys that rows have left or taken. */
export function movedKeysOf({ key }: Table, conflicts: Conflict[]): Set<string> {
  const moves = conflicts.filter(({ before, moved }) => differIn(key, before, moved));
  return new Set(
    moves.flatMap(({ before, moved }) => [fingerprint(before, key), fingerprint(moved, key)]),
  );
}

/** Works backwards from the stored rows: each write left a row as the next one found it. */
export function changesOf(
  table: Table,
  inserted: InsertedRow[],
  conflicts: Conflict[],
  updated: Row[],
): RowChange[] {
  const keyOf = (row: Row) => fingerprint(row, table.key);
  const later = new Map(updated.map((row) => [keyOf(row), row]));
  const schema = updated[0]?.slice(table.columns.length) ?? [];
  const updates = conflicts.toReversed().map(({ position, moved, before: cells }) => {
    const [before, after] = [[...cells, ...schema], later.get(keyOf(moved))];
    later.set(keyOf(before), before);
    return { position, change: { table, before, after } };
  });
  const inserts = inserted.map(({ position, row }) => ({
    position,
    change: { table, after: later.get(keyOf(row)) ?? row },
  }));
  return [...inserts, ...updates.toReversed()]
    .sort((one, other) => one.position - other.position)
    .map(({ change }) => change);
}
