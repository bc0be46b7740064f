import { QueryFailedError } from 'typeorm';
import type { Transact } from '../transactions/sessions.js';
import type { InTransaction } from '../transactions/session.js';
import type { Clock } from '../context/clock.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { SealHeader, SealStore } from '../store/seal-store.js';
import { SeqRangeSet } from '../store/seq-range-set.js';
import type { Keyring } from './keyring.js';
import {
  hashOf,
  sealAfter,
  statementOf,
  verdictOn,
  type Member,
  type Purge,
  type SealStatement,
} from './seal.js';

/** The state of the chain, accumulated from its validly signed seals. */
export class ChainState {
  head?: SealHeader;
  /** Some seal is signed, so signing has been switched on. */
  isSigned = false;
  unsignedThrough = 0n;
  /** In the state that `extend()` passes, the sealer adds the positions that stay unused. */
  readonly sealed = new SeqRangeSet();

  /**
   * Whether an unsigned entry is from before signing began, and is still waiting for its first
   * seal.
   */
  awaitsUnsigned(seq: bigint): boolean {
    return seq > this.sealed.highest && seq <= this.unsignedThrough;
  }

  add(seal: SealHeader, keyring: Keyring | undefined): void {
    this.head = seal;
    const verdict = verdictOn(seal, keyring);
    this.isSigned ||= verdict !== 'unsigned';
    const statement = verdict === 'valid' ? statementOf(seal) : undefined;
    if (statement?.kind === 'start') this.unsignedThrough = BigInt(statement.unsignedThrough);
    if (statement?.kind === 'entries') this.sealed.addAll(statement.positions);
  }
}

/** The next seal, as the caller of `extend` wants it. */
export interface NextSeal {
  statement: SealStatement;
  members?: Member[];
  /** Extends the chain even if its latest seal was signed with an unknown key. */
  isForced?: boolean;
}

const MAX_ATTEMPTS = 100;

/**
 * The chain of seals. If processes insert the same number at once, the primary key lets only one
 * succeed.
 */
export class SealChain {
  private cached = new ChainState();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    readonly keyring: Keyring | undefined,
    private readonly seals: SealStore,
    private readonly clock: Clock,
    private readonly transact: Transact,
  ) {}

  /** Reads the whole chain. */
  async read(connection?: SqlConnection): Promise<ChainState> {
    return this.catchUp(new ChainState(), connection);
  }

  /** Adds the seal that `plan` asks for, if any. If another process was first, `plan` runs again. */
  extend(
    plan: (state: ChainState, current: InTransaction) => Promise<NextSeal | undefined>,
  ): Promise<boolean> {
    const extended = this.queue.then(async () => {
      for (let attempt = 1; ; attempt++) {
        let number: number | undefined;
        try {
          return await this.transact(async (current) => {
            const state = await this.current(current.connection);
            const next = await plan(state, current);
            if (!next) return false;
            if (!next.isForced) this.assertExtensible(state);
            const { statement, members = [] } = next;
            const seal = sealAfter(state.head, statement, members, this.clock.now(), this.keyring);
            number = seal.number;
            await this.seals.insert(current.connection, seal);
            return true;
          });
        } catch (error) {
          const lostRace =
            error instanceof QueryFailedError &&
            number !== undefined &&
            (await this.seals.get(number));
          if (!lostRace || attempt === MAX_ATTEMPTS) throw error;
        }
      }
    });
    this.queue = extended.catch(() => undefined);
    return extended;
  }

  /**
   * The purges, oldest first. Those from before signing began have no signature, so `isVouched` is
   * false.
   */
  async purges(
    connection?: SqlConnection,
  ): Promise<(Purge & { number: number; isVouched: boolean })[]> {
    return (await this.seals.purges(connection)).flatMap((seal) => {
      const statement = statementOf(seal);
      const isVouched = verdictOn(seal, this.keyring) === 'valid';
      return statement?.kind === 'purge' ? [{ ...statement, number: seal.number, isVouched }] : [];
    });
  }

  /** The time before which entries may have been purged. */
  async purgedBefore(connection?: SqlConnection): Promise<Date | null> {
    const latest = (await this.purges(connection)).at(-1);
    return latest ? new Date(latest.horizon) : null;
  }

  /** Continues from the cached state, unless its latest seal has since been rolled back or replaced. */
  private async current(connection: SqlConnection): Promise<ChainState> {
    const { head } = this.cached;
    const stored = head && (await this.seals.get(head.number, connection));
    if (head && (!stored || hashOf(stored) !== hashOf(head))) this.cached = new ChainState();
    return this.catchUp(this.cached, connection);
  }

  private async catchUp(state: ChainState, connection?: SqlConnection): Promise<ChainState> {
    for await (const seal of this.seals.headers(state.head?.number, connection))
      state.add(seal, this.keyring);
    return state;
  }

  private assertExtensible({ head }: ChainState): void {
    if (!head || verdictOn(head, this.keyring) !== 'unknown_key') return;
    throw new AuditTrailError(
      `The latest seal was signed with the key ${JSON.stringify(head.key_id)}, which is not among ` +
        'the "keys" of the option "integrity". Add it there. If there is no such key, the seal ' +
        'has been tampered with.',
    );
  }
}
