import { raw, type Sql } from '../sql/sql.js';

/** The positions between two others. An end that is left out is open. */
export interface SeqGap {
  after?: bigint;
  before?: bigint;
}

const MAX_LISTED = 500;

/**
 * Conditions that together cover the spans, in order. Each is one range or a list of positions:
 * given ranges joined by OR, a database may read the whole log to find what lies between them.
 */
export function conditionsOf(spans: SeqGap[]): Sql[] {
  const parts: (SeqGap | bigint[])[] = [];
  for (const span of spans) {
    const positions = positionsIn(span);
    const last = parts.at(-1);
    if (positions && Array.isArray(last) && last.length + positions.length <= MAX_LISTED)
      last.push(...positions);
    else if (positions?.length !== 0) parts.push(positions ?? span);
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

/** Gives nothing for a span that is too wide to list. */
function positionsIn({ after, before }: SeqGap): bigint[] | undefined {
  if (after === undefined || before === undefined || before - after > MAX_LISTED) return undefined;
  return Array.from({ length: Number(before - after) - 1 }, (_, at) => after + BigInt(at + 1));
}
