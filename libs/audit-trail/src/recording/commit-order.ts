import type { Transaction } from '../transactions/transaction.js';
import type { EntryRecord } from '../store/entry-record.js';

interface Commit {
  entities: Set<string>;
  /** Settles when the committing operation has buffered its entries, or has failed. */
  settled: Promise<unknown>;
}

/**
 * Keeps deferred entries in commit order. Commit replies can arrive out of order, so a transaction
 * waits for the earlier commits of the same entities before it buffers its entries.
 */
export class CommitOrder {
  private readonly inProgress = new Set<Commit>();

  /** Resolves when the commits that are under way have buffered their entries, or have failed. */
  settled(): Promise<unknown> {
    return Promise.all([...this.inProgress].map(({ settled }) => settled));
  }

  /** Registers a transaction's entries. Resolves when earlier commits of the same entities settle. */
  join(records: EntryRecord[], transaction: Transaction): Promise<unknown> {
    const entities = new Set(
      records.flatMap(({ row }) => (row.entity_id ? `${row.entity_type} ${row.entity_id}` : [])),
    );
    transaction.whenCommitting((settled) => {
      const commit = { entities, settled };
      this.inProgress.add(commit);
      void settled.then(() => this.inProgress.delete(commit));
    });
    const earlier = [...this.inProgress].filter((commit) =>
      [...entities].some((entity) => commit.entities.has(entity)),
    );
    return Promise.all(earlier.map(({ settled }) => settled));
  }
}
