import type { SeqGap } from './seq-gaps.js';

/** Beyond any position that a log reaches. */
const END = 2n ** 63n - 1n;

/** Positions in the log, as sorted runs. It stays small, since most positions follow each other. */
export class SeqRangeSet {
  private readonly runs: [first: bigint, last: bigint][] = [];

  static of(positions: bigint[]): SeqRangeSet {
    const coverage = new SeqRangeSet();
    positions.forEach((seq) => coverage.add(seq, seq));
    return coverage;
  }

  get highest(): bigint {
    return this.runs.at(-1)?.[1] ?? 0n;
  }

  /** Adds what `toString()` gave. */
  addAll(text: string): this {
    for (const run of text.split(',').filter(Boolean)) {
      const [first = '', last = first] = run.split('..');
      this.add(BigInt(first), BigInt(last));
    }
    return this;
  }

  addSpans(spans: SeqGap[]): void {
    for (const { after = -END, before = END } of spans) this.add(after + 1n, before - 1n);
  }

  has(seq: bigint): boolean {
    const run = this.runs[this.indexAt(seq)];
    return run !== undefined && run[0] <= seq;
  }

  overlaps(other: SeqRangeSet): boolean {
    return other.runs.some(
      ([first, last]) => (this.runs[this.indexAt(first)]?.[0] ?? last + 1n) <= last,
    );
  }

  /** All that is not covered, from below the first run to beyond the last. */
  gaps(): SeqGap[] {
    const gaps: SeqGap[] = [];
    let after: bigint | undefined;
    for (const [first, last] of this.runs) {
      gaps.push({ after, before: first });
      after = last;
    }
    return [...gaps, { after }];
  }

  toString(): string {
    return this.runs
      .map(([first, last]) => (first === last ? first : `${first}..${last}`))
      .join(',');
  }

  add(first: bigint, last: bigint): this {
    const start = this.indexAt(first - 1n);
    let end = start;
    for (let run = this.runs[end]; run && run[0] <= last + 1n; run = this.runs[++end]) {
      if (run[0] < first) first = run[0];
      if (run[1] > last) last = run[1];
    }
    this.runs.splice(start, end - start, [first, last]);
    return this;
  }

  /** The first run that ends at or after this position. */
  private indexAt(seq: bigint): number {
    let [low, high] = [0, this.runs.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.runs[middle]?.[1] ?? seq) < seq) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
