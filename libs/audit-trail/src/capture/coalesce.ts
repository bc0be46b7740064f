import {
  differIn,
  fingerprint,
  latestRowOf,
  plainChange,
  schemaIn,
  type Row,
  type RowChange,
  type Table,
} from '../metadata/table.js';

/** Reduces the steps of one operation to one change for each row, in the order of their first changes. */
export function coalesce(steps: readonly RowChange[][]): RowChange[] {
  if (steps.length === 1) return steps[0]?.filter(isChange) ?? [];

  const revisited = tablesInSeveral(steps);
  const changes: RowChange[] = [];
  const living = new Map<Table, Map<string, RowChange>>();
  const rowsOf = (table: Table) => living.get(table) ?? living.set(table, new Map()).get(table);

  for (const step of steps) {
    // All rows leave their old keys before any takes its new one, as keys may pass between rows.
    const merged = step.flatMap((change) => {
      const { table } = change;
      if (!revisited.has(table)) {
        changes.push(change);
        return [];
      }
      const { before } = change;
      const key = before && keyOf(change, before);
      const earlier = key ? rowsOf(table)?.get(key) : undefined;
      if (key && earlier) {
        rowsOf(table)?.delete(key);
        return extend(earlier, change);
      }
      const first = plainChange(change);
      changes.push(first);
      return first;
    });
    for (const change of merged) {
      const { table, after } = change;
      if (after) rowsOf(table)?.set(keyOf(change, after), change);
    }
  }
  return changes.filter(isChange);
}

/** Rows with the same key in two schemas are two rows. An upsert's old row does not have its schema. */
function keyOf(change: RowChange, row: Row): string {
  const { table } = change;
  return `${schemaIn(table, latestRowOf(change))}${fingerprint(row, table.key)}`;
}

/** The tables that several steps changed. Only there can a row have changed twice. */
function tablesInSeveral(steps: readonly RowChange[][]): Set<Table> {
  const [seen, again] = [new Set<Table>(), new Set<Table>()];
  for (const step of steps) {
    for (const table of new Set(step.map((change) => change.table)))
      (seen.has(table) ? again : seen).add(table);
  }
  return again;
}

/** Each column's old value comes from the first change of that column. */
function extend(earlier: RowChange, later: RowChange): RowChange {
  const { before, after } = earlier;
  if (before && after) {
    earlier.before = before.map((cell, at) =>
      cell === after[at] ? cellAt(later.before, at) : cell,
    );
  }
  earlier.after = later.after;
  return earlier;
}

function cellAt(row: Row | undefined, index: number) {
  return row?.[index] ?? null;
}

function isChange({ table, before, after }: RowChange): boolean {
  return before && after ? differIn(table.columns, before, after) : before !== after;
}
