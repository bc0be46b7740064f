import { mergedLabels, type Labels } from '../names/labels.js';
import { get } from '../server/api.js';
import type { Entry } from '../server/types.js';
import { useLoaded } from '../server/use-loaded.js';

const MAX_REQUESTS = 10;

/** Ids are UUIDv7, so they order the entries of one millisecond. */
export function isAfter(one: Entry, other: Entry): boolean {
  return one.occurredAt + one.id > other.occurredAt + other.id;
}

/**
 * A state holds only ids. Their names come from the row's entries, the latest up to `entry` first.
 * Setters come without labels, so those that are older than the loaded `history` are read again.
 */
export function useStateLabels(entry: Entry, history: Entry[], setters: Entry[]): Labels {
  const loaded = new Set(history.map(({ id }) => id));
  const missing = [...new Set(setters.map(({ id }) => id))].filter((id) => !loaded.has(id));
  const ids = missing.sort().slice(0, MAX_REQUESTS);
  const { value: older = [] } = useLoaded(ids.join(), (signal) =>
    Promise.all(ids.map((id) => get<Entry>(`entries/${encodeURIComponent(id)}`, signal))),
  );
  const all = [...history, ...older.toReversed()];
  const earlier = all.filter((other) => !isAfter(other, entry));
  return mergedLabels([entry, ...earlier, ...all].map(({ labels }) => labels));
}
