import { useState } from 'preact/hooks';
import { get } from './api.js';
import type { Page } from './types.js';
import { useRoute, type Loaded } from './use-loaded.js';
import { usePolling } from './use-polling.js';

export interface Entries extends Loaded<Page> {
  more: { load: () => void; isLoading?: boolean; error?: Error };
  /** Why new entries are not arriving. */
  liveError?: Error;
}

/** The entries of all pages loaded so far for these filters. With `isLive`, new ones are added. */
export function useEntries(filters: string, { isLive = false } = {}): Entries {
  const first = useRoute<Page>(`entries?${filters}`);
  const [grown, setGrown] = useState<{ from: Page; page: Page; isLoading?: true; error?: Error }>();
  const current = grown?.from === first.value ? grown : undefined;
  const page = current?.page ?? first.value;

  function load(): void {
    const from = first.value;
    if (!from || !page?.nextCursor || current?.isLoading) return;
    const loading = { from, page, isLoading: true as const };
    const settle = (result: { page: Page; error?: Error }) =>
      setGrown((now) => (now === loading ? { from, ...result } : now));
    setGrown(loading);
    get<Page>(`entries?${filters}&cursor=${page.nextCursor}`).then(
      (next) => settle({ page: { ...next, entries: [...page.entries, ...next.entries] } }),
      (error: Error) => settle({ page, error }),
    );
  }

  const liveError = usePolling(isLive && first.value, async (signal) => {
    const from = first.value as Page;
    const newest = await get<Page>(`entries?${filters}`, signal);
    setGrown((now) => {
      if (now?.from !== from) return { from, page: newest };
      // The older page that is on its way continues the list as it is. The next poll catches up.
      return now.isLoading ? now : { ...now, page: withNewest(now.page, newest) };
    });
  });

  const more = { load, isLoading: current?.isLoading, error: current?.error };
  return { ...first, value: page, more, liveError };
}

/** Keeps the older entries that were loaded, unless so many are new that there would be a gap. */
function withNewest(loaded: Page, newest: Page): Page {
  const overlap = loaded.entries.findIndex(({ id }) => id === newest.entries.at(-1)?.id);
  if (overlap < 0) return newest;
  return { ...loaded, entries: [...newest.entries, ...loaded.entries.slice(overlap + 1)] };
}
