import type { SealRow } from '../store/seal-store.js';
import { digestOf } from '../store/digest.js';
import { holdsBytes } from './entry-signature.js';
import type { Keyring, Verdict } from './keyring.js';

/** What a seal says. Times are milliseconds since 1970; positions are decimal text. */
export type SealStatement =
  /** Signing was switched on. */
  | {
      kind: 'start';
      /** The last entry from before that. */
      unsignedThrough: string;
      /** There were signed entries already, so an earlier chain has gone. */
      isRestart: boolean;
    }
  /** These entries exist. Their list is the seal's `members`. */
  | { kind: 'entries'; positions: string; oldest: number; newest: number }
  /** The entries of earlier seals that are older than `before` may be gone. */
  | {
      kind: 'purge';
      before: number;
      /** So may the seals below this number. */
      firstKept: number;
      /** Up to when this purge, or any earlier one, has thinned the log. */
      horizon: number;
      isForced: boolean;
    };

export type Purge = Extract<SealStatement, { kind: 'purge' }>;

/** An entry as its seal knows it. */
export interface Member {
  seq: bigint;
  id: string;
  time: number;
  isSigned: boolean;
  digest: string;
}

/** Half of SHA-256 is ample against finding a second entry for a given digest. */
export const MEMBER_DIGEST_LENGTH = 22;

type Summary = SealStatement & { at: string; members: string };

export function sealAfter(
  head: Omit<SealRow, 'members'> | undefined,
  statement: SealStatement,
  members: Member[],
  now: Date,
  keyring: Keyring | undefined,
): SealRow {
  const list = JSON.stringify(
    members.map(({ seq, id, time, isSigned, digest }) => [
      String(seq),
      id,
      time,
      +isSigned,
      digest,
    ]),
  );
  const summary: Summary = { ...statement, at: now.toISOString(), members: digestOf(list) };
  const seal = {
    number: (head?.number ?? 0) + 1,
    kind: statement.kind,
    previous: head ? hashOf(head) : '',
    summary: JSON.stringify(summary),
    members: list,
    key_id: keyring?.activeKey ?? null,
  };
  return { ...seal, signature: keyring?.sign(messageOf(seal)) ?? null };
}

/** What the next seal holds of this one. It covers the members through the summary. */
export function hashOf(seal: Omit<SealRow, 'members'>): string {
  return digestOf(JSON.stringify([messageOf(seal), seal.signature]));
}

/** A short text that stands for a seal and for all before it. */
export function headOf(seal: Omit<SealRow, 'members'>): string {
  return `${seal.number}:${hashOf(seal)}`;
}

export function verdictOn(
  seal: Omit<SealRow, 'members'>,
  keyring: Keyring | undefined,
): Verdict | 'unsigned' {
  const { key_id: keyId, signature } = seal;
  if (keyId === null && signature === null) return 'unsigned';
  if (keyId === null || signature === null || holdsBytes(seal)) return 'invalid';
  return keyring?.check(keyId, messageOf(seal), signature) ?? 'unknown_key';
}

/** To be believed only as far as the seal's verdict allows. */
export function statementOf({ summary }: Pick<SealRow, 'summary'>): Summary | undefined {
  try {
    return (JSON.parse(summary) as Summary | null) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Nothing, if the list is not the one that the summary vouches for. */
export function membersOf(seal: SealRow): Member[] | undefined {
  if (statementOf(seal)?.members !== digestOf(seal.members)) return undefined;
  const list = JSON.parse(seal.members) as [string, string, number, number, string][];
  return list.map(([seq, id, time, isSigned, digest]) => ({
    seq: BigInt(seq),
    id,
    time,
    isSigned: isSigned === 1,
    digest,
  }));
}

function messageOf({
  number,
  kind,
  previous,
  summary,
  key_id,
}: Omit<SealRow, 'members' | 'signature'>): string {
  return JSON.stringify(['seal', number, kind, previous, summary, key_id]);
}
