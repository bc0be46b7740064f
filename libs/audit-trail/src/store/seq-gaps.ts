import { raw, type Sql } from '../sql/sql.js';

/** The `seq` values between two bounds, both excluded. A missing bound is open. */
export interface SeqGap {
  after?: bigint;
  before?: bigint;
  /** Leaves out the values that are a multiple of `step` away from `from`. */
  except?: { from: bigint; step: bigint };
}

const MAX_LISTED = 500;

/**
 * Conditions that together cover the gaps, in order. Each is one range or a list of positions:
 * given ranges joined by OR, a database may read the whole log to find what lies between them.
 */
export function conditionsOf(gaps: SeqGap[]): Sql[] {
  const parts: (SeqGap | bigint[])[] = [];
  for (const gap of gaps) {
    const positions = positionsIn(gap);
    const last = parts.at(-1);
    if (positions && Array.isArray(last) && last.length + positions.length <= MAX_LISTED)
      last.push(...positions);
    else if (positions?.length !== 0) parts.push(positions ?? gap);
  }
  return parts.map((part) =>
    Array.isArray(part) ? raw(`seq IN (${part.join(', ')})`) : rangeOf(part),
  );
}

/** The parts of the gaps that lie after a `seq`. */
export function gapsAfter(gaps: SeqGap[], seq: bigint): SeqGap[] {
  return gaps
    .filter(({ before }) => before === undefined || before > seq + 1n)
    .map((gap) => (gap.after !== undefined && gap.after > seq ? gap : { ...gap, after: seq }));
}

export function rangeOf({ after, before, except }: SeqGap): Sql {
  const ends = [
    after === undefined ? '' : `seq > ${after}`,
    before === undefined ? '' : `seq < ${before}`,
    except ? `(seq - ${except.from}) % ${except.step} <> 0` : '',
  ];
  return raw(ends.filter(Boolean).join(' AND ') || '1 = 1');
}

/** Undefined for a gap that is too wide to list. */
function positionsIn({ after, before, except }: SeqGap): bigint[] | undefined {
  if (after === undefined || before === undefined || before - after > MAX_LISTED) return undefined;
  const all = Array.from({ length: Number(before - after) - 1 }, (_, at) => after + BigInt(at + 1));
  return except ? all.filter((seq) => (seq - except.from) % except.step !== 0n) : all;
}
