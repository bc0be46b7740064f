import { jsonText } from '../diff/json.js';
import type { Json } from '../server/types.js';

/** The labels of one relation's rows, by id. */
export type RowLabels = Record<string, string>;

/** The labels of related rows, by the relation's name in `changes`. */
export type Labels = Record<string, RowLabels>;

/** Fields and ids are anybody's text, so `constructor` must not find what objects inherit. */
function own<T>(values: Record<string, T> | undefined, key: string): T | undefined {
  return values && Object.hasOwn(values, key) ? values[key] : undefined;
}

export function labelsOfField(labels: Labels | undefined, field: string): RowLabels | undefined {
  const rows = own(labels, field);
  return rows && Object.keys(rows).length > 0 ? rows : undefined;
}

/** An id as `entityId` has it: a single key as text, a composite one as canonical JSON. */
export function idText(id: Json): string {
  return typeof id === 'string' ? id : JSON.stringify(JSON.parse(jsonText(id)));
}

export function labelOf(rows: RowLabels | undefined, id: Json): string | undefined {
  return id === null ? undefined : own(rows, idText(id));
}

/** `hostId` is `host` where names stand for its ids. */
export function fieldName(labels: Labels | undefined, field: string): string {
  return labelsOfField(labels, field) ? field.replace(/(?<=.)(Id|ID|_id)$/, '') : field;
}

/** Where several sources have a label for the same row, the first one counts. */
export function mergedLabels(sources: (Labels | undefined)[]): Labels {
  const merged = new Map<string, RowLabels>();
  for (const [field, rows] of sources.flatMap((labels) => Object.entries(labels ?? {}))) {
    merged.set(field, { ...rows, ...merged.get(field) });
  }
  return Object.fromEntries(merged);
}
