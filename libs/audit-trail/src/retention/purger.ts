import type { Clock } from '../context/clock.js';
import type { Relays } from '../delivery/relays.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { OnProgress, ProgressOptions } from '../entry/progress.js';
import { statementOf, verdictOn } from '../integrity/seal.js';
import { SeqRangeSet } from '../store/seq-range-set.js';
import type { MaintenanceLog } from '../recording/maintenance-log.js';
import type { SealChain } from '../integrity/seal-chain.js';
import type { Sealer } from '../integrity/sealer.js';
import type { Verifier } from '../integrity/verifier.js';
import type { EntryMaintenanceStore } from '../store/entry-maintenance-store.js';
import type { SealStore } from '../store/seal-store.js';
import type { Transact } from '../transactions/sessions.js';

/** The options of `AuditRetention.purge()`. */
export interface PurgeOptions extends ProgressOptions {
  /** Entries older than this are deleted. */
  before: Date;
  /** Counts and verifies, but deletes nothing. */
  dryRun?: boolean;
  /** Deletes even entries that do not verify. The purge's own entry records that it was forced. */
  force?: boolean;
}

interface PurgerParts {
  transact: Transact;
  entries: EntryMaintenanceStore;
  seals: SealStore;
  chain: SealChain;
  /** Missing without keys. */
  sealer?: Sealer;
  verifier: Verifier;
  relays: Relays;
  log: MaintenanceLog;
  clock: Clock;
}

interface PurgeState {
  /** The last `seq` that has been processed. */
  after?: bigint;
  purged: number;
  isDone: boolean;
}

/**
 * Deletes old entries that verify and that every transport has received. No entry is deleted before
 * the purge itself is recorded.
 */
export class Purger {
  constructor(private readonly parts: PurgerParts) {}

  async purge(
    { before, dryRun = false, force = false, onProgress }: PurgeOptions,
    signal?: AbortSignal,
  ): Promise<number> {
    const { chain, sealer, entries, transact } = this.parts;
    const undelivered = await this.parts.relays.undelivered();
    const count = await entries.count(undelivered.gaps(), { before });
    if (count === 0) {
      if (!dryRun) await this.finishInterruptedPurge(before, signal);
      return 0;
    }

    // A damaged chain may refuse to be sealed, which must not stop a forced purge.
    if (!dryRun && !force) await sealer?.seal(signal, onProgress);
    if (!force) await this.assertVerifies(before, signal, onProgress);
    if (dryRun) return count;

    let through = 0n;
    let firstKept = 0;
    let sealed: SeqRangeSet | undefined;
    let progress: PurgeState = { purged: 0, isDone: false };
    const deleteBatch = async (
      connection: SqlConnection,
      { after, purged }: PurgeState,
    ): Promise<PurgeState> => {
      const old = await entries.positions(after, { before, through }, connection);
      // An entry that has committed since the sealing waits for the next purge.
      const deletable = old.filter((seq) => !undelivered.has(seq) && (sealed?.has(seq) ?? true));
      const deleted = deletable.length > 0 ? await entries.delete(connection, deletable) : 0;
      return { after: old.at(-1), purged: purged + deleted, isDone: old.length === 0 };
    };

    // The first batch commits with the purge's entry, so a purge that cannot delete records
    // nothing.
    await chain.extend(async (state, current) => {
      const { connection } = current;
      if (state.isSigned && !chain.keyring) throw keysRequiredError('purged');
      sealed = chain.keyring && !force ? (await chain.read(connection)).sealed : undefined;
      firstKept = state.isSigned
        ? await this.firstSealToKeep(before, undelivered, connection)
        : (state.head?.number ?? 0) + 1;
      // Read after the chain, so that it covers every entry of the seals that will be deleted.
      through = await entries.lastPosition({ before }, connection);
      progress = await deleteBatch(connection, { purged: 0, isDone: false });
      await this.parts.log.record(current, {
        title: `Purge of the entries from before ${before.toISOString()}`,
        context: { before: before.toISOString(), entries: count, forced: force },
      });
      const horizon = await this.horizonAfter(before, connection);
      return {
        statement: { kind: 'purge', before: before.getTime(), firstKept, horizon, isForced: force },
        isForced: force,
      };
    });

    while (!progress.isDone && !signal?.aborted) {
      await onProgress?.({ stage: 'purging', done: progress.purged });
      progress = await transact(({ connection }) => deleteBatch(connection, progress));
    }
    await this.deleteSeals(firstKept, signal);
    return progress.purged;
  }

  /** An earlier purge may have been interrupted when only its seals were left. */
  private async finishInterruptedPurge(before: Date, signal?: AbortSignal): Promise<void> {
    const purges = await this.parts.chain.purges();
    const done = purges.findLast((purge) => purge.isVouched && purge.before <= before.getTime());
    if (done) await this.deleteSeals(done.firstKept, signal);
  }

  private async deleteSeals(firstKept: number, signal?: AbortSignal): Promise<void> {
    const { seals, transact } = this.parts;
    for (let more = true; more && !signal?.aborted;) {
      more = await transact(({ connection }) => seals.deleteSomeBelow(connection, firstKept));
    }
  }

  /** The time from which the log is complete. It is never in the future, even if `before` is. */
  private async horizonAfter(before: Date, connection: SqlConnection): Promise<number> {
    const earlier = await this.parts.chain.purgedBefore(connection);
    const own = Math.min(before.getTime(), this.parts.clock.now().getTime() + 1);
    return Math.max(own, earlier?.getTime() ?? own);
  }

  private async assertVerifies(
    before: Date,
    signal?: AbortSignal,
    onProgress?: OnProgress,
  ): Promise<void> {
    const { problems = [] } =
      (await this.parts.verifier.verify({ before, signal, onProgress })) ?? {};
    const [first] = problems;
    if (!first) return;
    throw new AuditTrailError(
      `The purge is refused, as it would destroy evidence: the log does not verify (${first.kind}` +
        `${first.entryId ? `, entry ${first.entryId}` : ''}: ${first.detail}). Look into ` +
        'AuditIntegrity.verify(), and if the entries must go regardless, purge with force.',
    );
  }

  /**
   * Seals are deleted up to the last valid one whose entries are all purged. A damaged seal after
   * that is kept as evidence.
   */
  private async firstSealToKeep(
    before: Date,
    undelivered: SeqRangeSet,
    connection: SqlConnection,
  ): Promise<number> {
    const { seals, chain } = this.parts;
    let first = 0;
    for await (const seal of seals.headers(undefined, connection)) {
      const statement = verdictOn(seal, chain.keyring) === 'valid' ? statementOf(seal) : undefined;
      if (statement?.kind !== 'entries') continue;
      if (statement.newest >= before.getTime()) break;
      if (undelivered.overlaps(new SeqRangeSet().addAll(statement.positions))) break;
      first = seal.number + 1;
    }
    return first;
  }
}

export function keysRequiredError(done: 'purged' | 'erased'): AuditTrailError {
  return new AuditTrailError(
    `This log is signed, so it can be ${done} only with its keys. Give AuditTrailModule the option "integrity".`,
  );
}
