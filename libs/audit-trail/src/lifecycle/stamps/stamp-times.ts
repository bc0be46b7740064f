import type { Dialect } from '../../database/dialect.js';
import type { Json } from '../../entry/json.js';
import type { Column } from '../../metadata/column.js';
import { fromRecorded } from '../../metadata/properties.js';
import type { Row, RowChange, Table } from '../../metadata/table.js';
import { valueOf } from '../../metadata/values.js';

/** A column that holds the time of a write. */
export interface TimeColumn {
  column: Column;
  /** The column is one of TypeORM's date columns, which the database's clock sets. */
  usesDatabaseClock: boolean;
  /** The column's precision, in milliseconds. */
  resolution: number;
}

/** How many milliseconds before a write the database may have read its clock, at BEGIN. */
const MAX_DATABASE_LEAD = 1000;

/** Relates the times in rows' stamps to the times of their entries. */
export class StampTimes {
  private readonly byTable = new Map<Table, TimeColumn[]>();

  constructor(
    private readonly stamps: readonly Column[],
    private readonly dialect: Dialect,
  ) {}

  columnsOf(table: Table): TimeColumn[] {
    let columns = this.byTable.get(table);
    if (!columns) {
      columns = table.columns.flatMap((column) => this.describe(column) ?? []);
      this.byTable.set(table, columns);
    }
    return columns;
  }

  /**
   * The `occurredAt` of a write that ran from `start` until `end`. It is no later than any stamp
   * that the write set, so that `stateAt(row.updatedAt)` includes the write.
   */
  timeOf(changes: readonly RowChange[], start: number, end: number): number {
    let time = end;
    // A table's first stamped row has its earliest stamp.
    const stamped = new Set<Table>();
    for (const change of changes) {
      const stamps = this.columnsOf(change.table);
      if (stamps.length === 0 || stamped.has(change.table)) continue;
      const { before, after } = change;
      for (const stamp of stamps) {
        if (!after || before?.[stamp.column.index] === after[stamp.column.index]) continue;
        const latest = this.endOf(stamp, timeInRow(stamp, after));
        const isFromThisWrite = latest >= start - (stamp.usesDatabaseClock ? MAX_DATABASE_LEAD : 0);
        // A write that has waited for the row's lock must not be dated before the one that held it.
        if (!isFromThisWrite || (before && timeInRow(stamp, before) > latest)) continue;
        time = Math.min(time, latest);
        stamped.add(change.table);
      }
    }
    return time;
  }

  /** The last millisecond that a column stores as this time. */
  endOf({ column, resolution }: TimeColumn, time: number): number {
    if (time % resolution !== 0) return time;
    const isRounded = column.kind === 'instant' && this.dialect.times.areRounded;
    return time + Math.ceil(isRounded ? resolution / 2 : resolution) - 1;
  }

  private describe(column: Column): TimeColumn | undefined {
    const { kind, metadata } = column;
    const usesDatabaseClock = !this.stamps.includes(column);
    if (
      usesDatabaseClock &&
      !metadata.isCreateDate &&
      !metadata.isUpdateDate &&
      !metadata.isDeleteDate
    )
      return undefined;
    const digits =
      kind === 'instant'
        ? this.dialect.times.digitsOf(column, usesDatabaseClock)
        : kind === 'integer'
          ? 0
          : 3;
    return { column, usesDatabaseClock, resolution: 10 ** Math.max(3 - digits, 0) };
  }
}

export function timeInRow(stamp: TimeColumn, row: Row): number {
  return timeInValue(stamp, valueOf(stamp.column, row[stamp.column.index]));
}

/** The milliseconds since 1970 in a value as entries hold it. NaN if it is no instant. */
export function timeInValue({ column: { kind, metadata } }: TimeColumn, value: Json): number {
  if (typeof value !== 'string' && typeof value !== 'number') return NaN;
  if (kind === 'instant') return Date.parse(String(value));
  if (!metadata.transformer) return Number(value) * (kind === 'integer' ? 1000 : 1);
  try {
    return Number(fromRecorded(metadata, value));
  } catch {
    // The application's transformer must not fail a write that does not read through it.
    return NaN;
  }
}
