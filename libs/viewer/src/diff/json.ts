import type { Json } from '../server/types.js';

export function isNested(value: Json): value is Json[] | Record<string, Json> {
  return typeof value === 'object' && value !== null;
}

/** Formats JSON with one value a line. Keys are sorted, because their order is not a change. */
export function jsonText(value: Json): string {
  const sorted = (_key: string, inner: Json) =>
    isNested(inner) && !Array.isArray(inner)
      ? Object.fromEntries(Object.entries(inner).sort(([a], [b]) => (a < b ? -1 : 1)))
      : inner;
  return JSON.stringify(value, sorted, 2);
}

export function shortText(value: Json): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}
