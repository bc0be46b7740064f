import type { Clock } from '../context/clock.js';
import type { HistorySource } from '../history/history-source.js';
import type { Secrets } from '../policy/secrets.js';
import type { Autocommit } from '../transactions/sessions.js';

/** What a reconciliation reads: one data source's log and tables. */
export interface ReconciliationSource extends HistorySource {
  readonly clock: Clock;
  readonly secrets: Secrets;
  readonly autocommit: Autocommit;
  /**
   * Resolves when every change that committed before the call has its entry. It is never called
   * while the reconciliation holds a connection.
   */
  readonly catchUp: () => Promise<void>;
  readonly hasVoters: () => boolean;
}
