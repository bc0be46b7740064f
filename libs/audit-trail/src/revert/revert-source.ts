import type { StatementCapture } from '../capture/statements/statement-capture.js';
import type { HistorySource } from '../history/history-source.js';
import type { Verifier } from '../integrity/verifier.js';
import type { Lifecycle } from '../lifecycle/lifecycle.js';

/** What a revert reads its entries from, and writes its rows through. */
export interface RevertSource extends HistorySource {
  readonly verifier: Verifier;
  readonly capture: StatementCapture;
  readonly lifecycle: Lifecycle;
}
