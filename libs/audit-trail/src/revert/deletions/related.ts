import type { StoredEntry } from '../../store/entry-store.js';
import type { RelatedRow } from '../result.js';
import { missingWith, type DeletionTracer } from './deletion-tracer.js';
import { byEntry, deleteActionOf, entryOf, type Loss } from './loss.js';

/** Entries as they are stored, each with the part of it that is to be undone. */
type Selection = Map<StoredEntry, StoredEntry>;

/**
 * @param own The entry to revert, followed by those of the children that it lists.
 * @returns `whole` adds what went with their deleted rows, and leaves out what is back. `related` is
 * what `own` alone leaves missing.
 */
export async function relatedOf(
  own: Selection,
  tracer: DeletionTracer,
): Promise<{ whole: Selection; related: RelatedRow[] }> {
  const stored = [...own.keys()];
  const deleted = stored.filter(deleteActionOf);
  if (deleted.length === 0) return { whole: own, related: [] };
  const graph = await tracer.graphAround(deleted, tracer.reachedBy(deleted));
  const deletions = deleted.flatMap(({ seq }) => graph.deletions.get(seq) ?? []);
  const losses = graph.lossesOf(deletions);
  const fateOf = await tracer.fatesOf([...deletions, ...losses]);
  const missing = missingWith(deletions, graph, fateOf);

  // A child that only lost its parent's id is among the losses, and so chosen if it is still missing.
  const traced = new Set([...deletions, ...losses].map(({ found }) => found.seq));
  // The update that removed an orphan is undone whole, whatever else the orphan took from that row.
  const [update] = stored.slice(0, 1).filter((first) => !deleteActionOf(first));
  const whole = new Map([...own].filter(([found]) => found === update || !traced.has(found.seq)));
  const absent = deletions.filter((each) => !fateOf(each).backSince);
  for (const [seq, some] of byEntry([...absent, ...missing])) {
    if (seq !== update?.seq) whole.set(some[0].found, entryOf(some));
  }

  const isOwn = new Set(stored.map(({ seq }) => seq));
  const left = missing.filter(({ found, isMirrored }) => !isOwn.has(found.seq) && !isMirrored);
  return { whole, related: [...byEntry(left).values()].map(relatedRowOf) };
}

function relatedRowOf(losses: [Loss, ...Loss[]]): RelatedRow {
  const [{ found, policy }] = losses;
  const { id, entityId, entityLabel = null } = found.entry;
  const fields = [...new Set(losses.flatMap((each) => each.fields ?? []))];
  return {
    entryId: id,
    entityType: policy.name,
    entityId: entityId ?? '',
    entityLabel,
    ...(losses.every((each) => each.fields) && { fields }),
  };
}
