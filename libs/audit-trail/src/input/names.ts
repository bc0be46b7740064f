import { InputError } from './input.error.js';
import { trimmed } from './spellings.js';

/** Each name, with the other names that people know the same thing by. */
export type Aliases = ReadonlyMap<string, readonly string[]>;

const MAX_NAMES_SHOWN = 20;

const inLowerCase = (name: string) => trimmed(name).normalize('NFKC').toLowerCase();
const withoutSeparators = (name: string) => inLowerCase(name).replace(/[\s_-]/g, '');

export function withoutAliases(names: readonly string[]): Aliases {
  return new Map(names.map((name) => [name, []]));
}

/** The names that a text may mean. Only the closest kind of match counts. */
export function namesLike(typed: string, known: Aliases): string[] {
  for (const fold of [String, trimmed, inLowerCase, withoutSeparators]) {
    const isSame = (name: string) => fold(name) === fold(typed);
    const byName = [...known.keys()].filter(isSame);
    if (byName.length > 0) return byName;
    const byAlias = [...known].filter(([, aliases]) => aliases.some(isSame));
    if (byAlias.length > 0) return byAlias.map(([name]) => name);
  }
  return [];
}

/** One of a few fixed words, such as `soft_delete` for "Soft delete". */
export function keywordIn<T extends string>(typed: string, words: readonly T[]): T | undefined {
  const [word, ...others] = namesLike(typed, withoutAliases(words));
  return others.length === 0 ? (word as T | undefined) : undefined;
}

/** The one name that a text means. `kind` says what is named, such as "data source". */
export function readName(parameter: string, typed: string, known: Aliases, kind: string): string {
  const [name, ...others] = namesLike(typed, known);
  if (name === undefined) throw unknownName(parameter, typed, known, kind);
  if (others.length === 0) return name;
  const names = [name, ...others].join(' or ');
  throw new InputError(parameter, `"${typed}" may be ${names}. Spell it exactly.`);
}

export function unknownName(parameter: string, typed: string, known: Aliases, kind: string) {
  return new InputError(parameter, `There is no ${kind} "${typed}". ${suggestions(typed, known)}`);
}

function suggestions(typed: string, known: Aliases): string {
  const names = [...known.keys()].sort(new Intl.Collator('en').compare);
  if (names.length === 0) return 'There are none.';
  if (names.length <= MAX_NAMES_SHOWN) return `The known ones are ${names.join(', ')}.`;
  const closest = names
    .map((name) => ({ name, score: likeness(typed, name) }))
    .sort((one, other) => other.score - one.score)
    .slice(0, MAX_NAMES_SHOWN)
    .map(({ name }) => name);
  return `The closest of the ${names.length} known ones are ${closest.join(', ')}.`;
}

/** The share of letter pairs that two names have in common. */
function likeness(one: string, other: string): number {
  const [mine, theirs] = [pairsIn(one), pairsIn(other)];
  return mine.filter((pair) => theirs.includes(pair)).length / (mine.length + theirs.length);
}

function pairsIn(name: string): string[] {
  const text = ` ${withoutSeparators(name)} `;
  return Array.from({ length: text.length - 1 }, (_, at) => text.slice(at, at + 2));
}
