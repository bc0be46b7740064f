import canonicalize from 'canonicalize';

/** A value that survives `JSON.stringify` and `JSON.parse` unchanged. */
export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** RFC 8785 text, equal for equal values. The cast corrects the package's CommonJS typings. */
export const canonicalJson = canonicalize as unknown as (value: Json) => string;

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g;
const LONG_NUMBER = /[\d.]{16}|\d[eE][+-]?\d{3}/;

/** Parses JSON, keeping as a string each number that a double would round. */
export function parseExactJson(text: string): Json {
  return LONG_NUMBER.test(text) ? parseQuoting(text, isRounded) : (JSON.parse(text) as Json);
}

/** Parses JSON, keeping every number as it was written. */
export function parseJsonWithTextNumbers(text: string): Json {
  return parseQuoting(text, () => true);
}

function parseQuoting(text: string, mustQuote: (number: string) => boolean): Json {
  const quoted = text.replace(STRING_OR_NUMBER, (token) =>
    !token.startsWith('"') && mustQuote(token) ? `"${token}"` : token,
  );
  return JSON.parse(quoted) as Json;
}

function isRounded(number: string): boolean {
  return significantDigits(number) !== significantDigits(String(Number(number)));
}

function significantDigits(number: string): string {
  return number.replace(/[eE].*|[-.]/g, '').replace(/^0+|0+$/g, '');
}

/** The object in a text that may be damaged. Anything else gives an empty one. */
export function objectIn(text: string): Record<string, Json> {
  try {
    return Object(JSON.parse(text)) as Record<string, Json>;
  } catch {
    return {};
  }
}
