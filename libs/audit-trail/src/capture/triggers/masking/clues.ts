import { parsePattern, type Pattern, type Range } from './pattern-tree.js';
import { literal } from './sql-patterns.js';

// PostgreSQL takes hundreds of times longer to start a large regular expression than a LIKE. So a text
// is first searched for clues: pieces in lower case, of which every match of a pattern holds one.

/** In a clue, these stand for any text, for one character, and for what parts two words, if anything. */
const [GAP, ONE, BREAK] = ['\0', '\u0001', '\u0002'];
/** What may part the words of a name, in lower case. JSON writes some of it as escapes. */
export const SEPARATORS = '(?:[^a-z0-9]|\\\\[bfnrt])*';
/** JSON may write any character, and often writes a slash, in a way that no clue foresees. */
export const ESCAPES = ['\\u', '\\/'];

const MAX_CLUES = 40;
const MAX_CLASS_SIZE = 3;
/** What a text that holds a clue but no secret costs, counted in searches for a clue. */
const FALSE_ALARM_COST = 20_000;

/** The clues to a pattern. They also hold for JSON that quotes the match without `ESCAPES`. */
export function cluesTo(pattern: RegExp): string[] {
  return bestClues(parsePattern(pattern), false);
}

/** The clues to a name, for a pattern of its words. */
export function cluesToWords({ source }: RegExp): string[] {
  return bestClues(parsePattern(new RegExp(source.replaceAll(' ?', ' '))), true);
}

/** Makes the SQL condition that a text holds one of the clues. */
export function searchFor(clues: string[]): (text: string) => string {
  const needed = withoutRedundant(clues);
  const plain = likeAny(needed.filter((clue) => !clue.includes(BREAK)));
  const parted = needed.filter((clue) => clue.includes(BREAK));
  // Bytes are searched twice as fast as text, and SQL_ASCII converts nothing.
  const bytesOf = (text: string) => `convert_to(lower(${text}), 'SQL_ASCII')`;
  if (parted.length === 0) return (text) => `${bytesOf(text)} ${plain}`;

  // LIKE alone would find "2 fa code" in {"id": 2, "paid": false, "code": 7}.
  const loosely = likeAny(parted);
  const closely = literal(
    parted.join('|').replaceAll(BREAK, SEPARATORS).replaceAll(GAP, '.*').replaceAll(ONE, '.'),
  );
  return (text) =>
    `(${bytesOf(text)} ${plain} OR ${bytesOf(text)} ${loosely} AND lower(${text}) ~ ${closely})`;
}

function likeAny(clues: string[]): string {
  const likes = clues.map((clue) => {
    // Escaped once for LIKE, and once for bytea.
    const escaped = clue.replace(/[\\%_]/g, '\\$&').replaceAll('\\', '\\\\');
    return literal(`%${escaped.replaceAll(ONE, '_').replaceAll(GAP, '%').replaceAll(BREAK, '%')}%`);
  });
  return `LIKE ANY (CAST(ARRAY[${likes.join(', ')}] AS bytea[]))`;
}

function bestClues(pattern: Pattern, isOfWords: boolean): string[] {
  const cluesIn = (part: Pattern) => bestClues(part, isOfWords);
  if (pattern.type === 'choice') return withoutRedundant(pattern.parts.flatMap(cluesIn));
  if (pattern.type === 'repetition' && pattern.min > 0) return cluesIn(pattern.inner);
  if (pattern.type !== 'sequence') return spellingsOf(pattern, isOfWords);

  // Any run of a sequence's parts gives clues to the whole. A lookahead can only end the run.
  const last = pattern.parts.at(-1);
  const isAhead = last?.type === 'lookaround' && last.opening === '(?=';
  const parts = isAhead ? pattern.parts.with(-1, last.inner) : pattern.parts;
  const spellings = parts.map((part) => spellingsOf(part, isOfWords));
  const candidates = parts.map(cluesIn);
  for (const start of spellings.keys()) {
    let run = [''];
    for (const next of spellings.slice(start)) candidates.push((run = joined(run, next)));
  }
  const costs = candidates.map(costOf);
  return candidates[costs.indexOf(costs.reduce((a, b) => Math.min(a, b), Infinity))] ?? [GAP];
}

/** All that a pattern matches, with gaps where that would be too much. */
function spellingsOf(pattern: Pattern, isOfWords: boolean): string[] {
  const spell = (part: Pattern) => spellingsOf(part, isOfWords);
  switch (pattern.type) {
    case 'character':
      return charactersIn(pattern.ranges).map((each) => (isOfWords && each === ' ' ? BREAK : each));
    case 'sequence':
      return pattern.parts.map(spell).reduce(joined, ['']);
    case 'choice':
      return joined([''], pattern.parts.flatMap(spell));
    case 'repetition':
      if (pattern.max === 1) return joined([''], ['', ...spell(pattern.inner)]);
      return pattern.min > 0 ? joined(spell(pattern.inner), [GAP]) : [GAP];
    default:
      return [''];
  }
}

function charactersIn(ranges: Range[]): string[] {
  if (ranges.some(([first, last]) => first < 0x20 || last > 0x7e)) return [GAP];
  const codes = ranges.flatMap(([first, last]) =>
    Array.from({ length: last - first + 1 }, (_, at) => first + at),
  );
  const characters = new Set(String.fromCharCode(...codes).toLowerCase());
  if (characters.has('"') || characters.has('\\')) return [GAP];
  return characters.size > MAX_CLASS_SIZE ? [ONE] : [...characters];
}

function joined(starts: string[], ends: string[]): string[] {
  const fitting = starts.length * ends.length > MAX_CLUES ? [GAP] : ends;
  return [...new Set(starts.flatMap((start) => fitting.map((end) => start + end)))];
}

/** A rough guess is enough: it decides how fast the search is, never what it finds. */
function costOf(clues: string[]): number {
  let cost = 0;
  for (const clue of clues) {
    const chance = [...clue].reduce((product, each) => product * chanceOf(each), 1);
    cost += 1 + chance * FALSE_ALARM_COST;
  }
  return cost;
}

function chanceOf(character: string): number {
  if (character < ' ') return 1;
  if (character === '$' || character === '%') return 1 / 3000;
  return character === ' ' || character >= 'a' ? 1 / 6 : 1 / 20;
}

/** A text that holds `api key` also holds `key`. */
function withoutRedundant(clues: string[]): string[] {
  const trimmed = (clue: string) => clue.replace(/^[^ -~]+|[^ -~]+$/g, '').replace(/\0+/g, GAP);
  const distinct = [...new Set(clues.map(trimmed))];
  return distinct.filter((clue) => !distinct.some((other) => other !== clue && holds(clue, other)));
}

function holds(text: string, clue: string): boolean {
  let from = 0;
  return clue.split(GAP).every((piece) => {
    const at = text.indexOf(piece, from);
    from = at + piece.length;
    return at >= 0;
  });
}
