import type { AuditEntry, FieldChange } from '../../entry/audit-entry.js';
import { canonicalJson, type Json } from '../../entry/json.js';
import { printable } from '../../entry/printable.js';
import type { Paint } from '../terminal/palette.js';
import { number } from './wording.js';

type DiffSide = '-' | '+';
type Line = [side: DiffSide, text: string];

/** Of a long value, this much is shown on either side of what changed. */
const SURROUNDINGS = 30;
const MAX_LENGTH = 1000;
/** Longer names stand on a line of their own, as do those whose width their length does not tell. */
const ALIGNABLE_NAME = /^[ -~\u00a1-\u02ff\u0370-\u052f]{1,24}$/;

/** The changed fields as lines of a diff, with `-` for what was and `+` for what is. */
export function diffOf(
  { action, changes }: Pick<AuditEntry, 'action' | 'changes'>,
  paint: Paint,
): string[] {
  const fields = Object.entries(changes)
    .flatMap(([name, change]) => leavesOf(name, change))
    .map(([name, change]) => ({ name: printable(name), lines: linesOf(action, change, paint) }));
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
export function valueOf(value: Json): string {
  return cut(JSON.stringify(value));
}

type Leaf = FieldChange | { old?: Json; new?: Json };

/** Where an object became another, only the keys that differ. */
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
  // A masked secret in it has changed, if nothing else has.
  return leaves.length > 0 ? leaves : [[path, change]];
}

function linesOf(action: AuditEntry['action'], change: Leaf, paint: Paint): Line[] {
  if ('added' in change) {
    const members = (side: DiffSide, ids: Json[]): Line[] =>
      ids.length > 0 ? [[side, valueOf(ids)]] : [];
    return [...members('-', change.removed), ...members('+', change.added)];
  }
  if (action === 'create' || change.old === undefined) return [['+', valueOf(change.new ?? null)]];
  if (action === 'delete' || change.new === undefined) return [['-', valueOf(change.old)]];

  const [before, after] = [wordsOf(change.old), wordsOf(change.new)];
  const start = sharedStart(before, after);
  const end = sharedStart(before.slice(start).reverse(), after.slice(start).reverse());
  const marked = (words: string[]) => {
    const [head, changed, tail] = [
      words.slice(0, start).join(''),
      cut(words.slice(start, words.length - end).join('')),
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

function sharedStart(one: string[], other: string[]): number {
  const at = one.findIndex((word, index) => word !== other[index]);
  return at < 0 ? one.length : at;
}

function firstOf(text: string): string {
  return text.length > 2 * SURROUNDINGS ? `${whole(text.slice(0, SURROUNDINGS))}…` : whole(text);
}

function lastOf(text: string): string {
  return text.length > 2 * SURROUNDINGS ? `…${whole(text.slice(-SURROUNDINGS))}` : whole(text);
}

function cut(text: string): string {
  if (text.length <= MAX_LENGTH) return whole(text);
  return `${whole(text.slice(0, MAX_LENGTH))}… [${number(text.length - MAX_LENGTH)} more with --json]`;
}

/** Printable, and without the halves of emoji that a cut leaves. */
function whole(text: string): string {
  return printable(text.replace(/\p{Cs}/gu, ''));
}

function isObject(value: Json | undefined): value is Record<string, Json> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
