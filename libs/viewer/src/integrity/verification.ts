import { get } from '../server/api.js';
import { DATA_SOURCE } from '../server/data-source.js';
import { recall, remember } from '../server/storage.js';
import type { Integrity } from '../server/types.js';
import { Cell } from '../ui/cell.js';

interface Verification {
  verdict?: { ok: boolean; at: string };
  report?: Integrity;
  isRunning?: boolean;
  error?: Error;
}

const VERDICT_KEY = DATA_SOURCE ? `verdict:${DATA_SOURCE}` : 'verdict';

/** A run reads the whole log. So it is made on request only, and its verdict outlasts a reload. */
export const verification = new Cell<Verification>({ verdict: lastVerdict() });

function lastVerdict(): Verification['verdict'] {
  const [outcome, at] = recall('sessionStorage', VERDICT_KEY)?.split(' ') ?? [];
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
      remember('sessionStorage', VERDICT_KEY, `${verdict.ok} ${verdict.at}`);
    },
    (error: Error) => verification.set({ ...before, error }),
  );
}
