import { raw, type Sql } from '../sql/sql.js';

/** The `seq` values between two bounds, both excluded. A missing bound is open. */
export interface SeqGap {
  after?: bigint;
  before?: bigint;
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

export function rangeOf({ after, before }: SeqGap): Sql {
  const ends = [
    after === undefined ? '' : `seq > ${after}`,
    before === undefined ? '' : `seq < ${before}`,
  ];
  return raw(ends.filter(Boolean).join(' AND ') || '1 = 1');
}

/** Undefined for a gap that is too wide to list. */
function positionsIn({ after, before }: SeqGap): bigint[] | undefined {
  if (after === undefined || before === undefined || before - after > MAX_LISTED) return undefined;
  return Array.from({ length: Number(before - after) - 1 }, (_, at) => after + BigInt(at + 1));
}
