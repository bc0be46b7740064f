import { Logger } from '@nestjs/common';
import {
  entryKey,
  type CapturedChange,
  type ChangeRecorder,
  type EntryContexts,
  type JournalNotes,
} from '../capture/changes.js';
import type { Transaction } from '../transactions/transaction.js';
import type { Attributor } from '../context/attributor.js';
import type { Clock } from '../context/clock.js';
import type { Scopes } from '../context/scopes.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { reasonOf } from '../errors/reason.js';
import type { EntryComposer, EntryDraft, WriteContext } from './entry-composer.js';
import type { DeferredEntries } from './deferred-entries.js';
import type { EntryWriter } from './entry-writer.js';
import { microtasksDone } from './microtasks.js';
import type { EntryRecord } from '../store/entry-record.js';
import type { EntryStore } from '../store/entry-store.js';
import type { Drafter } from './drafts.js';

/** What to add to the `context` of one entry. */
type ContextOf = (draft: EntryDraft) => Record<string, unknown>;

/** When a write began, and the time that its stamps give it. */
interface WriteTimes {
  start: number;
  time: number;
}

interface RecordOptions {
  write?: WriteTimes;
  /** Gets the entries that the conditions and voters have passed. */
  onComposed?: (records: EntryRecord[]) => void;
}

export interface WriteClock {
  /** Dates a write that ran from `start` until `end`, so that it fits the timestamps in its rows. */
  timeOf(changes: CapturedChange[], start: number, end: number): number;
}

interface RecorderParts {
  mode: 'atomic' | 'deferred';
  drafter: Drafter;
  scopes: Scopes;
  attributor: Attributor;
  clock: Clock;
  stampTimes: WriteClock;
  store: EntryStore;
  composer: EntryComposer;
  writer: EntryWriter;
  deferred: DeferredEntries;
  /** Under trigger capture, where the triggers record the changes themselves. */
  notes?: JournalNotes;
}

export const CHANGES_PER_SLICE = 200;

/** Turns captured changes into entries, and writes them in the same transaction or defers them. */
export class Recorder {
  private readonly lastTimes = new WeakMap<Transaction, number>();

  constructor(private readonly parts: RecorderParts) {}

  /** A recorder bound to the caller's async context. Undefined inside `withoutAuditing`. */
  forCaller(contextOf?: ContextOf): ChangeRecorder | undefined {
    if (!this.parts.scopes.isAuditing) return undefined;
    const resume = this.parts.scopes.bookmark();
    const start = this.now();
    return {
      scope: this.parts.scopes.current(),
      startedAt: start,
      resume,
      record: (changes, connection, transaction) =>
        resume(() => {
          const { notes } = this.parts;
          if (notes) return notes.addTo(changes, this.contextsOf(changes, contextOf), connection);
          const time = this.parts.stampTimes.timeOf(changes, start, this.now());
          return this.record(this.slicesOf(changes, contextOf), connection, transaction, {
            write: { start, time },
          });
        }),
    };
  }

  async record(
    slices: Iterable<EntryDraft[]>,
    connection: SqlConnection,
    transaction: Transaction,
    { write, onComposed }: RecordOptions = {},
  ): Promise<void> {
    let writeContext;
    // The database stores one slice while the next is composed.
    let storing: Promise<void> | undefined;
    try {
      for (const drafts of slices) {
        if (storing) await Promise.race([storing, microtasksDone()]);
        if (drafts.length === 0) continue;
        writeContext ??= await this.writeContextOf(transaction, write);
        const records = await this.parts.composer.compose(drafts, writeContext, storing);
        onComposed?.(records);
        if (this.parts.notes) {
          await this.parts.notes.addEntries(records, connection);
          continue;
        }
        if (this.parts.mode === 'deferred') {
          this.parts.deferred.add(records, connection, transaction);
          continue;
        }
        this.parts.writer.sign(records);
        if (storing) await storing;
        const mayWait = write !== undefined && drafts.length < CHANGES_PER_SLICE;
        storing = this.parts.writer.write(records, connection, transaction, { mayWait });
      }
    } finally {
      await storing;
    }
  }

  private async writeContextOf(
    transaction: Transaction,
    write?: WriteTimes,
  ): Promise<WriteContext> {
    const onFailure = this.parts.mode === 'deferred' ? logFailure : undefined;
    return {
      attribution: await this.parts.attributor.attribution(onFailure),
      occurredAt: this.timeOf(transaction, write),
      transactionId: transaction.id,
      maxEntryBytes: this.parts.store.maxEntryBytes,
      onFailure,
    };
  }

  private timeOf(transaction: Transaction, write?: WriteTimes): Date {
    const times = write ?? { start: -Infinity, time: this.now() };
    const chosen = inOrderAfter(this.lastTimes.get(transaction), times);
    this.lastTimes.set(transaction, chosen);
    return new Date(chosen);
  }

  private now(): number {
    return new Date(this.parts.clock.now()).getTime();
  }

  /** Yields slices, so that a large statement's entries are never all in memory. */
  private *slicesOf(changes: CapturedChange[], contextOf?: ContextOf): Iterable<EntryDraft[]> {
    for (let start = 0; start < changes.length; start += CHANGES_PER_SLICE) {
      yield this.parts.drafter
        .draftsOf(changes.slice(start, start + CHANGES_PER_SLICE))
        .map((each) => (contextOf ? { ...each, given: { context: contextOf(each) } } : each));
    }
  }

  private contextsOf(changes: CapturedChange[], contextOf?: ContextOf): EntryContexts {
    if (!contextOf) return {};
    const drafts = this.parts.drafter.draftsOf(changes);
    return Object.fromEntries(
      drafts.map((draft) => [entryKey(draft.subject?.name, draft.entityId), contextOf(draft)]),
    );
  }
}

/** The database's stamp may be older than entries that the transaction has already. */
export function inOrderAfter(last: number | undefined, { start, time }: WriteTimes): number {
  return time < start && time < (last ?? time) ? start : time;
}

/** A failing extension cannot fail a write that commits without it, so the entry is still recorded. */
export function logFailure(error: unknown): void {
  new Logger('AuditTrail').error(
    `An entry is recorded without the part that failed: ${reasonOf(error)}`,
  );
}
