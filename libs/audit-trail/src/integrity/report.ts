/** Something that does not verify. */
export interface IntegrityProblem {
  kind:
    | 'edited'
    | 'forged'
    | 'copied'
    | 'deleted'
    | 'reordered'
    | 'signature_stripped'
    | 'unknown_key'
    | 'seal_altered'
    | 'seal_missing'
    | 'head_mismatch';
  entryId?: string;
  detail: string;
}

export interface IntegrityReport {
  ok: boolean;
  /** How many entries were read. */
  checked: number;
  /** How many of the checked entries are not sealed yet. Their deletion would go unnoticed. */
  unsealed: number;
  /** How many of the checked entries are from before signing was switched on. */
  unsigned: number;
  /** The number and hash of the latest seal. Store it elsewhere, to pass as `expectedHead` later. */
  head: string | null;
  /** The first 1,000 problems. */
  problems: IntegrityProblem[];
}

export const MAX_PROBLEMS = 1000;

export const HEAD_FORM = /^\d{1,15}:[\w-]{43}$/;
