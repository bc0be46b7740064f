import type { TableResolver } from '../../../database/table-resolver.js';
import { AuditTrailError } from '../../../errors/audit-trail.error.js';
import type { Column } from '../../../metadata/column.js';
import { splitPath } from '../../../metadata/table-location.js';
import type { Cell, Row, Table } from '../../../metadata/table.js';
import type { CapturedChange, CellState, Redaction } from '../../changes.js';
import type { JournalRow } from '../journal.js';
import type { Layout } from '../schema/layouts.js';
import { storedName } from '../schema/names.js';
import type { TriggerSchema } from '../schema/trigger-schema.js';

/** How today's entities read the layout that a journal row was written with. */
interface Reading {
  layout: Layout;
  /** The table's name at that time. */
  name: string;
  /** For each cell. Undefined for a column that is no longer recorded. */
  columns: (Column | undefined)[];
  missing: ReadonlyMap<Column, Redaction>;
  /** Most rows are of the same table as the one before. */
  last?: { stored: string; schema: string | null; entityTable?: string };
}

export const MISSING: Redaction = { before: 'missing', after: 'missing', differs: false };

/** Turns journal rows into changes, also those that the triggers of an earlier deploy wrote. */
export class RowDecoder {
  private last?: { text: string; reading?: Reading };
  private readonly readings = new Map<string, Reading | undefined>();

  constructor(
    private readonly schema: TriggerSchema,
    private readonly tables: TableResolver,
  ) {}

  /** Whether the layout has a table or a column that this instance does not record. */
  isForeign(layout: string): boolean {
    return this.readingOf(layout)?.columns.includes(undefined) ?? true;
  }

  tableOf(row: JournalRow): Table {
    return this.readingFor(row).layout.table;
  }

  entityTableOf(row: JournalRow): string | undefined {
    const reading = this.readingFor(row);
    const { table_name: stored, table_schema: schema } = row;
    if (stored === null) return undefined;
    if (reading.last?.stored !== stored || reading.last.schema !== schema) {
      const { table } = reading.layout;
      const path = stored === storedName(reading.name) ? splitPath(table.path).name : stored;
      const entityTable = this.tables.nameOf(table, path, schema) ?? undefined;
      reading.last = { stored, schema, entityTable };
    }
    return reading.last.entityTable;
  }

  /** The row that a trigger or the application has read, as a change from itself to itself. */
  unchangedOf(row: JournalRow): CapturedChange {
    const change = this.changeOf(row);
    const redactions = [...(change.redactions ?? [])].map(
      ([column, { after }]) => [column, { before: after, after, differs: false }] as const,
    );
    return { ...change, before: change.after, redactions: new Map(redactions) };
  }

  changeOf(row: JournalRow): CapturedChange {
    const reading = this.readingFor(row);
    const { table, withheld, collections } = reading.layout;
    const redactions = redactionsOf(row, reading);
    const rowOf = (text: string | null): Row | undefined => {
      if (text === null) return undefined;
      const cells: Cell[] = table.columns.map(() => null);
      cellsIn(text, reading).forEach((cell, at) => {
        const column = reading.columns[at];
        if (!column) return;
        // The ids of a masked collection are not known, but each link counts as another member.
        const isMember = collections.length > 0 && withheld.has(column) && cell === null;
        cells[column.index] = isMember && table.key.includes(column) ? row.id : cell;
      });
      return cells;
    };

    const lost = table.key.find((column) => redactions.get(column)?.after === 'missing');
    if (lost && reading.layout.columns.includes(lost))
      throw new AuditTrailError(`It lacks the key column ${lost.name} of ${table.name}.`);
    const [before, after] = [rowOf(row.old_row), rowOf(row.new_row)];
    if (!before && !after) throw new AuditTrailError('It has no cells.');
    return { table, before, after, entityTable: this.entityTableOf(row), redactions };
  }

  private readingFor({ layout }: JournalRow): Reading {
    const reading = this.readingOf(layout ?? '');
    if (reading) return reading;
    throw new AuditTrailError(`No audited entity has the table of the layout ${layout}.`);
  }

  private readingOf(text: string): Reading | undefined {
    // A comparison is quicker than the hash of each row's own copy of the text.
    if (this.last?.text === text) return this.last.reading;
    if (!this.readings.has(text)) this.readings.set(text, this.read(text));
    this.last = { text, reading: this.readings.get(text) };
    return this.last.reading;
  }

  private read(text: string): Reading | undefined {
    const [path = '', entity, ...names] = textsIn(text);
    const known = [...this.schema.layouts.values()];
    // A table that has been renamed since is found by its entity.
    const layout =
      known.find(({ table }) => table.path === path) ??
      known.find((each) => textsIn(each.text)[1] === entity);
    if (!layout) return undefined;

    const columns = names.map((name) => layout.columns.find((column) => column.name === name));
    const missing = layout.table.columns.filter((column) => !columns.includes(column));
    return {
      layout,
      name: splitPath(path).name,
      columns,
      missing: new Map(missing.map((column) => [column, MISSING])),
    };
  }
}

function redactionsOf(row: JournalRow, { columns, missing }: Reading) {
  if (row.redactions === null) return missing;
  const redactions = new Map(missing);
  const written = JSON.parse(row.redactions) as [number, CellState, CellState, boolean][];
  for (const [place, before, after, differs] of written) {
    const column = columns[place - 1];
    if (column) redactions.set(column, { before, after, differs });
  }
  return redactions;
}

function cellsIn(text: string, { columns }: Reading): Cell[] {
  const cells: unknown = JSON.parse(text);
  const isCell = (cell: unknown) => cell === null || typeof cell === 'string';
  if (Array.isArray(cells) && cells.length === columns.length && cells.every(isCell)) return cells;
  throw new AuditTrailError('Its cells do not fit its layout.');
}

function textsIn(layout: string): string[] {
  try {
    return (JSON.parse(layout) as unknown[]).map(String);
  } catch {
    return [];
  }
}
