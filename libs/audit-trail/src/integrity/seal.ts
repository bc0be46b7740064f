import type { SealRow } from '../store/seal-store.js';
import { digestOf } from '../store/digest.js';
import { hasBlobCell } from './entry-signature.js';
import type { Keyring, Verdict } from './keyring.js';

/** The signed content of a seal. Times are milliseconds since 1970; `seq` values are decimal text. */
export type SealStatement =
  /** Signing was switched on. */
  | {
      kind: 'start';
      /** The `seq` of the last entry from before signing. */
      unsignedThrough: string;
      /** Signed entries existed already, so an earlier chain was deleted. */
      isRestart: boolean;
    }
  /** These entries exist. Their list is the seal's `members`. */
  | { kind: 'entries'; positions: string; oldest: number; newest: number }
  /** The entries of earlier seals that are older than `before` may be gone. */
  | {
      kind: 'purge';
      before: number;
      /** The seals below this number may be deleted too. */
      firstKept: number;
      /** The latest cut-off time of this purge and all earlier ones. */
      horizon: number;
      isForced: boolean;
    };

export type Purge = Extract<SealStatement, { kind: 'purge' }>;

/** What a seal stores about one entry. */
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

/** The hash that the next seal stores as `previous`. It covers the members through the summary. */
export function hashOf(seal: Omit<SealRow, 'members'>): string {
  return digestOf(JSON.stringify([messageOf(seal), seal.signature]));
}

/** A seal's number and hash, which identify the chain up to that seal. */
export function headOf(seal: Omit<SealRow, 'members'>): string {
  return `${seal.number}:${hashOf(seal)}`;
}

export function verdictOn(
  seal: Omit<SealRow, 'members'>,
  keyring: Keyring | undefined,
): Verdict | 'unsigned' {
  const { key_id: keyId, signature } = seal;
  if (keyId === null && signature === null) return 'unsigned';
  if (keyId === null || signature === null || hasBlobCell(seal)) return 'invalid';
  return keyring?.check(keyId, messageOf(seal), signature) ?? 'unknown_key';
}

/** Parses a seal's summary. This does not check its signature: see `verdictOn()`. */
export function statementOf({ summary }: Pick<SealRow, 'summary'>): Summary | undefined {
  try {
    return (JSON.parse(summary) as Summary | null) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Parses a seal's members. Undefined if they do not match the digest in its summary. */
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
