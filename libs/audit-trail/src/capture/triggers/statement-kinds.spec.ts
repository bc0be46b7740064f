import { describe, expect, it } from 'vitest';
import { changesRows, mayWrite, namesTable } from './statement-kinds.js';

describe('what the text of a statement tells', () => {
  it.each([
    ['SELECT "a"."id" FROM "a" WHERE ("a"."id" IN ($1)) AND (NOT(x))', false],
    ['/* traced */ (select count(1) from a)', false],
    ['SAVEPOINT a', false],
    ['SET LOCAL x = 1;', false],
    ['SELECT transfer (1, 2)', true],
    ['SELECT "count"(1)', true],
    ['SELECT 1; DELETE FROM a', true],
    ['BEGIN; DELETE FROM a', true],
    ['SET CONSTRAINTS ALL IMMEDIATE', true],
    ['COMMIT', true],
    ['EXECUTE prepared', true],
  ])('whether it may write: %s', (text, expected) => {
    expect(mayWrite(text)).toBe(expected);
  });

  it('whether changing rows is its purpose', () => {
    expect(['-- why\n  update a SET b = 1', 'CREATE TABLE updates ()'].map(changesRows)).toEqual([
      true,
      false,
    ]);
  });

  it('whether it names a table', () => {
    const names = (text, path) => namesTable(text, { path });
    expect(names('INSERT INTO shop."Order (old)" DEFAULT VALUES', 'shop.Order (old)')).toBe(true);
    expect(names('delete from TAG', 'tag')).toBe(true);
    expect(names('DELETE FROM stage', 'tag')).toBe(false);
  });
});
