import {
  entryKey,
  type Around,
  CapturedChange,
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
import { chunksOf } from '../sql/chunks.js';
import { microtasksDone } from './microtasks.js';
import { CHANGES_PER_SLICE, inOrderAfter, logFailure, type WriteClock } from './recorder.js';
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
    const compose = (changes: CapturedChange[], origin: Origin, around: Around) => {
      const { start, end, transactionId } = origin;
      const stamped = this.parts.stampTimes.timeOf(changes, start, end);
      const time = inOrderAfter(lastTimes.get(transactionId), { start, time: stamped });
      lastTimes.set(transactionId, time);
      return this.compose(changes, origin, new Date(time), around);
    };
    return { compose };
  }

  /** The database stores one slice while the next is signed. */
  async write(records: EntryRecord[], connection: SqlConnection, transaction: Transaction) {
    const { writer } = this.parts;
    let storing: Promise<void> | undefined;
    try {
      for (const slice of chunksOf(records, CHANGES_PER_SLICE)) {
        if (storing) await Promise.race([storing, microtasksDone()]);
        writer.sign(slice);
        await storing;
        storing = writer.write(slice, connection, transaction);
      }
    } finally {
      await storing;
    }
  }

  private compose(changes: CapturedChange[], origin: Origin, occurredAt: Date, around: Around) {
    const { drafter, composer, store, scopes } = this.parts;
    const { source, attribution, transactionId, contexts, asksExtensions } = origin;
    const withContext = (draft: EntryDraft): EntryDraft => {
      const context = contexts[entryKey(draft.subject?.name, draft.entityId)];
      return context ? { ...draft, given: { context } } : draft;
    };
    const plain = drafter.draftsOf(changes);
    const drafts = Object.keys(contexts).length > 0 ? plain.map(withContext) : plain;

    const { actor, impersonator, tenantId, context } = attribution;
    const compose = () =>
      composer.compose(drafts, {
        source,
        attribution,
        occurredAt,
        transactionId,
        maxEntryBytes: store.maxEntryBytes,
        onFailure: logFailure,
        skipsExtensions: !asksExtensions,
      });
    if (!drafts.some((draft) => composer.hasExtensionsFor(draft))) return compose();
    return around(() =>
      scopes.run({ actor, impersonator, tenantId, context: { ...context } }, compose),
    );
  }
}
