import {
  entryKey,
  type CapturedChange,
  type JournalRecorder,
  type Origin,
} from '../capture/changes.js';
import type { Scopes } from '../context/scopes.js';
import type { SqlConnection } from '../database/sql-connection.js';
import type { EntryRecord } from '../store/entry-record.js';
import type { EntryStore } from '../store/entry-store.js';
import type { Transaction } from '../transactions/transaction.js';
import type { EntryComposer, EntryDraft } from './entry-composer.js';
import type { EntryWriter } from './entry-writer.js';
import { inOrderAfter, logFailure, type WriteClock } from './recorder.js';
import type { Drafter } from './drafts.js';

interface Parts {
  drafter: Drafter;
  composer: EntryComposer;
  writer: EntryWriter;
  store: EntryStore;
  scopes: Scopes;
  stampTimes: WriteClock;
}

/** Makes the entries of journaled changes, in the scope that their statements carried. */
export class CommittedChangeRecorder implements JournalRecorder {
  constructor(private readonly parts: Parts) {}

  newBatch() {
    const lastTimes = new Map<string, number>();
    const compose = (changes: CapturedChange[], origin: Origin) => {
      const { start, end, transactionId } = origin;
      const stamped = this.parts.stampTimes.timeOf(changes, start, end);
      const time = inOrderAfter(lastTimes.get(transactionId), { start, time: stamped });
      lastTimes.set(transactionId, time);
      return this.compose(changes, origin, new Date(time));
    };
    return { compose };
  }

  write(records: EntryRecord[], connection: SqlConnection, transaction: Transaction) {
    return this.parts.writer.write(records, connection, transaction);
  }

  private compose(changes: CapturedChange[], origin: Origin, occurredAt: Date) {
    const { drafter, composer, store, scopes } = this.parts;
    const { source, attribution, transactionId, contexts, asksExtensions } = origin;
    const withContext = (draft: EntryDraft): EntryDraft => {
      const context = contexts[entryKey(draft.subject?.name, draft.entityId)];
      return context ? { ...draft, given: { context } } : draft;
    };
    const drafts = drafter.draftsOf(changes).map(withContext);

    const { actor, impersonator, tenantId, context } = attribution;
    return scopes.run({ actor, impersonator, tenantId, context: { ...context } }, () =>
      composer.compose(drafts, {
        source,
        attribution,
        occurredAt,
        transactionId,
        maxEntryBytes: store.maxEntryBytes,
        onFailure: logFailure,
        skipsExtensions: !asksExtensions,
      }),
    );
  }
}
