import { InvalidArgumentError, Option } from 'commander';
import { InputError } from '../../input/input.error.js';
import { keywordIn, readName, withoutAliases } from '../../input/names.js';
import { trimmed, uuidIn } from '../../input/spellings.js';
import { readTime } from '../../input/times.js';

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
  if (trimmed(text) !== '') return text;
  throw new InvalidArgumentError('It is empty.');
}

export function positiveInteger(text: string): number {
  if (/^\d{1,15}$/.test(trimmed(text)) && +trimmed(text) > 0) return +trimmed(text);
  throw new InvalidArgumentError('It must be a whole number, 1 or more.');
}

export function uuid(text: string): string {
  const id = uuidIn(text);
  if (id) return id;
  throw new InvalidArgumentError('It must be a whole UUID, as "list" and "diff" show them.');
}

/** Refuses a wrong date before the application boots. It is read again by the application's clock. */
export function time(text: string): string {
  try {
    readTime('date', text, new Date(), 'terminal');
    return text;
  } catch (error) {
    throw error instanceof InputError ? new InvalidArgumentError(error.message) : error;
  }
}

/** One of a few fixed words, in any letter case. */
export function matchKeyword<T extends string>(words: readonly T[], text: string): T {
  const word = keywordIn(text, words);
  if (word) return word;
  throw new InvalidArgumentError(`It must be one of ${words.join(', ')}.`);
}

/** One of the application's names, in any letter case. */
export function matchName(names: string[], given: string, kind: string): string {
  return readName(kind, given, withoutAliases(names), kind);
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
