import {
  LAST_CODE_POINT,
  parsePattern,
  UnsupportedPattern,
  type Pattern,
  type Range,
} from './pattern-tree.js';

// JavaScript's regular expressions as PostgreSQL's. They are ASCII, so any server encoding takes
// them, and they must run under COLLATE "C", where words and case are ASCII as in JavaScript.

/** PostgreSQL counts to 255, and builds a state for each repetition. */
const MAX_COUNT = 255;
const MAX_STATES = 2_000;
/** A shape's higher bounds only keep JavaScript from backtracking, which PostgreSQL does not do. */
const MAX_COUNT_IN_SHAPE = 100;

const ANCHORS = { '^': '^', $: '$', '\\b': '\\y', '\\B': '\\Y' };

/** An ASCII text as a literal that holds no dollar quote, whatever `standard_conforming_strings` is. */
export function literal(text: string): string {
  const escaped = text
    .replace(/['\\]/g, '$&$&')
    .replace(/[^ -~]|\$(?=\w*\$)/g, (character) => `\\x${hexOf(character.charCodeAt(0), 2)}`);
  return `${escaped.includes('\\') ? 'E' : ''}'${escaped}'`;
}

/**
 * A literal that matches the same texts. Of several matches at one place, PostgreSQL takes the longest.
 * @throws UnsupportedPattern
 */
export function sqlPattern(pattern: RegExp): string {
  const tree = parsePattern(pattern);
  if (statesOf(tree) > MAX_STATES) throw new UnsupportedPattern('too many repetitions');
  return literalOf(pattern, (print) => print(tree));
}

/** A shape's pattern with two groups: what is kept, and the secret. */
export function sqlShapePattern(pattern: RegExp): string {
  const tree = forReplacing(parsePattern(pattern));
  const [kept, ...parts] = tree.type === 'sequence' ? tree.parts : [];
  if (!kept || !('parts' in kept)) throw new UnsupportedPattern('no group at its start');
  return literalOf(pattern, (print) => `(${print(kept)})(${print({ type: 'sequence', parts })})`);
}

/** Lifts high bounds, and stops a lazy repetition by a lookahead, since the longest match wins. */
function forReplacing(pattern: Pattern, at = 0, siblings: Pattern[] = []): Pattern {
  if (pattern.type === 'sequence') return { ...pattern, parts: pattern.parts.map(forReplacing) };
  if (pattern.type === 'choice')
    return { ...pattern, parts: pattern.parts.map((part) => forReplacing(part)) };
  if (pattern.type !== 'repetition') return pattern;

  const max = pattern.max > MAX_COUNT_IN_SHAPE ? Infinity : pattern.max;
  const inner = forReplacing(pattern.inner);
  if (!pattern.isLazy) return { ...pattern, max, inner };
  const rest: Pattern = { type: 'sequence', parts: siblings.slice(at + 1) };
  const stop: Pattern = { type: 'lookaround', opening: '(?!', inner: rest };
  return { ...pattern, max, inner: { type: 'sequence', parts: [stop, inner] } };
}

function statesOf(pattern: Pattern): number {
  if ('parts' in pattern) return pattern.parts.reduce((sum, part) => sum + statesOf(part), 1);
  if (pattern.type !== 'repetition') return 'inner' in pattern ? statesOf(pattern.inner) : 1;
  return statesOf(pattern.inner) * (pattern.max === Infinity ? pattern.min + 1 : pattern.max);
}

function literalOf(
  { ignoreCase }: RegExp,
  write: (print: (pattern: Pattern) => string) => string,
): string {
  const grouped = (pattern: Pattern) => `(?:${print(pattern)})`;

  function print(pattern: Pattern): string {
    switch (pattern.type) {
      case 'character':
        return characterClass(pattern.ranges, ignoreCase);
      case 'anchor':
        return ANCHORS[pattern.at];
      case 'lookaround':
        return `${pattern.opening}${print(pattern.inner)})`;
      case 'choice':
        return pattern.parts.map(print).join('|');
      case 'sequence':
        return pattern.parts
          .map((part) => (part.type === 'choice' ? grouped : print)(part))
          .join('');
      case 'repetition':
        return (
          (pattern.inner.type === 'character' ? print : grouped)(pattern.inner) +
          quantifier(pattern)
        );
    }
  }
  return literal((ignoreCase ? '(?i)' : '') + write(print));
}

function quantifier({ min, max }: { min: number; max: number }): string {
  if ((max === Infinity ? min : max) > MAX_COUNT)
    throw new UnsupportedPattern(`a count above ${MAX_COUNT}`);
  const counts = `{${min},${max === Infinity ? '' : max}}`;
  return { '{0,}': '*', '{1,}': '+', '{0,1}': '?' }[counts] ?? counts;
}

function characterClass(ranges: Range[], ignoreCase: boolean): string {
  const isNegated = ranges.at(-1)?.[1] === LAST_CODE_POINT;
  const listed = (isNegated ? gapsIn(ranges) : ranges)
    .map(([first, last]) =>
      first === last ? escaped(first) : `${escaped(first)}-${escaped(last)}`,
    )
    .join('');
  // PostgreSQL has no empty class. No text holds a NUL.
  if (listed === '') return isNegated ? '.' : escaped(0);
  if (isNegated) return `[^${listed}]`;
  if (ignoreCase && /^([A-Z])\1$/i.test(listed)) return listed.slice(1);
  return ranges.length === 1 && ranges[0]?.[0] === ranges[0]?.[1] ? listed : `[${listed}]`;
}

function gapsIn(ranges: Range[]): Range[] {
  return ranges
    .map(([first], at): Range => [(ranges[at - 1]?.[1] ?? -1) + 1, first - 1])
    .filter(([first, last]) => first <= last);
}

function escaped(code: number): string {
  const character = String.fromCharCode(code);
  if (/[^ -~]/.test(character)) return `\\u${hexOf(code, 4)}`;
  return character.replace(/[$()*+.?[\\\]^{|}-]/, '\\$&');
}

function hexOf(code: number, digits: number): string {
  return code.toString(16).padStart(digits, '0');
}
