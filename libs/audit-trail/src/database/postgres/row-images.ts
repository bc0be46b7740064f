import type { Row, RowChange, Table } from '../../metadata/table.js';
import { raw, sql } from '../../sql/sql.js';
import { PREFIX } from '../prefix.js';
import { plainCell, RowImages, type ImageLabel, type RowImage } from '../row-images.js';
import type { ResultRow } from '../sql-connection.js';
import type { SqlSyntax } from '../syntax.js';
import type { SchemaLookup } from '../table-resolver.js';
import { MAX_UNPACKED_ROWS, PackedChange } from './packed-change.js';
import type { PostgresSettings } from './settings.js';
import { cellExpression } from './values.js';

export const ALIASES = { old: `${PREFIX}old`, new: `${PREFIX}new` };

/** Selects a whole row as one JSON array, which is cheaper to describe, to parse and to hold. */
export class PostgresRowImages extends RowImages {
  constructor(
    syntax: SqlSyntax,
    settings: PostgresSettings,
    private readonly lookup: SchemaLookup,
  ) {
    super(syntax, {
      expression: (column, name) => cellExpression(column, name, settings.roundsFloats),
      parse: (_column, value) => plainCell(value),
    });
  }

  override read(_table: Table, label: ImageLabel, record: ResultRow): Row {
    return JSON.parse(record[ALIASES[label]] as string) as Row;
  }

  protected override build(table: Table, label: ImageLabel): RowImage {
    const cells = sql`${raw(this.expressionsOf(table.columns).join(', '))}, ${this.lookup.expression(table)}`;
    const alias = ALIASES[label];
    return { list: sql`CAST(to_json(ARRAY[${cells}]) AS text) AS ${raw(alias)}`, aliases: [alias] };
  }
}

/** The changes in a result with `old` images, `new` images or both. */
export function packedChanges(table: Table, records: ResultRow[]): RowChange[] {
  return (records as Record<string, string | undefined>[]).map((record) => {
    const change = new PackedChange(table, record[ALIASES.old], record[ALIASES.new]);
    return records.length > MAX_UNPACKED_ROWS ? change : change.unpack();
  });
}
