import { latestRowOf, type Row } from '../../../metadata/table.js';
import type { CapturedChange } from '../../changes.js';
import { keyOf } from './row-changes.js';

/** How a row was before its first change, and its last change. */
interface Course {
  before?: Row;
  last: CapturedChange;
}

/**
 * Raw SQL can change a row several times, and a link's keys then fit several changes, or those of
 * another row. So collections are tracked on each row's net change, and put on its last one.
 */
export async function trackAcrossRepeats(
  changes: CapturedChange[],
  track: (netChanges: CapturedChange[]) => Promise<CapturedChange[]>,
): Promise<CapturedChange[]> {
  const lastChanges = new Map<Row, CapturedChange>();
  const netChanges = coursesOf(changes).flatMap(({ before, last }) => {
    const row = last.after ?? before;
    if (row) lastChanges.set(row, last);
    return row ? { ...last, before } : [];
  });

  const collectionsOf = new Map<CapturedChange, CapturedChange['collections']>();
  const unchangedOwners: CapturedChange[] = [];
  for (const tracked of await track(netChanges)) {
    const last = lastChanges.get(latestRowOf(tracked));
    if (last) collectionsOf.set(last, tracked.collections);
    else unchangedOwners.push(tracked);
  }
  return changes
    .filter(({ table }) => table.isCaptured)
    .map((change): CapturedChange => ({ ...change, collections: collectionsOf.get(change) }))
    .concat(unchangedOwners);
}

function coursesOf(changes: CapturedChange[]): Course[] {
  const courses: Course[] = [];
  const byKey = new Map<string, Course>();
  for (const change of changes) {
    const { before, after } = change;
    const key = before && keyOf(change, before);
    let course = key ? byKey.get(key) : undefined;
    if (key) byKey.delete(key);
    if (course) course.last = change;
    else courses.push((course = { before, last: change }));
    if (after) byKey.set(keyOf(change, after), course);
  }
  return courses;
}
