import type { AuditEntry, FieldChange } from '../../entry/audit-entry.js';
import { canonicalJson, type Json } from '../../entry/json.js';
import { printable } from '../../errors/printable.js';
import type { Paint } from '../terminal/palette.js';
import { formatNumber } from './format.js';
import { labelOf, labelsOf, type Labels } from './summary.js';

type DiffSide = '-' | '+';
type Line = [side: DiffSide, text: string];

/** How many characters of a long value are shown on each side of the change. */
const CONTEXT_LENGTH = 30;
const MAX_LENGTH = 1000;
/**
 * Field names that can be aligned: short, and of single-width characters. Others get their own
 * line.
 */
const ALIGNABLE_NAME = /^[ -~\u00a1-\u02ff\u0370-\u052f]{1,24}$/;

/** The changed fields as lines of a diff, with `-` for what was and `+` for what is. */
export function formatDiff(
  entry: Pick<AuditEntry, 'action' | 'changes' | 'labels'>,
  paint: Paint,
): string[] {
  const { action, changes } = entry;
  const fields = Object.entries(changes).flatMap(([field, change]) => {
    const labels = labelsOf(entry, field);
    if (labels) return { name: printable(field), lines: namedLinesOf(action, change, labels) };
    return leavesOf(field, change).map(([name, leaf]) => ({
      name: printable(name),
      lines: linesOf(action, leaf, paint),
    }));
  });
  const width = fields.reduce(
    (widest, { name }) => (ALIGNABLE_NAME.test(name) ? Math.max(widest, name.length) : widest),
    0,
  );
  return fields.flatMap(({ name, lines }) => {
    const isBeside = ALIGNABLE_NAME.test(name);
    const shown = lines.map(([side, text], at) => {
      const label = (isBeside && at === 0 ? name : '').padEnd(width);
      return `  ${label}  ${paint(side === '-' ? 'red' : 'green', `${side} ${text}`)}`;
    });
    return isBeside ? shown : [`  ${name}`, ...shown];
  });
}

/** As JSON, so that `null` and `"null"` differ, and spaces show. */
export function formatValue(value: Json): string {
  return truncate(JSON.stringify(value));
}

type Leaf = FieldChange | { old?: Json; new?: Json };

/** Splits a change between two objects into changes of the keys that differ. */
function leavesOf(path: string, change: Leaf): [string, Leaf][] {
  if ('added' in change || !isObject(change.old) || !isObject(change.new)) return [[path, change]];
  const [before, after] = [
    new Map(Object.entries(change.old)),
    new Map(Object.entries(change.new)),
  ];
  const leaves = [...new Set([...before.keys(), ...after.keys()])]
    .filter(
      (key) =>
        before.has(key) !== after.has(key) ||
        canonicalJson(before.get(key) ?? null) !== canonicalJson(after.get(key) ?? null),
    )
    .flatMap((key) => leavesOf(`${path}.${key}`, { old: before.get(key), new: after.get(key) }));
  // If no key differs, a masked secret in the object has changed.
  return leaves.length > 0 ? leaves : [[path, change]];
}

/** A relation's rows by name and id: “Zoë” (3). */
function namedLinesOf(action: AuditEntry['action'], change: FieldChange, labels: Labels): Line[] {
  const named = (id: Json) => {
    const label = labelOf(id, labels);
    return label === undefined ? JSON.stringify(id) : `“${label}” (${JSON.stringify(id)})`;
  };
  const [before, after] =
    'added' in change
      ? [change.removed, change.added]
      : [action === 'create' ? [] : [change.old], action === 'delete' ? [] : [change.new]];
  const line = (side: DiffSide, ids: Json[]): Line[] =>
    ids.length > 0 ? [[side, truncate(ids.map(named).join(', '))]] : [];
  return [...line('-', before), ...line('+', after)];
}

function linesOf(action: AuditEntry['action'], change: Leaf, paint: Paint): Line[] {
  if ('added' in change) {
    const members = (side: DiffSide, ids: Json[]): Line[] =>
      ids.length > 0 ? [[side, formatValue(ids)]] : [];
    return [...members('-', change.removed), ...members('+', change.added)];
  }
  if (action === 'create' || change.old === undefined)
    return [['+', formatValue(change.new ?? null)]];
  if (action === 'delete' || change.new === undefined) return [['-', formatValue(change.old)]];

  const [before, after] = [wordsOf(change.old), wordsOf(change.new)];
  const start = commonPrefixLength(before, after);
  const end = commonPrefixLength(before.slice(start).reverse(), after.slice(start).reverse());
  const marked = (words: string[]) => {
    const [head, changed, tail] = [
      words.slice(0, start).join(''),
      truncate(words.slice(start, words.length - end).join('')),
      words.slice(words.length - end).join(''),
    ];
    const isPartial = /[^"]/.test(head + tail);
    return lastOf(head) + (isPartial ? paint('inverse', changed) : changed) + firstOf(tail);
  };
  return [
    ['-', marked(before)],
    ['+', marked(after)],
  ];
}

/** Numbers and escapes stay whole. Scripts without spaces are compared character by character. */
function wordsOf(value: Json): string[] {
  const word =
    /\\u.{4}|\\.|\d+(?:\.\d+)?|[\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}\p{M}]+|.\p{M}*/gsu;
  return JSON.stringify(value).match(word) ?? [];
}

function commonPrefixLength(one: string[], other: string[]): number {
  const at = one.findIndex((word, index) => word !== other[index]);
  return at < 0 ? one.length : at;
}

function firstOf(text: string): string {
  return text.length > 2 * CONTEXT_LENGTH
    ? `${sanitize(text.slice(0, CONTEXT_LENGTH))}…`
    : sanitize(text);
}

function lastOf(text: string): string {
  return text.length > 2 * CONTEXT_LENGTH
    ? `…${sanitize(text.slice(-CONTEXT_LENGTH))}`
    : sanitize(text);
}

function truncate(text: string): string {
  if (text.length <= MAX_LENGTH) return sanitize(text);
  return `${sanitize(text.slice(0, MAX_LENGTH))}… [${formatNumber(text.length - MAX_LENGTH)} more with --json]`;
}

/** Escapes the text, and drops the lone surrogates that truncation leaves. */
function sanitize(text: string): string {
  return printable(text.replace(/\p{Cs}/gu, ''));
}

function isObject(value: Json | undefined): value is Record<string, Json> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
