import { describe, expect, it } from 'vitest';
import { BOUND_INTEGER, withBoundIntegers } from './inlined-numbers.js';

const bound = (text, ...values) => {
  const query = withBoundIntegers({ text, values });
  return query && [query.text.replaceAll(BOUND_INTEGER, '#'), ...query.values];
};

describe('withBoundIntegers', () => {
  it('binds whole numbers in the order of the placeholders', () => {
    expect(bound('UPDATE "t" SET "a" = -5, "b" = ?, "c" = 7 WHERE "id" IN (3)', 'x')).toEqual([
      'UPDATE "t" SET "a" = #, "b" = ?, "c" = # WHERE "id" IN (#)',
      ...[-5, 'x', 7, 3],
    ]);
  });

  it('leaves fractions, long numbers, expressions, names and texts as they are', () => {
    const text = `INSERT INTO "order"("(1)") VALUES (1.5, 1e+21, 9007199254740993, 1 + 2, '(3, ?)')`;
    expect(bound(text)).toEqual([text]);
  });

  it('does not touch a list that is longer than SQLite takes in placeholders', () => {
    expect(bound(`UPDATE "t" SET "a" = 1 WHERE "b" IN (${'1, '.repeat(33_000)}1)`)).toBeUndefined();
  });

  it.each([
    'UPDATE "t" SET "a" = CAST("b" AS decimal(10, 2))',
    'INSERT INTO "t" VALUES (1) ON CONFLICT ("a") WHERE "b" = 1 DO NOTHING',
    'UPDATE "t" SET "a" = (SELECT "b" FROM "u" ORDER BY 1, 2)',
    'UPDATE "t" SET "a" = ?',
  ])('does not touch %s', (text) => {
    expect(bound(text)).toBeUndefined();
  });
});
