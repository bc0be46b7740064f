import type { SqlConnection } from '../database/sql-connection.js';
import type { OnProgress } from '../entry/progress.js';
import type { EntryMaintenanceStore } from '../store/entry-maintenance-store.js';
import type { SealChain, ChainState, NextSeal } from './seal-chain.js';
import { SeqRangeSet } from '../store/seq-range-set.js';
import { inspect } from './entry-signature.js';
import type { Keyring } from './keyring.js';
import { MEMBER_DIGEST_LENGTH, type Member } from './seal.js';

const MEMBERS_PER_SEAL = 500;

/**
 * Seals the entries that no seal has yet. A seal lists its entries, and says nothing of the
 * positions between them: those may have been rolled back, or may commit later and be sealed then.
 */
export class Sealer {
  constructor(
    private readonly keyring: Keyring,
    private readonly chain: SealChain,
    private readonly entries: EntryMaintenanceStore,
  ) {}

  /** Adds the seal that marks where signing begins, unless the chain has one. */
  async start(): Promise<void> {
    await this.chain.extend(async (state, { connection }) => {
      if (state.isSigned) return undefined;
      const unsignedThrough = String(await this.entries.lastPosition({}, connection));
      return {
        statement: {
          kind: 'start',
          unsignedThrough,
          isRestart: await this.entries.anySigned(connection),
        },
      };
    });
  }

  /** Seals the entries that exist when the call begins, and returns their count. */
  async seal(signal?: AbortSignal, onProgress?: OnProgress): Promise<number> {
    await this.start();
    const through = await this.entries.lastPosition({});
    let sealed = 0;
    for (let isFull = true; isFull && !signal?.aborted;) {
      let members: Member[] = [];
      await this.chain.extend(async (state, { connection }) => {
        members = await this.unsealed(state, through, connection);
        return members.length > 0 ? nextSealFor(members) : undefined;
      });
      sealed += members.length;
      await onProgress?.({ stage: 'sealing', done: sealed });
      isFull = members.length === MEMBERS_PER_SEAL;
    }
    return sealed;
  }

  /**
   * The next entries to seal. An entry that fails its check is left out, so that no seal confirms
   * it.
   */
  private async unsealed(
    state: ChainState,
    through: bigint,
    connection: SqlConnection,
  ): Promise<Member[]> {
    const members: Member[] = [];
    for await (const { seq, row } of this.entries.within(
      state.sealed.gaps(),
      { through },
      connection,
    )) {
      const { digest, flaw } = inspect(row, this.keyring);
      const time = Date.parse(row.occurred_at);
      if (Number.isNaN(time) || (flaw && !(flaw === 'unsigned' && state.awaitsUnsigned(seq))))
        continue;
      members.push({
        seq,
        id: row.id,
        time,
        isSigned: !flaw,
        digest: digest.slice(0, MEMBER_DIGEST_LENGTH),
      });
      if (members.length === MEMBERS_PER_SEAL) break;
    }
    return members;
  }
}

function nextSealFor(members: Member[]): NextSeal {
  const times = members.map(({ time }) => time);
  const positions = SeqRangeSet.of(members.map(({ seq }) => seq)).toString();
  return {
    statement: {
      kind: 'entries',
      positions,
      oldest: Math.min(...times),
      newest: Math.max(...times),
    },
    members,
  };
}
