import type { TableResolver } from '../../../database/table-resolver.js';
import type { Column } from '../../../metadata/column.js';
import { splitPath } from '../../../metadata/table-location.js';
import {
  cellsOf,
  fingerprint,
  type Collection,
  type Reference,
  type Row,
  type Table,
} from '../../../metadata/table.js';
import type { CapturedChange } from '../../changes.js';
import { rowFromReference, type RelatedRows } from '../../collections.js';
import type { Layouts } from '../schema/layouts.js';
import { MISSING } from './row-decoder.js';

/** The rows that a group's triggers have read, by table and by what they sought. Absent rows have none. */
export type Lookups = Map<Table, Map<string, CapturedChange[]>>;

/** As the trigger names a lookup: its columns, and their values. */
export function soughtKey(names: string[], tuple: Row): string {
  return JSON.stringify([names, tuple]);
}

/** Finds related rows among those that the triggers read when the changes were made. */
export class JournaledRows implements RelatedRows {
  constructor(
    private readonly lookups: Record<'referenced' | 'links', Lookups>,
    private readonly changes: CapturedChange[],
    private readonly layouts: Layouts,
    private readonly tables: TableResolver,
  ) {}

  find(through: Reference, tuples: ReadonlyMap<string, Row>) {
    const found = new Map<string, CapturedChange>();
    const { target, targetColumns } = through;
    const entityTable = tuples.size > 0 ? this.placeOfTargets(through) : undefined;
    for (const [reference, tuple] of this.layouts.has(through.table) ? tuples : []) {
      const read = this.lookups.referenced.get(target)?.get(keyOf(targetColumns, tuple));
      const change = read
        ? (read.findLast((each) => each.entityTable === entityTable) ?? read.at(-1))
        : fromKey(through, tuple, entityTable);
      if (change) found.set(reference, change);
    }
    return Promise.resolve(found);
  }

  mayPrecedeOwner({ table }: Collection): boolean {
    return this.lookups.links.has(table);
  }

  noteMissingOwner(): void {
    // The junction's trigger has seen that too, and has had the owner's trigger read its links.
  }

  /** The links that each owner had when it was inserted, and the later changes to those. */
  linksOf({ table, columns }: Collection, owners: Row[]): Promise<Row[]> {
    const links = new Map<string, Row>();
    for (const tuple of owners) {
      for (const { after = [] } of this.lookups.links.get(table)?.get(keyOf(columns, tuple)) ?? [])
        links.set(fingerprint(after, table.key), after);
    }
    const isNew = new Set(owners.map((tuple) => JSON.stringify(tuple)));
    for (const { before, after } of this.changes.filter((change) => change.table === table)) {
      if (before) links.delete(fingerprint(before, table.key));
      if (after && isNew.has(JSON.stringify(cellsOf(after, columns))))
        links.set(fingerprint(after, table.key), after);
    }
    return Promise.resolve([...links.values()]);
  }

  /** The rows of a junction in a tenant's schema refer to rows in that schema. */
  private placeOfTargets({ table, target }: Reference): string | undefined {
    const junction = this.changes.find((change) => change.table === table)?.entityTable;
    const { schema } = splitPath(junction ?? '');
    if (schema === undefined) return undefined;
    return this.tables.nameOf(target, splitPath(target.path).name, schema) ?? undefined;
  }
}

function keyOf(columns: Column[], tuple: Row): string {
  return soughtKey(
    columns.map(({ name }) => name),
    tuple,
  );
}

/** For a row that the trigger could not read, or whose journal row is in another batch. */
function fromKey(through: Reference, tuple: Row, entityTable?: string): CapturedChange | undefined {
  const { target, targetColumns } = through;
  const row = rowFromReference(through, tuple);
  const unknown = target.columns.filter((column) => !targetColumns.includes(column));
  const redactions = new Map(unknown.map((column) => [column, MISSING]));
  return row && { table: target, before: row, after: row, entityTable, redactions };
}
