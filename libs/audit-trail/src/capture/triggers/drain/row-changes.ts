import type { Column } from '../../../metadata/column.js';
import { differIn, fingerprint, type Row, type Table } from '../../../metadata/table.js';
import type { CapturedChange, Redaction } from '../../changes.js';
import { hasCollections } from '../../collections.js';
import type { JournalRow } from '../journal.js';

/** A change of a row, with the versions of the row that it links. */
export interface Step {
  /** Missing for an update that changed no cell. */
  change?: CapturedChange;
  from: string | null;
  to: string | null;
  row: JournalRow;
}

/**
 * The changes of one group, in each row's true order.
 * @param moved The versions whose delete is half of a move to another partition.
 * @param merges Whether to reduce them to one change for each row.
 */
export function rowChangesOf(steps: Step[], moved: Set<string>, merges: boolean): CapturedChange[] {
  const linked = inOrderOfVersions(moved.size > 0 ? withMovesJoined(steps, moved) : steps);
  const ordered = linked.some(({ row }) => row.kind === 'delete')
    ? withKeysFreedFirst(linked)
    : linked;
  const changes = merges ? merged(ordered) : ordered.flatMap(({ change }) => change ?? []);
  return changes.filter(isChange);
}

function withMovesJoined(steps: Step[], moved: Set<string>): Step[] {
  const leaving = new Map<Table, Step>();
  return steps.filter((step) => {
    const { change, row } = step;
    const left = change && leaving.get(change.table);
    if (!change) return true;
    leaving.delete(change.table);
    if (step.from && moved.has(step.from)) leaving.set(change.table, step);
    if (!left?.change || row.kind !== 'insert') return true;
    Object.assign(left, { change: joined(left.change, change), to: step.to });
    return false;
  });
}

/**
 * Row triggers fire when their statement ends. A statement that a trigger or a function runs
 * meanwhile can change the same row again, and is journaled first.
 */
function inOrderOfVersions(steps: Step[]): Step[] {
  const ordered: Step[] = [];
  // After a TRUNCATE, new rows lie where the old ones did.
  for (const part of splitBefore(steps, ({ row }) => row.kind === 'truncate')) {
    const toCome = new Set(part.map(({ to }) => to));
    const waiting = new Map<string | null, Step>();
    for (const first of part) {
      if (first.from !== null && toCome.has(first.from) && !waiting.has(first.from)) {
        waiting.set(first.from, first);
        continue;
      }
      for (let step: Step | undefined = first; step;) {
        ordered.push(step);
        const { to }: Step = step;
        toCome.delete(to);
        step = waiting.get(to);
        waiting.delete(to);
      }
    }
    for (const step of waiting.values()) ordered.push(step);
  }
  return ordered;
}

/**
 * A trigger may insert a row with the key of one whose delete is not journaled yet. No version links
 * the two, but the deleted one is older than the insert, and lies in the same file.
 */
function withKeysFreedFirst(steps: Step[]): Step[] {
  const insertedAt = new Map<string, number>();
  const writtenAt = new Map<string | null, number>();
  const placeOf = (version: string, key: string) => `${version.split('(')[0]} ${key}`;
  const ranked = steps.map((step, at) => {
    const { change, from, to } = step;
    writtenAt.set(to, at);
    if (change && to && !from) insertedAt.set(placeOf(to, keyOf(change, change.after)), at);
    if (!change || !from || to) return { step, rank: at };
    const insert = insertedAt.get(placeOf(from, keyOf(change, change.before))) ?? -1;
    return { step, rank: insert > (writtenAt.get(from) ?? -1) ? insert - 0.5 : at };
  });
  return ranked.sort((one, other) => one.rank - other.rank).map(({ step }) => step);
}

function merged(steps: Step[]): CapturedChange[] {
  const rows: { change?: CapturedChange }[] = [];
  const byVersion = new Map<string, { change?: CapturedChange }>();
  for (const { change, ...step } of steps) {
    // A view's row has no versions. It is known by its key, also if it is deleted and inserted again.
    const isOfView = step.from === null && step.to === null && step.row.kind !== 'truncate';
    const [from, to] =
      isOfView && change
        ? [
            keyOf(change, change.before ?? change.after),
            keyOf(change, change.after ?? change.before),
          ]
        : [step.from, step.to];

    let row = from === null ? undefined : byVersion.get(from);
    if (from !== null) byVersion.delete(from);
    if (!row) rows.push((row = {}));
    if (change) row.change = row.change ? joined(row.change, change) : change;
    if (to !== null) byVersion.set(to, row);
  }
  return rows.flatMap(({ change }) => change ?? []);
}

export function keyOf({ table, entityTable }: CapturedChange, row: Row = []): string {
  return `${table.path} ${entityTable} ${fingerprint(row, table.key)}`;
}

/** Of a withheld value, it is only known that it has changed if either change says so. */
function joined(earlier: CapturedChange, later: CapturedChange): CapturedChange {
  const columns = [...(earlier.redactions?.keys() ?? []), ...(later.redactions?.keys() ?? [])];
  const redactions = new Map<Column, Redaction>();
  for (const column of columns) {
    const before = earlier.redactions?.get(column)?.before ?? 'exact';
    const after = later.redactions?.get(column)?.after ?? 'exact';
    if (before === 'exact' && after === 'exact') continue;
    const differs = after !== 'missing' && [earlier, later].some((each) => changes(each, column));
    redactions.set(column, { before, after, differs });
  }
  return { ...later, before: earlier.before, redactions };
}

function changes({ before, after, redactions }: CapturedChange, column: Column): boolean {
  return redactions?.get(column)?.differs ?? before?.[column.index] !== after?.[column.index];
}

function isChange({ table, before, after, redactions }: CapturedChange): boolean {
  if (!before || !after) return before !== after;
  return (
    differIn(table.columns, before, after) ||
    [...(redactions?.values() ?? [])].some(({ differs }) => differs)
  );
}

/** Splits changes where a table is changed in a second schema, whose rows may have the same keys. */
export function withDistinctKeys(changes: CapturedChange[]): CapturedChange[][] {
  const places = new Map<Table, string | undefined>();
  return splitBefore(changes, ({ table, entityTable }) => {
    if (!hasCollections(table)) return false;
    const isElsewhere = places.has(table) && places.get(table) !== entityTable;
    if (isElsewhere) places.clear();
    places.set(table, entityTable);
    return isElsewhere;
  });
}

function splitBefore<T>(items: T[], starts: (item: T) => boolean): T[][] {
  const parts: T[][] = [[]];
  for (const item of items) {
    if (starts(item)) parts.push([]);
    parts.at(-1)?.push(item);
  }
  return parts;
}
