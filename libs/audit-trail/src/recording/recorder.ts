import { Injectable } from '@nestjs/common';
import type { EntityChange, Observer } from '../capture/changes.js';
import type { Transaction } from '../capture/transaction.js';
import { Attributor } from '../context/attributor.js';
import { Clock } from '../context/clock.js';
import { Scopes } from '../context/scopes.js';
import type { Link } from '../dialects/link.js';
import { sign } from '../integrity/entry-signature.js';
import type { EntryRecord } from '../store/entry-record.js';
import { entityIdOf } from '../tables/entity-id.js';
import { hydrate } from '../tables/properties.js';
import { latestRowOf } from '../tables/table.js';
import { actionOf } from '../tables/values.js';
import { CommittedEntries } from './committed-entries.js';
import { Composer, type Occurrence } from './composer.js';
import { diffOf } from './diff.js';
import { Secrets } from './secrets.js';
import { Trail } from '../trail.js';

/** What to add to the `context` of one entry. */
type ContextOf = (occurrence: Occurrence) => Record<string, unknown>;

const CHANGES_AT_A_TIME = 1000;

/** Takes what capture has found, and writes the entries in the same transaction. */
@Injectable()
export class Recorder {
  constructor(
    private readonly trail: Trail,
    private readonly scopes: Scopes,
    private readonly attributor: Attributor,
    private readonly clock: Clock,
    private readonly secrets: Secrets,
    private readonly composer: Composer,
    private readonly committed: CommittedEntries,
  ) {}

  /** The observer of a statement that runs now. There is none inside `withoutAuditing`. */
  observer(contextOf?: ContextOf): Observer | undefined {
    if (!this.scopes.isAuditing) return undefined;
    const resume = this.scopes.bookmark();
    return {
      scope: this.scopes.current(),
      record: (changes, link, transaction) =>
        resume(() => this.record(this.occurrencesIn(changes, contextOf), link, transaction)),
    };
  }

  async record(
    slices: Iterable<Occurrence[]>,
    link: Link,
    transaction: Transaction,
  ): Promise<void> {
    const { store } = this.trail.attached;
    let circumstances;
    for (const occurrences of slices) {
      if (occurrences.length === 0) continue;
      circumstances ??= {
        ...(await this.attributor.attribution()),
        occurredAt: new Date(this.clock.now()),
        transactionId: transaction.id,
        maxEntryBytes: store.maxEntryBytes,
      };
      await this.store(await this.composer.compose(occurrences, circumstances), link, transaction);
    }
  }

  /** Signs entries, writes them, and has them announced after the commit. */
  async store(records: EntryRecord[], link: Link, transaction: Transaction): Promise<void> {
    const {
      store,
      chain: { keyring },
    } = this.trail.attached;
    if (keyring) records.forEach(({ row }) => sign(row, keyring));
    await store.insert(link, records);
    this.committed.announceAfter(transaction, records);
  }

  /** In slices, so that a large statement's entries are never all in memory. */
  *occurrencesIn(changes: EntityChange[], contextOf?: ContextOf): Iterable<Occurrence[]> {
    for (let start = 0; start < changes.length; start += CHANGES_AT_A_TIME) {
      yield changes
        .slice(start, start + CHANGES_AT_A_TIME)
        .flatMap((change) => this.occurrenceOf(change) ?? [])
        .map((each) => (contextOf ? { ...each, given: { context: contextOf(each) } } : each));
    }
  }

  private occurrenceOf(change: EntityChange): Occurrence | undefined {
    const { catalog } = this.trail.attached;
    const { table, before } = change;
    const row = latestRowOf(change);
    const policy = catalog.policyFor(table, row) ?? (before && catalog.policyFor(table, before));
    if (!policy) return undefined;

    const action = actionOf(change, policy.softDeleteColumn);
    if (!policy.actions.has(action)) return undefined;
    const diff = diffOf(policy, change, this.secrets);
    if (Object.keys(diff.changes).length === 0) return undefined;
    const entity = () => hydrate(policy.metadata, table, row);
    return { action, subject: policy, entityId: entityIdOf(policy.key, row), entity, diff };
  }
}
