import { cellsOf, differIn, fingerprint, type Row, type RowChange } from '../../metadata/table.js';
import type { LifecycleContext } from '../lifecycle-context.js';
import { hasChangedToValue, type StampPlan } from './stamp.js';

type RelatedTrigger = StampPlan['related'][number];

/** The rows whose `category.archived`, say, has changed: by a move, or by the parent's update. */
export async function dueThroughRelations(
  context: LifecycleContext,
  stamp: StampPlan,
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
  stamp: StampPlan,
  path: RelatedTrigger,
  moved: RowChange[],
  parents: RowChange[],
) {
  const { columns, target, targetColumns } = path.reference;
  const tuples = moved.flatMap(({ before, after }) =>
    [before, after].flatMap((row) => (row ? [cellsOf(row, columns)] : [])),
  );
  const index = (rows: Row[]) => new Map(rows.map((row) => [fingerprint(row, targetColumns), row]));
  const currentParents = index(await context.find(target, targetColumns, tuples, 'share'));
  const previousParents = index(parents.flatMap(({ before }) => (before ? [before] : [])));
  const nullRow: Row = target.columns.map(() => null);

  return moved.flatMap(({ before, after = [] }) => {
    const former = before && fingerprint(before, columns);
    const old =
      former === undefined
        ? undefined
        : (previousParents.get(former) ?? currentParents.get(former) ?? nullRow);
    const current = currentParents.get(fingerprint(after, columns)) ?? nullRow;
    return hasChangedToValue(stamp, path.triggers, old, current) ? [after] : [];
  });
}

async function ofChangedParents(
  context: LifecycleContext,
  stamp: StampPlan,
  path: RelatedTrigger,
  moved: RowChange[],
  parents: RowChange[],
) {
  const { table, columns, targetColumns } = path.reference;
  const tuples = parents.flatMap(({ before, after }) =>
    before && after && hasChangedToValue(stamp, path.triggers, before, after)
      ? [cellsOf(after, targetColumns)]
      : [],
  );
  // `ofMovedRows` handles rows that have just moved here, by comparing with their old parent.
  const movedKeys = new Set(moved.map(({ after = [] }) => fingerprint(after, table.key)));
  const children = await context.find(table, columns, tuples, 'write');
  return children.filter((row) => !movedKeys.has(fingerprint(row, table.key)));
}
