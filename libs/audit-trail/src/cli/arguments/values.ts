import { InvalidArgumentError, Option } from 'commander';
import { validate as isUuid } from 'uuid';
import { UsageError } from '../failure.js';

/** An option that may be given only once. Commander would silently drop the first value. */
export function singleOption<T>(
  flags: string,
  description: string,
  parse: (text: string) => T,
): Option {
  return new Option(flags, description).argParser((text, earlier: T | undefined) => {
    if (earlier === undefined) return parse(text);
    throw new InvalidArgumentError('The option can be given only once.');
  });
}

/** An option that takes any of a few fixed words: several with commas, or by repeating it. */
export function keywordsOption(flags: string, words: readonly string[]): Option {
  return new Option(flags, `any of ${words.join(', ')}`).argParser(
    (text, earlier: string[] = []) => [
      ...earlier,
      ...text.split(',').map((each) => matchKeyword(words, each)),
    ],
  );
}

/** An unset variable in a script must not widen a filter. */
export function nonEmpty(text: string): string {
  if (text.trim() !== '') return text;
  throw new InvalidArgumentError('It is empty.');
}

export function positiveInteger(text: string): number {
  if (/^\d{1,15}$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('It must be a whole number, 1 or more.');
}

export function uuid(text: string): string {
  if (isUuid(text.trim())) return text.trim().toLowerCase();
  throw new InvalidArgumentError('It must be a whole UUID, as "list" and "diff" show them.');
}

/** One of a few fixed words, in any letter case. */
export function matchKeyword<T extends string>(words: readonly T[], text: string): T {
  const word = words.find((each) => each === text.trim().toLowerCase().replaceAll('-', '_'));
  if (word) return word;
  throw new InvalidArgumentError(`It must be one of ${words.join(', ')}.`);
}

/** One of the application's names, in any letter case. */
export function matchName(names: string[], given: string, kind: string): string {
  if (names.includes(given)) return given;
  const folded = (name: string) => name.normalize().trim().toLowerCase();
  const [match, ...others] = names.filter((name) => folded(name) === folded(given));
  if (match === undefined) {
    const known = names.length > 0 ? `The known ones are ${names.join(', ')}.` : 'There are none.';
    throw new UsageError(`There is no ${kind} "${given}". ${known}`);
  }
  if (others.length === 0) return match;
  throw new UsageError(`"${given}" may be ${[match, ...others].join(' or ')}. Spell it exactly.`);
}

export function contextOption(): Option {
  return new Option(
    '--context <key=value>',
    'add to the context of the entries that this writes; repeatable, or a JSON object',
  ).argParser((text, earlier: object | undefined) => ({ ...earlier, ...contextIn(text) }));
}

function contextIn(text: string): object {
  if (text.trimStart().startsWith('{')) {
    try {
      return JSON.parse(text) as object;
    } catch (error) {
      throw new InvalidArgumentError(`It is not valid JSON: ${(error as Error).message}`);
    }
  }
  const [, key, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (key) return { [key]: value };
  throw new InvalidArgumentError('Write it as key=value, such as reason="Wrong price".');
}
