import { cellsOf, differIn, fingerprint, type Row, type RowChange } from '../../metadata/table.js';
import type { LifecycleContext } from '../lifecycle-context.js';
import { hasReached, type Stamp } from './stamp.js';

type Path = Stamp['related'][number];

/** The rows for which a path such as `category.archived` has changed, at either of its ends. */
export async function dueThroughRelations(
  context: LifecycleContext,
  stamp: Stamp,
  changes: RowChange[],
): Promise<Row[]> {
  const due: Row[][] = [];
  for (const path of stamp.related) {
    const moved = changes.filter(({ table, before, after }) => {
      const isOwn = table === path.reference.table && after !== undefined;
      return isOwn && (!before || differIn(path.reference.columns, before, after));
    });
    const parents = changes.filter(({ table }) => table === path.reference.target);
    due.push(await ofMovedRows(context, stamp, path, moved, parents));
    due.push(await ofChangedParents(context, stamp, path, moved, parents));
  }
  return due.flat().filter((row) => stamp.declaration.appliesTo(row));
}

async function ofMovedRows(
  context: LifecycleContext,
  stamp: Stamp,
  path: Path,
  moved: RowChange[],
  parents: RowChange[],
) {
  const { columns, target, targetColumns } = path.reference;
  const tuples = moved.flatMap(({ before, after }) =>
    [before, after].flatMap((row) => (row ? [cellsOf(row, columns)] : [])),
  );
  const index = (rows: Row[]) => new Map(rows.map((row) => [fingerprint(row, targetColumns), row]));
  const now = index(await context.find(target, targetColumns, tuples, 'share'));
  const then = index(parents.flatMap(({ before }) => (before ? [before] : [])));
  const nobody: Row = target.columns.map(() => null);

  return moved.flatMap(({ before, after = [] }) => {
    const former = before && fingerprint(before, columns);
    const old = former === undefined ? undefined : (then.get(former) ?? now.get(former) ?? nobody);
    const current = now.get(fingerprint(after, columns)) ?? nobody;
    return hasReached(stamp, path.triggers, old, current) ? [after] : [];
  });
}

async function ofChangedParents(
  context: LifecycleContext,
  stamp: Stamp,
  path: Path,
  moved: RowChange[],
  parents: RowChange[],
) {
  const { table, columns, targetColumns } = path.reference;
  const tuples = parents.flatMap(({ before, after }) =>
    before && after && hasReached(stamp, path.triggers, before, after)
      ? [cellsOf(after, targetColumns)]
      : [],
  );
  // A row that has only now come to this parent is judged by where it came from.
  const newcomers = new Set(moved.map(({ after = [] }) => fingerprint(after, table.key)));
  const children = await context.find(table, columns, tuples, 'write');
  return children.filter((row) => !newcomers.has(fingerprint(row, table.key)));
}
