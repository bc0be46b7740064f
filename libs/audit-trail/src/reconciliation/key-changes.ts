import { fit, MAX_LENGTHS } from '../entry/limits.js';
import { fieldsWith, formerIdOf } from '../history/entry-values.js';
import type { Policy } from '../policy/policy.js';
import type { Filter } from '../store/entry-filter.js';
import type { StoredEntry } from '../store/entry-store.js';
import type { ReconciliationSource } from './reconciliation-source.js';
import { writesOf, type Target } from './targets.js';

const ENTRIES_PER_READ = 500;

/** The entry by which a row gave up an id. */
export interface Release {
  seq: bigint;
  transactionId: string;
}

/** The id that a row had before an entry: its own unless the key changed, or undefined if erased. */
export function idBefore(policy: Policy, { entry, inexact }: StoredEntry): string | undefined {
  if (entry.action === 'create' || entry.action === 'delete') return entry.entityId ?? '';
  const isErased = keyNamesOf(policy).some((name) => inexact[name] === 'erased');
  return isErased ? undefined : fit(formerIdOf(policy, entry), MAX_LENGTHS.entityId);
}

/**
 * The ids that rows of one table have given up. A change of key is recorded under the new id, and
 * no index finds it by the old one, so these are searched once and kept in memory.
 */
export class KeyChanges {
  private readonly releases = new Map<string, Release>();
  /** The last change of key whose old id has been erased. */
  lastErased = 0n;

  constructor(
    private readonly source: ReconciliationSource,
    private readonly target: Target,
  ) {}

  lastReleaseOf(id: string): Release | undefined {
    return this.releases.get(id);
  }

  /** Searches from the start each time, as an entry with an earlier `seq` may commit late. */
  async search(): Promise<void> {
    const { store, autocommit } = this.source;
    const { policies, entityTable } = this.target;
    const policy = policies[0] as Policy;
    const filters: Filter[] = [
      ...writesOf(policies),
      { entityTable },
      { column: 'action', values: ['update', 'soft_delete', 'restore'] },
      { changedFields: keyNamesOf(policy) },
    ];
    for (let after: bigint | undefined; ;) {
      const window = { order: 'oldestFirst', after, limit: ENTRIES_PER_READ } as const;
      const entries = await autocommit((connection) => store.find(filters, window, connection));
      for (const found of entries) {
        const { seq, entry } = found;
        const former = idBefore(policy, found);
        if (former === undefined) this.lastErased = seq;
        else if (former !== entry.entityId)
          this.releases.set(former, { seq, transactionId: entry.transactionId });
      }
      if (entries.length < ENTRIES_PER_READ) return;
      after = entries.at(-1)?.seq;
    }
  }
}

function keyNamesOf(policy: Policy): string[] {
  return fieldsWith(policy, policy.table.key).map(({ name }) => name);
}
