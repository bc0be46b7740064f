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
  /** Of those, how many no seal has yet. Their deletion would go unnoticed. */
  unsealed: number;
  /** Of those, how many are from before signing was switched on. */
  unsigned: number;
  /** Stands for the whole chain of seals. Keep it elsewhere, as a later `expectedHead`. */
  head: string | null;
  /** The first 1,000. */
  problems: IntegrityProblem[];
}

export const MAX_PROBLEMS = 1000;

export const HEAD_FORM = /^\d{1,15}:[\w-]{43}$/;
