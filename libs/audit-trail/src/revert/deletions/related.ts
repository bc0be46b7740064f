import type { StoredEntry } from '../../store/entry-store.js';
import type { RelatedRow } from '../result.js';
import { MAX_SURVEYED, missingWith, type DeletionTracer } from './deletion-tracer.js';
import { byEntry, deleteActionOf, entryOf, type Loss } from './loss.js';

/** Entries as they are stored, each with the part of it that is to be undone. */
type Selection = Map<StoredEntry, StoredEntry>;

/**
 * @param own The entry to revert, followed by those of the children that it lists.
 * @returns With `withRelated`, the selection gains what went with its deleted rows, and loses what is
 * back. Without, `related` is what it leaves missing.
 */
export async function relatedOf(
  own: Selection,
  tracer: DeletionTracer,
  { withRelated }: { withRelated: boolean },
): Promise<{ selection: Selection; related: RelatedRow[] }> {
  const stored = [...own.keys()];
  const deleted = stored.filter(deleteActionOf);
  if (deleted.length === 0) return { selection: own, related: [] };
  const limit = withRelated ? undefined : MAX_SURVEYED;
  const others = await tracer.changesAround(deleted, tracer.reachedBy(deleted), limit);
  const graph = await tracer.graphOf([...others, ...deleted]);
  const deletions = deleted.flatMap(({ seq }) => graph.deletions.get(seq) ?? []);
  const losses = graph.lossesOf(deletions);
  const fateOf = await tracer.fatesOf([...deletions, ...losses]);
  const missing = missingWith(deletions, graph, fateOf);
  if (!withRelated) {
    const isOwn = new Set(stored.map(({ seq }) => seq));
    const left = missing.filter(({ found, isMirrored }) => !isOwn.has(found.seq) && !isMirrored);
    return { selection: own, related: [...byEntry(left).values()].map(relatedRowOf) };
  }

  // A child that only lost its parent's id is among the losses, and so chosen if it is still missing.
  const traced = new Set([...deletions, ...losses].map(({ found }) => found.seq));
  // The update that removed an orphan is undone whole, whatever else the orphan took from that row.
  const [update] = stored.slice(0, 1).filter((first) => !deleteActionOf(first));
  const whole = new Map([...own].filter(([found]) => found === update || !traced.has(found.seq)));
  const absent = deletions.filter((each) => !fateOf(each).backSince);
  for (const [seq, some] of byEntry([...absent, ...missing])) {
    if (seq !== update?.seq) whole.set(some[0].found, entryOf(some));
  }
  return { selection: whole, related: [] };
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
