import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { gapsAfter } from './seq-gaps.js';
import { SeqRangeSet } from './seq-range-set.js';

const stepping = (first, count, step) =>
  Array.from({ length: count }, (_, at) => BigInt(first + at * step));
const ALL = stepping(0, 330, 1);

const isIn = (gaps) => (seq) =>
  gaps.some(
    ({ after = -1n, before = 999n, except }) =>
      after < seq && seq < before && (!except || (seq - except.from) % except.step !== 0n),
  );

describe('SeqRangeSet', () => {
  it('holds what was added, in any order, and its gaps and its texts agree', () => {
    const small = (max) => fc.integer({ min: 1, max });
    const additions = fc.array(fc.tuple(small(100), small(45), small(5), fc.boolean()));
    const property = fc.property(additions, small(200), (runs, cursor) => {
      const [set, model] = [new SeqRangeSet(), new Set()];
      for (const [first, count, step, isBackwards] of runs) {
        const values = stepping(first, count, step);
        if (step === 1) set.add(values[0], values.at(-1));
        else (isBackwards ? values.reverse() : values).forEach((seq) => set.add(seq, seq));
        values.forEach((seq) => model.add(seq));
      }
      const [held, lacking] = [true, false].map((has) =>
        ALL.filter((seq) => model.has(seq) === has),
      );
      const valuesIn = (some) => ALL.filter((seq) => some.has(seq));
      const complement = new SeqRangeSet();
      complement.addSpans(set.gaps());

      expect(valuesIn(set)).toEqual(held);
      expect(valuesIn(new SeqRangeSet().addAll(set.toString()))).toEqual(held);
      expect(valuesIn(new SeqRangeSet().addAll(set.toRanges()))).toEqual(held);
      expect(valuesIn(complement)).toEqual(lacking);
      expect(ALL.filter(isIn(gapsAfter(set.gaps(), BigInt(cursor))))).toEqual(
        lacking.filter((seq) => seq > cursor),
      );
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('writes a step only for a long run, and never for a seal', () => {
    const set = SeqRangeSet.of([1n, 3n, 5n, 6n, ...stepping(10, 40, 3)]);
    expect(set.toString()).toBe('1,3,5..6,10..127/3');
    expect(set.toRanges()).toBe(`1,3,5..6,${stepping(10, 40, 3).join(',')}`);
  });
});
