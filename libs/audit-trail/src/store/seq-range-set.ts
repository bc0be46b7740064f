import type { SeqGap } from './seq-gaps.js';

/** Higher than any `seq`. */
const END = 2n ** 63n - 1n;

/** Version 0.2 cannot read a step, so only a server that counts in steps should produce one. */
const MIN_STEPPED_TEXT = 32n;

/** The values from `first` to `last`, `step` apart. */
interface Run {
  first: bigint;
  last: bigint;
  step: bigint;
}

/**
 * A set of `seq` values, as sorted runs. It stays small, since most values are consecutive, or are
 * `auto_increment_increment` apart. Neighbouring values always share a run with a step of 1.
 */
export class SeqRangeSet {
  private readonly runs: Run[] = [];

  static of(positions: bigint[]): SeqRangeSet {
    const set = new SeqRangeSet();
    positions.forEach((seq) => set.add(seq, seq));
    return set;
  }

  get highest(): bigint {
    return this.runs.at(-1)?.last ?? 0n;
  }

  /** Adds the values in a text from `toString()` or `toRanges()`. */
  addAll(text: string): this {
    for (const part of text.split(',').filter(Boolean)) {
      const [first = 0n, last = first, step = 1n] = part.split(/\.\.|\//).map(BigInt);
      const run = { first, last, step };
      if (step === 1n) this.add(first, last);
      else if (this.runs.length === 0 || first > this.highest + 1n) this.runs.push(run);
      else for (const seq of valuesOf(run)) this.add(seq, seq);
    }
    return this;
  }

  addSpans(gaps: SeqGap[]): void {
    for (const { after = -END, before = END, except } of gaps) {
      if (!except) this.add(after + 1n, before - 1n);
      else
        for (let at = after; at < before; at += except.step)
          this.add(at + 1n, at + except.step - 1n);
    }
  }

  has(seq: bigint): boolean {
    const run = this.runs[this.indexAt(seq)];
    return run !== undefined && run.first <= seq && (seq - run.first) % run.step === 0n;
  }

  /** Looks at each value of the other set, which is meant to be one seal's. */
  overlaps(other: SeqRangeSet): boolean {
    return other.runs.some((run) => valuesOf(run).some((seq) => this.has(seq)));
  }

  /** All that the set lacks, in order, from the open gap before its first value to that after its last. */
  gaps(): SeqGap[] {
    const gaps: SeqGap[] = [];
    let after: bigint | undefined;
    for (const { first, last, step } of this.runs) {
      gaps.push({ after, before: first });
      if (step > 1n) gaps.push({ after: first, before: last, except: { from: first, step } });
      after = last;
    }
    return [...gaps, { after }];
  }

  /** Such as `1..4,7,10..400/3`. */
  toString(): string {
    const isLong = ({ first, last, step }: Run) =>
      step > 1n && last - first >= MIN_STEPPED_TEXT * step;
    return this.runs
      .map((run) => (isLong(run) ? `${run.first}..${run.last}/${run.step}` : rangesOf(run)))
      .join(',');
  }

  /** The text without steps, which is the format of a seal. */
  toRanges(): string {
    return this.runs.map(rangesOf).join(',');
  }

  add(first: bigint, last: bigint): this {
    const start = this.indexAt(first - 1n);
    let end = start;
    while ((this.runs[end]?.first ?? END + 2n) <= last + 1n) end++;
    const [left, right] = end > start ? [this.runs[start], this.runs[end - 1]] : [];

    // The new run takes over the values next to it, and the others stay in their runs.
    const [low, high] = [first - 1n, last + 1n];
    if (left && this.has(low)) first = left.step === 1n ? left.first : low;
    if (right && this.has(high)) last = right.step === 1n ? right.last : high;
    const from = Math.max(start - 1, 0);
    const parts = [
      ...this.runs.slice(from, start),
      left && partBefore(left, first),
      { first, last, step: 1n },
      right && partAfter(right, last),
      this.runs[end],
    ];
    this.runs.splice(from, end + 1 - from, ...joined(parts.filter((run) => run !== undefined)));
    return this;
  }

  /** The index of the first run that ends at or after this `seq`. */
  private indexAt(seq: bigint): number {
    let [low, high] = [0, this.runs.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.runs[middle]?.last ?? seq) < seq) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function runOf(first: bigint, last: bigint, step: bigint): Run {
  return { first, last, step: first === last ? 1n : step };
}

function partBefore({ first, step }: Run, seq: bigint): Run | undefined {
  return first < seq ? runOf(first, seq - 1n - ((seq - 1n - first) % step), step) : undefined;
}

function partAfter({ last, step }: Run, seq: bigint): Run | undefined {
  return last > seq ? runOf(seq + 1n + ((last - seq - 1n) % step), last, step) : undefined;
}

/** Joins each run to the one before it, if their values are evenly spaced. */
function joined(runs: Run[]): Run[] {
  const result: Run[] = [];
  for (const run of runs) {
    const previous = result.at(-1);
    const step = previous ? run.first - previous.last : 0n;
    const fits = (each: Run) => each.first === each.last || each.step === step;
    if (previous && fits(previous) && fits(run)) {
      result[result.length - 1] = { first: previous.first, last: run.last, step };
    } else result.push(run);
  }
  return result;
}

function valuesOf({ first, last, step }: Run): bigint[] {
  const length = Number((last - first) / step) + 1;
  return Array.from({ length }, (_, at) => first + BigInt(at) * step);
}

function rangesOf(run: Run): string {
  return run.step === 1n && run.first < run.last
    ? `${run.first}..${run.last}`
    : valuesOf(run).join(',');
}
