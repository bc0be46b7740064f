import { Logger } from '@nestjs/common';
import type { Attribution, Attributor } from '../context/attributor.js';
import { reasonOf } from '../errors/reason.js';
import type { Verifier } from '../integrity/verifier.js';
import type { EntryComposer } from '../recording/entry-composer.js';
import type { EntryWriter } from '../recording/entry-writer.js';
import type { Counters } from '../store/counters.js';
import type { EntryRecord } from '../store/entry-record.js';
import type { InTransaction } from '../transactions/session.js';
import type { Transact } from '../transactions/sessions.js';
import type { Comparison } from './comparison.js';
import { draftsOf } from './drafts.js';
import type { Inspector } from './inspector.js';
import type { ReconciliationSource } from './reconciliation-source.js';
import type { RowLocks } from './row-locks.js';
import type { Target } from './targets.js';

/** The counter whose row lets one reconciliation record at a time, in whichever process. */
const GATE = 'reconciliation';

/** What a reconciliation needs to write entries. */
export interface RecordingParts {
  transact: Transact;
  counters: Counters;
  verifier: Verifier;
  composer: EntryComposer;
  writer: EntryWriter;
  attributor: Attributor;
}

interface Outcome {
  entryCount: number;
  /** The rows that were written meanwhile, or are being written. They have no new entry. */
  contested: Comparison[];
}

/** Thrown to roll back entries that a concurrent write has overtaken. */
class Overtaken extends Error {}

/** Writes the entries for confirmed differences, if they still hold once nobody else can write. */
export class DifferenceRecorder {
  private hasGate = false;

  constructor(
    private readonly source: ReconciliationSource,
    private readonly parts: RecordingParts,
    private readonly target: Target,
    private readonly inspector: Inspector,
    private readonly locks: RowLocks,
  ) {}

  async record(found: Comparison[]): Promise<Outcome> {
    const { transact, counters, attributor } = this.parts;
    if (found.length === 0) return { entryCount: 0, contested: [] };
    if (!this.hasGate) await transact(({ connection }) => counters.add(connection, GATE, 0));
    this.hasGate = true;
    const caller = await attributor.attribution();
    try {
      return await transact((current) => this.write(current, found, caller));
    } catch (error) {
      if (error instanceof Overtaken) return { entryCount: 0, contested: found };
      throw error;
    }
  }

  private async write(current: InTransaction, found: Comparison[], caller: Attribution) {
    const { connection, transaction } = current;
    const { readCommitted } = this.source.dialect.syntax;
    connection.paths = this.target.paths;
    if (readCommitted) await connection.run(readCommitted);
    // Both locks come before the first plain read, which on MariaDB fixes what the transaction sees.
    await this.parts.counters.lock(connection, GATE);
    const free = await this.stillTrue(current, await this.locks.lock(connection, found));
    const held = new Set(free);

    // A new signature must not vouch for a forged value.
    const trusted = free.filter(({ unchecked }) => !unchecked.has('tampered'));
    const records = await this.recordsOf(trusted, caller, transaction.id);
    await this.parts.writer.write(records, connection, transaction);

    // A write that begins after this point has its entry after these. Any other must be ruled out.
    if (records.length > 0 && !this.locks.areEnoughFor(trusted)) {
      const haveEnded = await this.locks.writesHaveEnded(connection, trusted);
      if (!haveEnded || (await this.stillTrue(current, trusted)).length < trusted.length)
        throw new Overtaken();
    }
    return { entryCount: records.length, contested: found.filter((each) => !held.has(each)) };
  }

  /** Reads the rows and their entries again, and marks those whose entries fail their signatures. */
  private async stillTrue(
    { connection, transaction }: InTransaction,
    found: Comparison[],
  ): Promise<Comparison[]> {
    const sightings = await this.inspector.reread(connection, found);
    const screen = this.parts.verifier.screen(connection);
    const reading = { connection, screen, ownTransactionId: transaction.id };
    const now = new Map(
      (await this.inspector.compare(sightings, reading)).map((later) => [later.id, later]),
    );
    return found.filter((earlier) => {
      const later = now.get(earlier.id);
      if (later?.logged.isTampered) earlier.skip('tampered');
      return later && earlier.holdsIn(later);
    });
  }

  private async recordsOf(
    found: Comparison[],
    { actor, context }: Attribution,
    transactionId: string,
  ): Promise<EntryRecord[]> {
    const { entityTable, tenants } = this.target;
    const [tableOwner = null] = tenants.length === 1 ? tenants : [];
    const shared = {
      source: 'reconciliation',
      occurredAt: new Date(this.source.clock.now()),
      transactionId,
      maxEntryBytes: this.source.store.maxEntryBytes,
      onFailure: logFailure,
    } as const;
    // Whoever runs the reconciliation did not make the change, and is not blamed for it.
    const nobody = {
      ...{ actor: null, impersonator: null, requestId: null, ipAddress: null, userAgent: null },
      context: { ...context, ...(actor && { reconciledBy: actor.id }) },
    };

    const records: EntryRecord[] = [];
    for (const comparison of found) {
      const { logged } = comparison;
      const isSameRow = comparison.kind !== 'unrecorded';
      const tenantId = (isSameRow ? logged.tenantId : null) ?? tableOwner;
      const drafts = draftsOf(comparison, this.source.secrets, this.source.catalog.labels).map(
        (draft) => ({
          ...draft,
          entityTable: entityTable ?? undefined,
        }),
      );
      const attribution = { ...nobody, tenantId };
      records.push(...(await this.parts.composer.compose(drafts, { ...shared, attribution })));
    }
    return records;
  }
}

/** A condition may count on values that a deleted row's entries lack. That must not end the run. */
function logFailure(error: unknown): void {
  new Logger('AuditTrail').error(
    `A difference is recorded without the part that failed: ${reasonOf(error)}`,
  );
}
