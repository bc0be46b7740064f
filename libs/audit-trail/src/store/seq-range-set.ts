import type { SeqGap } from './seq-gaps.js';

/** Higher than any `seq`. */
const END = 2n ** 63n - 1n;

/** A set of `seq` values, as sorted ranges. It stays small, since most values are consecutive. */
export class SeqRangeSet {
  private readonly ranges: [first: bigint, last: bigint][] = [];

  static of(positions: bigint[]): SeqRangeSet {
    const set = new SeqRangeSet();
    positions.forEach((seq) => set.add(seq, seq));
    return set;
  }

  get highest(): bigint {
    return this.ranges.at(-1)?.[1] ?? 0n;
  }

  /** Adds the ranges in a text from `toString()`. */
  addAll(text: string): this {
    for (const range of text.split(',').filter(Boolean)) {
      const [first = '', last = first] = range.split('..');
      this.add(BigInt(first), BigInt(last));
    }
    return this;
  }

  addSpans(gaps: SeqGap[]): void {
    for (const { after = -END, before = END } of gaps) this.add(after + 1n, before - 1n);
  }

  has(seq: bigint): boolean {
    const range = this.ranges[this.indexAt(seq)];
    return range !== undefined && range[0] <= seq;
  }

  overlaps(other: SeqRangeSet): boolean {
    return other.ranges.some(
      ([first, last]) => (this.ranges[this.indexAt(first)]?.[0] ?? last + 1n) <= last,
    );
  }

  /** The gaps between the ranges, and the open ones before the first and after the last. */
  gaps(): SeqGap[] {
    const gaps: SeqGap[] = [];
    let after: bigint | undefined;
    for (const [first, last] of this.ranges) {
      gaps.push({ after, before: first });
      after = last;
    }
    return [...gaps, { after }];
  }

  toString(): string {
    return this.ranges
      .map(([first, last]) => (first === last ? first : `${first}..${last}`))
      .join(',');
  }

  add(first: bigint, last: bigint): this {
    const start = this.indexAt(first - 1n);
    let end = start;
    for (let range = this.ranges[end]; range && range[0] <= last + 1n; range = this.ranges[++end]) {
      if (range[0] < first) first = range[0];
      if (range[1] > last) last = range[1];
    }
    this.ranges.splice(start, end - start, [first, last]);
    return this;
  }

  /** The index of the first range that ends at or after this `seq`. */
  private indexAt(seq: bigint): number {
    let [low, high] = [0, this.ranges.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.ranges[middle]?.[1] ?? seq) < seq) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
