import type { SqlConnection } from '../database/sql-connection.js';
import type { OnProgress } from '../entry/progress.js';
import type { EntryMaintenanceStore } from '../store/entry-maintenance-store.js';
import type { SealChain, ChainState, NextSeal } from './seal-chain.js';
import { SeqRangeSet } from '../store/seq-range-set.js';
import { closeGaps, type Watch } from '../store/gap-closing.js';
import { gapsAfter } from '../store/seq-gaps.js';
import type { Autocommit } from '../transactions/sessions.js';
import { inspect } from './entry-signature.js';
import type { Keyring } from './keyring.js';
import { MEMBER_DIGEST_LENGTH, type Member } from './seal.js';

const MEMBERS_PER_SEAL = 500;

/**
 * Seals the entries that no seal has yet. A seal lists its entries, and says nothing of the
 * positions between them: those may have been rolled back, or may commit later and be sealed then.
 */
export class Sealer {
  /** A state is replaced if the stored chain no longer leads to it, and its watch goes with it. */
  private readonly watches = new WeakMap<ChainState, Watch | undefined>();

  constructor(
    private readonly keyring: Keyring,
    private readonly chain: SealChain,
    private readonly entries: EntryMaintenanceStore,
    private readonly autocommit: Autocommit,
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
    let after: bigint | undefined;
    let latest: ChainState | undefined;
    for (let isFull = true; isFull && !signal?.aborted;) {
      let members: Member[] = [];
      await this.chain.extend(async (state, { connection }) => {
        latest = state;
        members = await this.unsealed(state, { after, through }, connection);
        return members.length > 0 ? nextSealFor(members) : undefined;
      });
      sealed += members.length;
      after = members.at(-1)?.seq;
      await onProgress?.({ stage: 'sealing', done: sealed });
      isFull = members.length === MEMBERS_PER_SEAL;
    }
    if (latest && !signal?.aborted) await this.closeGaps(latest, through);
    return sealed;
  }

  /** Stops polling the positions that no entry can take any more, until the next start. */
  private async closeGaps(state: ChainState, last: bigint): Promise<void> {
    const progress = { settled: state.sealed, watch: this.watches.get(state) };
    const watch = await this.autocommit((connection) =>
      closeGaps(this.entries, connection, progress, last),
    );
    this.watches.set(state, watch);
  }

  /**
   * The next entries to seal. An entry that fails its check is left out, so that no seal confirms
   * it.
   */
  private async unsealed(
    state: ChainState,
    { after, through }: { after?: bigint; through: bigint },
    connection: SqlConnection,
  ): Promise<Member[]> {
    const members: Member[] = [];
    const gaps = state.sealed.gaps();
    for await (const { seq, row } of this.entries.within(
      after === undefined ? gaps : gapsAfter(gaps, after),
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
  const positions = SeqRangeSet.of(members.map(({ seq }) => seq)).toRanges();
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
