import { useState } from 'preact/hooks';
import { get } from './api.js';
import type { Page } from './types.js';
import { useRoute, type Loaded } from './use-loaded.js';

export interface Entries extends Loaded<Page> {
  more: { load: () => void; isLoading?: boolean; error?: Error };
}

/** The entries of all pages loaded so far for these filters. */
export function useEntries(filters: string): Entries {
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

  const more = { load, isLoading: current?.isLoading, error: current?.error };
  return { ...first, value: page, more };
}
