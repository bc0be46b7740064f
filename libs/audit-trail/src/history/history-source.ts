import type { DataSource } from 'typeorm';
import type { Dialect } from '../database/dialect.js';
import type { SealChain } from '../integrity/seal-chain.js';
import type { StampTimes } from '../lifecycle/stamps/stamp-times.js';
import type { Catalog } from '../policy/catalog.js';
import type { EntryStore } from '../store/entry-store.js';
import type { PendingEntries } from '../recording/pending-entries.js';

/** What history is read from: one data source's log, and its rows as they are now. */
export interface HistorySource {
  readonly dataSource: DataSource;
  readonly dialect: Dialect;
  readonly catalog: Catalog;
  readonly store: EntryStore;
  readonly pending: PendingEntries;
  readonly chain: SealChain;
  readonly stampTimes: StampTimes;
}
