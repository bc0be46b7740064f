import { jsonText } from '../diff/json.js';
import { get, pathOfEntity } from '../server/api.js';
import type { RevertConflict, Entry } from '../server/types.js';

/** Each row needs a blame request, which reads the row's whole history. */
const MAX_ROWS = 10;

/** For each conflict, the entry that gave the field its present value, if the log has one. */
export async function settersOf(
  conflicts: RevertConflict[],
  signal: AbortSignal,
): Promise<(Entry | undefined)[]> {
  const blames = new Map<string, Record<string, Entry>>();
  for (const path of [...new Set(conflicts.map(pathOfEntity))].slice(0, MAX_ROWS)) {
    // If the blame request fails, the conflict is shown without its actor.
    blames.set(path, await get<Record<string, Entry>>(`${path}/blame`, signal).catch(() => ({})));
  }
  return conflicts.map((conflict) => {
    const { field, actual } = conflict;
    const setter = blames.get(pathOfEntity(conflict))?.[field];
    const change = setter?.changes?.[field];
    // After a write that was not recorded, the last entry is not the one to blame.
    const isCause = change && 'new' in change && jsonText(change.new) === jsonText(actual);
    return isCause ? setter : undefined;
  });
}
