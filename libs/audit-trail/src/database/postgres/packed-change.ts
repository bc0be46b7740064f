import type { Row, RowChange, Table } from '../../metadata/table.js';

/** A statement with more rows than this keeps all of them as JSON text. */
export const MAX_UNPACKED_ROWS = 10_000;

/** A change that keeps its rows as JSON text, which takes a third of the memory. */
export class PackedChange implements RowChange {
  constructor(
    readonly table: Table,
    private old: string | Row | undefined,
    private current: string | Row | undefined,
  ) {}

  get before(): Row | undefined {
    return unpacked(this.old);
  }

  get after(): Row | undefined {
    return unpacked(this.current);
  }

  /** Parses the rows once, instead of at each use. */
  unpack(): this {
    this.old = this.before;
    this.current = this.after;
    return this;
  }
}

function unpacked(row: string | Row | undefined): Row | undefined {
  return typeof row === 'string' ? (JSON.parse(row) as Row) : row;
}
