import { get } from '../server/api.js';
import { DATA_SOURCE } from '../server/data-source.js';
import { getItem, setItem } from '../server/storage.js';
import type { Integrity } from '../server/types.js';
import { Store } from '../ui/store.js';

interface Verification {
  verdict?: { ok: boolean; at: string };
  report?: Integrity;
  isRunning?: boolean;
  error?: Error;
}

const VERDICT_KEY = DATA_SOURCE ? `verdict:${DATA_SOURCE}` : 'verdict';

/**
 * A verification reads the whole log, so it runs only on request, and its verdict survives a
 * reload.
 */
export const verification = new Store<Verification>({ verdict: lastVerdict() });

function lastVerdict(): Verification['verdict'] {
  const [outcome, at] = getItem('sessionStorage', VERDICT_KEY)?.split(' ') ?? [];
  return at ? { ok: outcome === 'true', at } : undefined;
}

export function verify(): void {
  const before = verification.value;
  if (before.isRunning) return;
  verification.set({ ...before, isRunning: true, error: undefined });
  get<Integrity>('integrity').then(
    (report) => {
      const verdict = { ok: report.ok, at: new Date().toISOString() };
      verification.set({ verdict, report });
      setItem('sessionStorage', VERDICT_KEY, `${verdict.ok} ${verdict.at}`);
    },
    (error: Error) => verification.set({ ...before, error }),
  );
}
