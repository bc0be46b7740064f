import { Injectable } from '@nestjs/common';
import { Clock } from '../context/clock.js';
import type { Link } from '../dialects/link.js';
import { AuditTrailError } from '../entry/audit-trail.error.js';
import type { ChainState } from '../integrity/chain.js';
import { statementOf, verdictOn } from '../integrity/seal.js';
import { Trail } from '../trail.js';
import { UpkeepLog } from './upkeep-log.js';

export interface PurgeOptions {
  /** Entries older than this are deleted. */
  before: Date;
  /** Counts and verifies, but deletes nothing. */
  dryRun?: boolean;
  /** Deletes even what does not verify. The record of the purge says so. */
  force?: boolean;
}

/** Deletes old entries: it verifies them, leaves its record, and only then deletes. */
@Injectable()
export class Purger {
  constructor(
    private readonly trail: Trail,
    private readonly clock: Clock,
    private readonly log: UpkeepLog,
  ) {}

  async purge(
    { before, dryRun = false, force = false }: PurgeOptions,
    signal?: AbortSignal,
  ): Promise<number> {
    const { chain, sealer, entries, seals, transact } = this.trail.attached;
    const through = await entries.lastPosition({ before });
    const count = await entries.count({ before, through });
    if (count === 0) return 0;

    if (!dryRun) await sealer?.seal(signal);
    if (signal?.aborted) return 0;
    if (!force) await this.assertSound(before);
    if (dryRun) return count;

    let vouched: ChainState | undefined;
    let firstKept = 0;
    await chain.extend(async (state, unit) => {
      if (state.isSigned && !chain.keyring) throw needsKeys('purged');
      const horizon = Math.max(
        Math.min(before.getTime(), this.clock.now().getTime() + 1),
        (await chain.purgedBefore(unit.link))?.getTime() ?? -Infinity,
      );
      vouched = chain.keyring && !force ? await chain.read(unit.link) : undefined;
      firstKept = (await this.firstNeeded(before, unit.link)) ?? (state.head?.number ?? 0) + 1;
      await this.log.record(unit, {
        title: `Purged ${count} entries from before ${before.toISOString()}`,
        context: { before: before.toISOString(), entries: count, forced: force },
      });
      return {
        statement: { kind: 'purge', before: before.getTime(), firstKept, horizon, isForced: force },
      };
    });

    let purged = 0;
    for (let after: bigint | undefined; !signal?.aborted;) {
      const old = await entries.positions(after, { before, through });
      if (old.length === 0) break;
      // An entry that has committed since the sealing waits for the next purge.
      const doomed = old.filter((seq) => vouched?.sealed.has(seq) ?? true);
      if (doomed.length > 0) purged += await transact(({ link }) => entries.delete(link, doomed));
      after = old.at(-1);
    }
    for (let more = true; more && !signal?.aborted;) {
      more = await transact(({ link }) => seals.deleteSomeBelow(link, firstKept));
    }
    return purged;
  }

  private async assertSound(before: Date): Promise<void> {
    const { problems = [] } = (await this.trail.attached.verifier.verify({ before })) ?? {};
    const [first] = problems;
    if (!first) return;
    throw new AuditTrailError(
      `The purge is refused, as it would destroy evidence: the log does not verify (${first.kind}` +
        `${first.entryId ? `, entry ${first.entryId}` : ''}: ${first.detail}). Look into ` +
        'AuditIntegrity.verify(), and if the entries must go regardless, purge with force.',
    );
  }

  /** The first seal that has entries which stay. */
  private async firstNeeded(before: Date, link: Link): Promise<number | undefined> {
    const { seals, chain } = this.trail.attached;
    for await (const seal of seals.headers(undefined, link)) {
      const statement = verdictOn(seal, chain.keyring) === 'valid' ? statementOf(seal) : undefined;
      if (statement?.kind === 'entries' && statement.newest >= before.getTime()) return seal.number;
    }
    return undefined;
  }
}

export function needsKeys(done: 'purged' | 'erased'): AuditTrailError {
  return new AuditTrailError(
    `This log is signed, so it can be ${done} only with its keys. Give AuditTrailModule the option "integrity".`,
  );
}
