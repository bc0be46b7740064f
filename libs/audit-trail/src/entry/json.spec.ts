import { describe, expect, it } from 'vitest';
import { canonicalJson, parseExactJson, type Json } from './json.js';

describe('canonicalJson', () => {
  it.each<[Json, string]>([
    [{ b: [1, { d: null, c: '' }, []], a: {} }, '{"a":{},"b":[1,{"c":"","d":null},[]]}'],
    [
      { 9: true, 10: false, '€': 1, '\r': 2, '😀': 3, '\ufb33': 4 },
      '{"\\r":2,"10":false,"9":true,"€":1,"😀":3,"\ufb33":4}',
    ],
    [[1e21, -0, 0.000001, 4.5, 'a"\n'], '[1e+21,0,0.000001,4.5,"a\\"\\n"]'],
    ['text', '"text"'],
  ])('writes %j as RFC 8785 has it', (value, text) => {
    expect(canonicalJson(value)).toBe(text);
  });

  it('writes a value of any depth', () => {
    const text = `${'[{"a":'.repeat(50_000)}1${'}]'.repeat(50_000)}`;
    expect(canonicalJson(parseExactJson(text)) === text).toBe(true);
  });
});

describe('parseExactJson', () => {
  it('quotes long numbers, but not those within a text', () => {
    expect(parseExactJson('["\\\\",12345678901234567891,"\\" 12345678901234567891",7]')).toEqual([
      '\\',
      '12345678901234567891',
      '" 12345678901234567891',
      7,
    ]);
  });
});
