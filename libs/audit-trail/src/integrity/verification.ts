import { printable } from '../errors/printable.js';
import type { ProgressOptions } from '../entry/progress.js';
import type { EntryMaintenanceStore, StoredRow } from '../store/entry-maintenance-store.js';
import type { SealRow, SealStore } from '../store/seal-store.js';
import { ChainState, type SealChain } from './seal-chain.js';
import { SeqRangeSet } from '../store/seq-range-set.js';
import { inspect, type Flaw } from './entry-signature.js';
import type { Keyring } from './keyring.js';
import { MAX_PROBLEMS, type IntegrityProblem, type IntegrityReport } from './report.js';
import { hashOf, headOf, membersOf, statementOf, verdictOn, type Member } from './seal.js';

export interface VerificationParts {
  keyring: Keyring;
  chain: SealChain;
  seals: SealStore;
  entries: EntryMaintenanceStore;
}

export interface VerificationScope extends ProgressOptions {
  expectedHead?: string;
  /** Checks the whole chain, but only the entries that are older than this. */
  before?: Date;
  signal?: AbortSignal;
}

const UNSEALED_PER_REPORT = 500;

/** One pass over the log: each seal with its entries, and then the entries that no seal has. */
export class Verification {
  private readonly state = new ChainState();
  private readonly counts = { checked: 0, unsealed: 0, unsigned: 0 };
  private readonly problems: IntegrityProblem[] = [];
  /** The forged entries' signatures, which may turn out to be those of other entries. */
  private readonly forged = new Map<IntegrityProblem, string>();
  private readonly before: number;
  /** The entries whose stored time is older than `before`, whatever time their seals have. */
  private readonly old = new SeqRangeSet();
  private hasSeenExpectedHead = false;

  constructor(
    private readonly parts: VerificationParts,
    private readonly scope: VerificationScope,
  ) {
    this.before = scope.before?.getTime() ?? Infinity;
  }

  async run(): Promise<IntegrityReport> {
    const { keyring, seals, entries } = this.parts;
    await this.findOld();
    for await (const seal of seals.all()) {
      this.scope.signal?.throwIfAborted();
      await this.checkChainOrder(seal);
      await this.checkSeal(seal);
      this.state.add(seal, keyring);
      await this.reportProgress();
    }
    if (!this.state.isSigned)
      this.report(
        'seal_missing',
        'There is no signed seal, not even the one that marks where signing began.',
      );
    await this.checkHead();

    for await (const stored of entries.within(this.state.sealed.gaps(), {
      before: this.scope.before,
    })) {
      this.counts.unsealed++;
      this.checkSignature(stored, this.state.awaitsUnsigned(stored.seq));
      if (this.counts.unsealed % UNSEALED_PER_REPORT === 0) await this.reportProgress();
    }
    if (!this.scope.before) await this.findCopies();

    const { problems, counts, state } = this;
    return {
      ok: problems.length === 0,
      ...counts,
      head: state.head ? headOf(state.head) : null,
      problems,
    };
  }

  private async reportProgress(): Promise<void> {
    await this.scope.onProgress?.({ stage: 'verifying', done: this.counts.checked });
  }

  private async findOld(): Promise<void> {
    const { before, signal } = this.scope;
    if (!before) return;
    const through = await this.parts.entries.lastPosition({ before });
    for (let after: bigint | undefined; ;) {
      signal?.throwIfAborted();
      const positions = await this.parts.entries.positions(after, { before, through });
      if (positions.length === 0) return;
      positions.forEach((seq) => this.old.add(seq, seq));
      after = positions.at(-1);
    }
  }

  private async checkChainOrder(seal: SealRow): Promise<void> {
    const { head } = this.state;
    const expected = (head?.number ?? 0) + 1;
    this.hasSeenExpectedHead ||= headOf(seal) === this.scope.expectedHead;

    if (seal.number !== expected) {
      // An unsigned purge seal may start the chain. It is protected by its hash in the next seal.
      const isOwnStart =
        !head && seal.kind === 'purge' && verdictOn(seal, this.parts.keyring) === 'unsigned';
      // A purge deletes the oldest seals first, so it never leaves a seal in front of a gap.
      const isAtFront = !head || !(await this.parts.seals.get(head.number));
      if (
        isOwnStart ||
        (isAtFront && seal.number > expected && (await this.wasPurged(seal.number - 1)))
      )
        return;
      this.report(
        'seal_missing',
        `Seal ${seal.number} follows ${head ? `seal ${head.number}` : 'no other'}.`,
      );
    } else if (seal.previous !== (head ? hashOf(head) : '')) {
      this.report(
        'seal_altered',
        `Seal ${seal.number} was not made after the seal that now stands before it.`,
      );
    }
  }

  private async checkSeal(seal: SealRow): Promise<void> {
    const verdict = verdictOn(seal, this.parts.keyring);
    const name = `Seal ${seal.number}`;
    if (verdict === 'unknown_key')
      return this.report(
        verdict,
        `${name} was signed with the key "${seal.key_id}", which is not configured.`,
      );
    if (verdict === 'invalid')
      return this.report('seal_altered', `${name} does not match its signature.`);
    if (verdict === 'unsigned') {
      const isEarlyPurge = !this.state.isSigned && seal.kind === 'purge' && seal.members === '[]';
      return isEarlyPurge ? undefined : this.report('seal_altered', `${name} has no signature.`);
    }

    const [statement, members] = [statementOf(seal), membersOf(seal)];
    if (!members) return this.report('seal_altered', `${name} does not match its list of entries.`);
    if (statement?.kind === 'start' && statement.isRestart) {
      this.report(
        'seal_missing',
        `${name} began a new chain on ${statement.at}, as the earlier one had gone.`,
      );
    }
    if (statement?.kind !== 'entries') return;
    const holdsOld =
      statement.oldest < this.before ||
      this.old.overlaps(new SeqRangeSet().addAll(statement.positions));
    if (holdsOld) await this.checkMembers(seal, members);
  }

  private async checkMembers({ number }: SealRow, members: Member[]): Promise<void> {
    const { entries, chain } = this.parts;
    const found = await entries.at(members.map(({ seq }) => seq));
    const absent: Member[] = [];
    for (const member of members) {
      const stored = found.get(member.seq);
      if (member.time >= this.before && !this.old.has(member.seq)) continue;
      if (stored?.row.id === member.id) {
        this.checkMember(member, stored);
      } else {
        absent.push(member);
        if (stored) this.checkMisplaced(number, stored);
      }
    }
    if (absent.length === 0) return;

    // The purges are read after the entries: a running purge commits its seal before it deletes.
    const purges = (await chain.purges()).filter(
      (purge) => purge.isVouched && purge.number > number,
    );
    const moved = await entries.existing(absent.map(({ id }) => id));
    for (const { id, seq, time } of absent) {
      if (moved.has(id)) {
        this.report(
          'reordered',
          `The entry was sealed at position ${seq}, and is now elsewhere.`,
          id,
        );
      } else if (!purges.some(({ before }) => time < before)) {
        this.report(
          'deleted',
          `The entry of ${new Date(time).toISOString()}, in seal ${number}, is gone.`,
          id,
        );
      }
    }
  }

  private checkMember(member: Member, { row }: StoredRow): void {
    const { digest, flaw } = inspect(row, this.parts.keyring);
    this.counts.checked++;
    const isAsSealed = digest.startsWith(member.digest);
    if (isAsSealed && flaw === (member.isSigned ? undefined : 'unsigned')) {
      if (!member.isSigned) this.counts.unsigned++;
    } else if (flaw === 'unsigned' && member.isSigned) {
      this.report('signature_stripped', 'The entry was signed when it was sealed.', row.id);
    } else if (flaw === 'unknown_key' && isAsSealed) {
      this.report(flaw, UNKNOWN_KEY, row.id);
    } else {
      this.report(
        'edited',
        flaw === 'false_erasure' ? DETAILS[flaw][1] : 'The entry is not as it was sealed.',
        row.id,
      );
    }
  }

  /** Reports an entry that has the `seq` of another, sealed one. */
  private checkMisplaced(seal: number, stored: StoredRow): void {
    if (this.checkSignature(stored, true)) {
      this.report(
        'reordered',
        `The entry stands at position ${stored.seq}, which seal ${seal} gave to another.`,
        stored.row.id,
      );
    }
  }

  /** Checks an entry by its signature alone, and returns whether it passed. */
  private checkSignature({ row }: StoredRow, mayBeUnsigned: boolean): boolean {
    const { flaw } = inspect(row, this.parts.keyring);
    this.counts.checked++;
    if (flaw === 'unsigned' && mayBeUnsigned) this.counts.unsigned++;
    if (!flaw || (flaw === 'unsigned' && mayBeUnsigned)) return true;

    this.report(...DETAILS[flaw], row.id);
    const problem = this.problems.at(-1);
    if (flaw === 'invalid' && problem?.kind === 'forged' && row.signature)
      this.forged.set(problem, row.signature);
    return false;
  }

  private async checkHead(): Promise<void> {
    const { expectedHead } = this.scope;
    if (expectedHead === undefined || this.hasSeenExpectedHead) return;
    const number = Number.parseInt(expectedHead);
    if (!(await this.parts.seals.get(number)) && (await this.wasPurged(number))) return;
    this.report(
      'head_mismatch',
      `The chain does not hold the expected seal ${number}. Its end was cut off or replaced.`,
    );
  }

  private async findCopies(): Promise<void> {
    const { entries } = this.parts;
    const shared = await entries.sharedSignatures([...this.forged.values()]);
    for (const [problem, signature] of this.forged) {
      if (shared.has(signature))
        Object.assign(problem, {
          kind: 'copied',
          detail: 'The entry bears the signature of another.',
        });
    }
    for (const id of await entries.sharedIds(MAX_PROBLEMS))
      this.report('copied', 'The entry is in the log more than once.', id);
  }

  private async wasPurged(number: number): Promise<boolean> {
    return (await this.parts.chain.purges()).some(
      ({ isVouched, firstKept }) => isVouched && number < firstKept,
    );
  }

  /** The texts may come from tampered rows, so control characters are escaped. */
  private report(kind: IntegrityProblem['kind'], detail: string, entryId?: string): void {
    if (this.problems.length === MAX_PROBLEMS) return;
    this.problems.push({
      kind,
      ...(entryId !== undefined && { entryId: printable(String(entryId)) }),
      detail: printable(detail),
    });
  }
}

const UNKNOWN_KEY = 'The entry was signed or erased with a key that is not configured.';

const DETAILS: Record<Flaw, [IntegrityProblem['kind'], string]> = {
  unsigned: [
    'signature_stripped',
    'The entry has no signature, and is not from before signing began.',
  ],
  invalid: [
    'forged',
    'The entry does not match its signature: it was forged, or edited before it was sealed.',
  ],
  unknown_key: ['unknown_key', UNKNOWN_KEY],
  false_erasure: ['edited', 'The entry was blanked or changed other than by an erasure.'],
};
