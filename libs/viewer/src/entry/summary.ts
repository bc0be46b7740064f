import { isOfWholeRow } from '../diff/changes.js';
import { fieldName, idText, labelOf, labelsOfField, type RowLabels } from '../names/labels.js';
import type { AuditAction, Entry, FieldChange, Json } from '../server/types.js';
import { shortened } from '../ui/text.js';

const MAX_LENGTH = 300;
const MAX_VALUES = 6;
const MAX_NAME_LENGTH = 40;

/** Keys, stamps, masks and erased values, which do not help to recognize a row. */
const BOOKKEEPING =
  /^(\d*|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|\d{4}-\d\d-\d\dT[\d:.]+Z|\*+|\[erased\])$/i;

/**
 * One line for a list: what changed, or what a created or deleted row is known by. What a search
 * has matched comes first, as the line's end may be cut off.
 */
export function summaryOf(entry: Entry, searched?: RegExp): string {
  const parts = isOfWholeRow(entry.action) ? rowParts(entry) : changeParts(entry);
  const matches = parts.filter((part) => searched?.test(part));
  const line = [...new Set([...matches, ...parts])].slice(0, MAX_VALUES).join('\n');
  return shortened(line, MAX_LENGTH).replaceAll('\n', ' · ');
}

/** The description's lines, with names for ids in those of relations. */
function changeParts(entry: Entry): string[] {
  const relations = relationLines(entry);
  return entry.description
    .split('\n')
    .map((line) => relations.get(line.split(': ', 1)[0] ?? '') ?? line);
}

/** The row's relations, and those of its texts that the title does not show already in the label. */
function rowParts(entry: Entry): string[] {
  const relations = relationLines(entry);
  const texts = Object.entries(entry.changes)
    .filter(([field]) => !relations.has(field))
    .map(([, change]) => ('added' in change ? null : sideOf(entry.action, change)))
    .filter((value) => typeof value === 'string')
    .filter((text) => !entry.entityLabel?.includes(text) && !BOOKKEEPING.test(text));
  return [...relations.values(), ...texts];
}

/** "host: Zoë → Bo", for each field that has labels. */
function relationLines({ action, changes, labels }: Entry): Map<string, string> {
  const lines = new Map<string, string>();
  for (const [field, change] of Object.entries(changes)) {
    const rows = labelsOfField(labels, field);
    if (rows) lines.set(field, `${fieldName(labels, field)}: ${inNames(action, change, rows)}`);
  }
  return lines;
}

function inNames(action: AuditAction, change: FieldChange, rows: RowLabels): string {
  const name = (id: Json) =>
    id === null ? 'none' : shortened(labelOf(rows, id) ?? idText(id), MAX_NAME_LENGTH);
  const isWhole = isOfWholeRow(action);
  if ('old' in change) {
    return isWhole ? name(sideOf(action, change)) : `${name(change.old)} → ${name(change.new)}`;
  }
  return (['added', 'removed'] as const)
    .filter((side) => change[side].length > 0)
    .map((side) => `${isWhole ? '' : `${side} `}${change[side].map(name).join(', ')}`)
    .join('; ');
}

function sideOf(action: AuditAction, change: { old: Json; new: Json }): Json {
  return action === 'create' ? change.new : change.old;
}
