import type { Transaction } from '../transactions/transaction.js';
import type { EntryRecord } from '../store/entry-record.js';

interface Commit {
  entities: Set<string>;
  /** Settles when the committing call has handed its entries in, or has failed. */
  over: Promise<unknown>;
}

/**
 * A row's next writer can start once the database has committed, and may hear of its own commit
 * before the first one does. This tells it whom to let go first.
 */
export class CommitOrder {
  private readonly underWay = new Set<Commit>();

  /** Notes a transaction's entries, and gives the commits of the same entities that went before. */
  join(records: EntryRecord[], transaction: Transaction): Promise<unknown> {
    const entities = new Set(
      records.flatMap(({ row }) => (row.entity_id ? `${row.entity_type} ${row.entity_id}` : [])),
    );
    transaction.whenCommitting((over) => {
      const commit = { entities, over };
      this.underWay.add(commit);
      void over.then(() => this.underWay.delete(commit));
    });
    const earlier = [...this.underWay].filter((commit) =>
      [...entities].some((entity) => commit.entities.has(entity)),
    );
    return Promise.all(earlier.map(({ over }) => over));
  }
}
