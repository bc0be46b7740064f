import { InputError } from './input.error.js';

/** Whether the log has entries under a name or an id. */
export type HasEntries = (spelling: string) => Promise<boolean>;

/** White space, which includes a byte-order mark, and the invisible marks that come with copied text. */
const PADDING = /[\s\u200b\u200e\u200f\u2060\u202a-\u202e\u2066-\u2069]/;
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

export function trimmed(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && PADDING.test(text.charAt(start))) start++;
  while (start < end && PADDING.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

/** Also drops a CSV cell's quotes, and the apostrophe that keeps a spreadsheet from converting it. */
function bare(text: string): string {
  return trimmed(trimmed(text).replace(/^"(.*)"$|^'(?=[\d=+@-])/s, '$1'));
}

/** In lower case. Undefined for anything but a whole UUID. */
export function uuidIn(text: string): string | undefined {
  return UUID.test(bare(text)) ? bare(text).toLowerCase() : undefined;
}

/** Without the leading zeros or the ".0" of a spreadsheet. Undefined for anything but a whole number. */
export function integerIn(text: string): string | undefined {
  const [, digits] = /^([+-]?\d{1,40})(?:\.0+)?$/.exec(bare(text).normalize('NFKC')) ?? [];
  return digits && String(BigInt(digits));
}

/** The forms that are surely the same id, closest first. As typed comes first, since a key may have spaces. */
export function spellingsOf(typed: string): string[] {
  const withoutLineEnd = typed.replace(/^\ufeff|\r?\n$|\r$/g, '');
  return distinct([
    typed,
    withoutLineEnd,
    trimmed(typed),
    bare(typed),
    bare(typed).normalize(),
    uuidIn(typed),
  ]);
}

/** A URL turns a "+" that was not escaped into a space. */
export function withPlusSigns(typed: string): string {
  return typed.replaceAll(' ', '+');
}

export function distinct(spellings: (string | undefined)[]): string[] {
  return [...new Set(spellings)].filter((each): each is string => Boolean(each));
}

export async function firstInLog(
  spellings: string[],
  hasEntries: HasEntries,
): Promise<string | undefined> {
  for (const spelling of spellings) if (await hasEntries(spelling)) return spelling;
  return undefined;
}

/**
 * The id of an actor, a tenant or the like, as the log spells it. Such an id has no type to go by.
 * @param others Further spellings to try, which are too loose for an erasure.
 */
export async function readId(
  parameter: string,
  typed: string,
  hasEntries: HasEntries,
  others: (string | undefined)[] = [],
): Promise<string> {
  const spellings = distinct([...spellingsOf(typed), ...others]);
  if (spellings.length === 1 && trimmed(typed) !== '') return typed;
  const id = (await firstInLog(spellings, hasEntries)) ?? trimmed(typed);
  if (id !== '') return id;
  throw new InputError(parameter, 'The id is blank.');
}
