/** The first and the last code point of a run of characters. */
export type Range = [first: number, last: number];

/** A regular expression without its flags, which are worked into the characters and anchors. */
export type Pattern =
  | { type: 'character'; ranges: Range[] }
  | { type: 'anchor'; at: '^' | '$' | '\\b' | '\\B' }
  | { type: 'lookaround'; opening: string; inner: Pattern }
  | { type: 'repetition'; inner: Pattern; min: number; max: number; isLazy: boolean }
  | { type: 'sequence' | 'choice'; parts: Pattern[] };

export const LAST_CODE_POINT = 0x10ffff;

/** The message names the part of a pattern that has no equal in PostgreSQL. */
export class UnsupportedPattern extends Error {}

const TOKEN =
  /\(\?(?:<?[=!]|:|<[^>]+>)?|\[(?:\\[^]|[^\]])*\]|(?:[*+?]|\{\d+(?:,\d*)?\})\??|\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|c[a-zA-Z]|[^])|[^]/g;
const QUANTIFIER = /^(?:([*+?])|\{(\d+)(,?)(\d*)\})(\??)$/;

/** Each is tested on the source without its escaped backslashes. */
const UNSUPPORTED: [RegExp, string][] = [
  [/\\(?:[1-9k]|0\d)/, 'a backreference or an octal escape'],
  [/\\[pP]\{/, 'a Unicode property'],
  [/\\c(?![a-zA-Z])/, 'an incomplete control character'],
  [
    /[\u{10000}-\u{10ffff}]|\\u(?:\{|[dD][89a-fA-F])/u,
    'a \\u{…} escape or a character beyond U+FFFF',
  ],
];

/** @throws UnsupportedPattern */
export function parsePattern({ source, flags }: RegExp): Pattern {
  const unescaped = source.replaceAll('\\\\', '_');
  const [, unsupported] = UNSUPPORTED.find(([form]) => form.test(unescaped)) ?? [];
  if (unsupported) throw new UnsupportedPattern(unsupported);
  if (flags.includes('v')) throw new UnsupportedPattern('the v flag');
  const tokens = [...(source.match(TOKEN) ?? [])].reverse();

  function choice(): Pattern {
    const parts = [sequence()];
    while (tokens.pop() === '|') parts.push(sequence());
    return parts.length === 1 && parts[0] ? parts[0] : { type: 'choice', parts };
  }

  function sequence(): Pattern {
    const parts: Pattern[] = [];
    while (!['|', ')', undefined].includes(tokens.at(-1))) parts.push(repeated(atom()));
    return { type: 'sequence', parts };
  }

  function repeated(inner: Pattern): Pattern {
    const [quantifier, sign, from, comma, to, lazy] = QUANTIFIER.exec(tokens.at(-1) ?? '') ?? [];
    if (!quantifier) return inner;
    tokens.pop();
    const min = Number(from ?? sign === '+');
    const max = sign === '?' ? 1 : sign || comma ? Number(to || Infinity) : min;
    return { type: 'repetition', inner, min, max, isLazy: lazy === '?' };
  }

  function atom(): Pattern {
    const token = tokens.pop() ?? '';
    if (token === '(?') throw new UnsupportedPattern('a group with flags of its own');
    if (/^\(.*[=!]$/.test(token)) return { type: 'lookaround', opening: token, inner: choice() };
    if (token.startsWith('(')) return choice();
    if (flags.includes('m') && (token === '^' || token === '$'))
      return {
        type: 'lookaround',
        opening: token === '^' ? '(?<!' : '(?!',
        inner: characterOf('.'),
      };
    if (token === '^' || token === '$' || token === '\\b' || token === '\\B')
      return { type: 'anchor', at: token };
    return characterOf(token, flags.replace(/[^isu]/g, ''));
  }

  const tree = choice();
  return flags.includes('y')
    ? { type: 'sequence', parts: [{ type: 'anchor', at: '^' }, tree] }
    : tree;
}

const characters = new Map<string, Pattern>();
let allCharacters: string | undefined;

/** JavaScript itself is asked what a class, an escape or a letter matches under these flags. */
function characterOf(source: string, flags = ''): Pattern {
  const key = `${flags}/${source}`;
  const known = characters.get(key);
  if (known) return known;

  // Only first halves of surrogate pairs, so that each character's index is its code.
  allCharacters ??= Array.from({ length: 0x10000 }, (_, code) =>
    String.fromCharCode(code >> 11 === 0x1b ? 0xd800 : code),
  ).join('');
  const runs = new RegExp(`(?:${source})+`, `g${flags}`);
  const ranges = [...allCharacters.matchAll(runs)].map(({ index, 0: run }): Range => [
    index,
    index + run.length - 1,
  ]);
  if (runs.test('\u{10000}')) ranges.push([0x10000, LAST_CODE_POINT]);
  const character: Pattern = { type: 'character', ranges };
  characters.set(key, character);
  return character;
}
