import type { Dialect } from '../database/dialect.js';
import type { DeadLetterStore } from '../store/dead-letter-store.js';
import type { DeliveryStore } from '../store/delivery-store.js';
import type { EntryMaintenanceStore } from '../store/entry-maintenance-store.js';
import type { Autocommit } from '../transactions/sessions.js';

/** One data source's log as an outbox: its entries, and how far each transport has got. */
export interface Outbox {
  readonly dialect: Dialect;
  readonly autocommit: Autocommit;
  readonly entries: EntryMaintenanceStore;
  readonly deliveries: DeliveryStore;
  readonly deadLetters: DeadLetterStore;
}
