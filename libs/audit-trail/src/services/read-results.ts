import type { ObjectLiteral } from 'typeorm';

/** Reaches the entities in `{ data: { items } }` and in `{ edges: [{ node }] }`. */
const MAX_DEPTH = 3;
/** Where pages and envelopes usually hold their content. */
const CONTENT_PROPERTIES = ['items', 'data', 'results', 'rows', 'nodes', 'edges', 'node'];

type Predicate = (value: object) => boolean;

/** The result itself, its items, or those of a page such as `{ items, total }`. */
export function entitiesIn(
  value: unknown,
  isEntity: Predicate,
  depth = MAX_DEPTH,
): ObjectLiteral[] {
  if (!isObject(value)) return [];
  if (isEntity(value)) return [value];
  return depth > 0
    ? Object.values(value).flatMap((inner) => entitiesIn(inner, isEntity, depth - 1))
    : [];
}

/** The DTOs in a result. Any object may have an `id`, so only the usual properties are searched. */
export function dtosIn(value: unknown, hasId: Predicate): unknown[] {
  if (value === null || value === undefined) return [];
  if (Array.isArray(value)) return itemsOf(value).flatMap((item) => dtosIn(item, hasId));
  if (!isObject(value) || hasId(value)) return [value];
  const content = CONTENT_PROPERTIES.find((name) => name in value);
  return content ? dtosIn(value[content], hasId) : [value];
}

/** Whether a result is an empty list or page, and not a DTO that happens to hold an empty list. */
export function isEmptyPage(value: unknown, depth = MAX_DEPTH): boolean {
  if (Array.isArray(value)) return itemsOf(value).length === 0;
  if (!isObject(value) || 'id' in value || depth === 0) return false;
  const values = Object.values(value);
  return (
    values.some((inner) => isEmptyPage(inner, depth - 1)) &&
    values.filter(Array.isArray).every((list) => list.length === 0)
  );
}

/** `findAndCount()` gives `[items, total]`. */
function itemsOf(list: unknown[]): unknown[] {
  const [items, total] = list;
  return Array.isArray(items) && typeof total === 'number' ? items : list;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !ArrayBuffer.isView(value);
}
