import { Logger } from '@nestjs/common';
import type { CapturedChange, ChangeRecorder } from '../capture/changes.js';
import type { Transaction } from '../transactions/transaction.js';
import { Attributor } from '../context/attributor.js';
import { Clock } from '../context/clock.js';
import { Scopes } from '../context/scopes.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { reasonOf } from '../errors/reason.js';
import { entityIdOf } from '../metadata/entity-id.js';
import { hydrate } from '../metadata/properties.js';
import { latestRowOf } from '../metadata/table.js';
import { actionOf } from '../metadata/values.js';
import { EntryComposer, type WriteContext, type EntryDraft } from './entry-composer.js';
import { DeferredEntries } from './deferred-entries.js';
import { diffOf } from './diff.js';
import { EntryWriter } from './entry-writer.js';
import { microtasksDone } from './microtasks.js';
import { Secrets } from '../policy/secrets.js';
import type { Catalog } from '../policy/catalog.js';
import type { EntryStore } from '../store/entry-store.js';

/** What to add to the `context` of one entry. */
type ContextOf = (draft: EntryDraft) => Record<string, unknown>;

/** When a write began, and the time that its stamps give it. */
interface WriteTimes {
  start: number;
  time: number;
}

interface RecorderParts {
  mode: 'atomic' | 'deferred';
  catalog: Catalog;
  secrets: Secrets;
  scopes: Scopes;
  attributor: Attributor;
  clock: Clock;
  /** Dates a write that ran from `start` until `end`, so that it fits the timestamps in its rows. */
  stampTimes: { timeOf(changes: CapturedChange[], start: number, end: number): number };
  store: EntryStore;
  composer: EntryComposer;
  writer: EntryWriter;
  deferred: DeferredEntries;
}

const CHANGES_AT_A_TIME = 200;

/** Takes what capture has found, and writes the entries in the same transaction, or defers them. */
export class Recorder {
  private readonly lastTimes = new WeakMap<Transaction, number>();

  constructor(private readonly parts: RecorderParts) {}

  /** Records in the calling code's context, also later on. There is none inside `withoutAuditing`. */
  forCaller(contextOf?: ContextOf): ChangeRecorder | undefined {
    if (!this.parts.scopes.isAuditing) return undefined;
    const resume = this.parts.scopes.bookmark();
    const start = this.now();
    return {
      scope: this.parts.scopes.current(),
      record: (changes, connection, transaction) =>
        resume(() => {
          const time = this.parts.stampTimes.timeOf(changes, start, this.now());
          return this.record(this.draftsOf(changes, contextOf), connection, transaction, {
            start,
            time,
          });
        }),
    };
  }

  async record(
    slices: Iterable<EntryDraft[]>,
    connection: SqlConnection,
    transaction: Transaction,
    write?: WriteTimes,
  ): Promise<void> {
    let writeContext;
    // The database stores one slice while the next is composed.
    let storing: Promise<void> | undefined;
    try {
      for (const occurrences of slices) {
        if (storing) await Promise.race([storing, microtasksDone()]);
        if (occurrences.length === 0) continue;
        writeContext ??= await this.circumstancesOf(transaction, write);
        const records = await this.parts.composer.compose(occurrences, writeContext, storing);
        if (this.parts.mode === 'deferred') {
          this.parts.deferred.add(records, connection, transaction);
          continue;
        }
        this.parts.writer.sign(records);
        if (storing) await storing;
        storing = this.parts.writer.write(records, connection, transaction);
      }
    } finally {
      await storing;
    }
  }

  private async circumstancesOf(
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
    const { start, time } = write ?? { start: -Infinity, time: this.now() };
    // The database's stamp may be older than entries that the transaction has already.
    const isOutOfOrder = time < start && time < (this.lastTimes.get(transaction) ?? time);
    const chosen = isOutOfOrder ? start : time;
    this.lastTimes.set(transaction, chosen);
    return new Date(chosen);
  }

  private now(): number {
    return new Date(this.parts.clock.now()).getTime();
  }

  /** In slices, so that a large statement's entries are never all in memory. */
  *draftsOf(changes: CapturedChange[], contextOf?: ContextOf): Iterable<EntryDraft[]> {
    for (let start = 0; start < changes.length; start += CHANGES_AT_A_TIME) {
      yield changes
        .slice(start, start + CHANGES_AT_A_TIME)
        .flatMap((change) => this.draftOf(change) ?? [])
        .map((each) => (contextOf ? { ...each, given: { context: contextOf(each) } } : each));
    }
  }

  private draftOf({
    table,
    before,
    after,
    collections,
    entityTable,
  }: CapturedChange): EntryDraft | undefined {
    const { catalog } = this.parts;
    const change = { table, before, after, collections };
    const row = latestRowOf(change);
    const policy = catalog.policyFor(table, row) ?? (before && catalog.policyFor(table, before));
    if (!policy) return undefined;

    const action = actionOf(change, policy.softDeleteColumn);
    if (!policy.actions.has(action)) return undefined;
    const diff = diffOf(policy, change, this.parts.secrets);
    if (Object.keys(diff.changes).length === 0) return undefined;
    const entity = () => hydrate(policy.metadata, table, row);
    return {
      action,
      subject: policy,
      entityId: entityIdOf(policy.key, row),
      entityTable,
      entity,
      diff,
    };
  }
}

/** In deferred mode the write stands, and so its entry must too. */
function logFailure(error: unknown): void {
  new Logger('AuditTrail').error(
    `An entry is recorded without the part that failed: ${reasonOf(error)}`,
  );
}
