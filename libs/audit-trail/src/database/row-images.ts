import { isInRowImage, type Column } from '../metadata/column.js';
import type { Cell, Row, RowChange, Table } from '../metadata/table.js';
import { raw, sql, type Sql } from '../sql/sql.js';
import { PREFIX } from './prefix.js';
import type { ResultRow } from './sql-connection.js';
import type { SqlSyntax } from './syntax.js';
import type { SchemaLookup } from './table-resolver.js';

const SCHEMA = `${PREFIX}in_schema`;

/** The row before a statement, or after it. */
export type ImageLabel = 'old' | 'new';

/** A select list with a whole row, and its aliases. */
export interface RowImage {
  list: Sql;
  aliases: string[];
}

/** How a column's value gets from the database into a cell. */
export interface CellFormat {
  /** An expression that reads a column exactly, whatever the driver's type parsers do. */
  expression(column: Column, name: string): string;
  /** Converts what the driver returns for that expression. */
  parse(column: Column, value: unknown): Cell;
}

/** Bytes become hexadecimal, and any other value its text. */
export function plainCell(value: unknown): Cell {
  if (value === null || value === undefined) return null;
  return Buffer.isBuffer(value) ? value.toString('hex') : `${value as string | number}`;
}

/** Builds the select lists that return whole rows, and reads those rows from a result. */
export class RowImages {
  private readonly cache = new WeakMap<Table, Record<ImageLabel, RowImage>>();

  constructor(
    readonly syntax: SqlSyntax,
    readonly cells: CellFormat,
    private readonly schemas?: SchemaLookup,
  ) {}

  /** A select list with a whole row, which `read` finds again by the same label. */
  selectList(table: Table, label: ImageLabel): Sql {
    return this.imagesOf(table)[label].list;
  }

  read(table: Table, label: ImageLabel, record: ResultRow): Row {
    const { aliases } = this.imagesOf(table)[label];
    const row = table.columns.map((column, at) =>
      this.cells.parse(column, record[aliases[at] as string]),
    );
    if (this.schemas) row.push(this.schemas.parse(record[SCHEMA]));
    return row;
  }

  /** The changes of a DELETE that returned its `old` images. */
  deleted(table: Table, records: ResultRow[]): RowChange[] {
    return records.map((record) => ({ table, before: this.read(table, 'old', record) }));
  }

  expressionOf(column: Column, qualifier?: string): string {
    return this.cells.expression(column, this.syntax.nameOf(column, qualifier));
  }

  /** A column that the table lacks, or that nothing needs, reads as NULL. */
  expressionsOf(columns: readonly Column[], qualifier?: string): string[] {
    return columns.map((column) =>
      isInRowImage(column) ? this.expressionOf(column, qualifier) : 'NULL',
    );
  }

  /** Drops the table's cached select lists, after its absent columns have changed. */
  forget(table: Table): void {
    this.cache.delete(table);
  }

  protected build(table: Table, label: ImageLabel): RowImage {
    const aliases = table.columns.map(({ index }) => PREFIX + label + index);
    const cells = this.expressionsOf(table.columns).map((cell, at) => `${cell} AS ${aliases[at]}`);
    const list = raw(cells.join(', '));
    const schema = this.schemas?.expression(table);
    return { list: schema ? sql`${list}, ${schema} AS ${raw(SCHEMA)}` : list, aliases };
  }

  private imagesOf(table: Table): Record<ImageLabel, RowImage> {
    let images = this.cache.get(table);
    if (!images) {
      images = { old: this.build(table, 'old'), new: this.build(table, 'new') };
      this.cache.set(table, images);
    }
    return images;
  }
}
