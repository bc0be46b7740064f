import { Inject, Injectable, Logger } from '@nestjs/common';
import type { CapturedChange, ChangeRecorder } from '../capture/changes.js';
import type { Transaction } from '../transactions/transaction.js';
import { Attributor } from '../context/attributor.js';
import { Clock } from '../context/clock.js';
import { Scopes } from '../context/scopes.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { reasonOf } from '../errors/reason.js';
import { SETTINGS, type Settings } from '../data-sources/settings.js';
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
import { Trail } from '../data-sources/registry.js';

/** What to add to the `context` of one entry. */
type ContextOf = (draft: EntryDraft) => Record<string, unknown>;

/** When a write began, and the time that its stamps give it. */
interface WriteTimes {
  start: number;
  time: number;
}

const CHANGES_AT_A_TIME = 200;

/** Takes what capture has found, and writes the entries in the same transaction, or defers them. */
@Injectable()
export class Recorder {
  private readonly lastTimes = new WeakMap<Transaction, number>();

  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly trail: Trail,
    private readonly scopes: Scopes,
    private readonly attributor: Attributor,
    private readonly clock: Clock,
    private readonly secrets: Secrets,
    private readonly composer: EntryComposer,
    private readonly writer: EntryWriter,
    private readonly deferred: DeferredEntries,
  ) {}

  /** The observer of a statement that runs now. There is none inside `withoutAuditing`. */
  observer(contextOf?: ContextOf): ChangeRecorder | undefined {
    if (!this.scopes.isAuditing) return undefined;
    const resume = this.scopes.bookmark();
    const start = this.now();
    return {
      scope: this.scopes.current(),
      record: (changes, connection, transaction) =>
        resume(() => {
          const time = this.trail.attached.stampTimes.timeOf(changes, start, this.now());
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
        const records = await this.composer.compose(occurrences, writeContext, storing);
        if (this.settings.mode === 'deferred') {
          this.deferred.add(records, connection, transaction);
          continue;
        }
        this.writer.sign(records);
        if (storing) await storing;
        storing = this.writer.write(records, connection, transaction);
      }
    } finally {
      await storing;
    }
  }

  private async circumstancesOf(
    transaction: Transaction,
    write?: WriteTimes,
  ): Promise<WriteContext> {
    const onFailure = this.settings.mode === 'deferred' ? logFailure : undefined;
    return {
      attribution: await this.attributor.attribution(onFailure),
      occurredAt: this.timeOf(transaction, write),
      transactionId: transaction.id,
      maxEntryBytes: this.trail.attached.store.maxEntryBytes,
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
    return new Date(this.clock.now()).getTime();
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
    const { catalog } = this.trail.attached;
    const change = { table, before, after, collections };
    const row = latestRowOf(change);
    const policy = catalog.policyFor(table, row) ?? (before && catalog.policyFor(table, before));
    if (!policy) return undefined;

    const action = actionOf(change, policy.softDeleteColumn);
    if (!policy.actions.has(action)) return undefined;
    const diff = diffOf(policy, change, this.secrets);
    if (Object.keys(diff.changes).length === 0) return undefined;
    const entity = () => hydrate(policy.metadata, table, row);
    return { action, subject: policy, entityId: entityIdOf(policy.key, row), entityTable, entity, diff };
  }
}

/** In deferred mode the write stands, and so its entry must too. */
function logFailure(error: unknown): void {
  new Logger('AuditTrail').error(
    `An entry is recorded without the part that failed: ${reasonOf(error)}`,
  );
}
