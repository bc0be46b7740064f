/** A value that survives `JSON.stringify` and `JSON.parse` unchanged. */
export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** RFC 8785 text, equal for equal values. It does not recurse, so a value may have any depth. */
export function canonicalJson(root: Json): string {
  let text = '';
  // Finished text, and the arrays and objects that are still to be written. The last comes first.
  const pending = [textOrBranch(root)];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    if (typeof next === 'string') {
      text += next;
      continue;
    }
    const branch = next;
    const members: [label: string, value: Json][] = Array.isArray(branch)
      ? branch.map((item) => ['', item])
      : Object.keys(branch)
          .sort()
          .map((key) => [`${JSON.stringify(key)}:`, branch[key] ?? null]);
    text += Array.isArray(branch) ? '[' : '{';
    pending.push(Array.isArray(branch) ? ']' : '}');
    for (let member = members.pop(); member; member = members.pop()) {
      pending.push(textOrBranch(member[1]), members.length > 0 ? `,${member[0]}` : member[0]);
    }
  }
  return text;
}

function textOrBranch(value: Json) {
  return typeof value === 'object' && value !== null ? value : JSON.stringify(value);
}

/**
 * Matches single tokens, as a pattern for a whole string would overflow the stack on millions of
 * escapes.
 */
const ESCAPE_QUOTE_OR_NUMBER = /\\.|"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g;
const LONG_NUMBER = /[\d.]{16}|\d[eE][+-]?\d{3}/;

/** Parses JSON, keeping as a string each number that a double would round. */
export function parseExactJson(text: string): Json {
  return LONG_NUMBER.test(text) ? parseQuoting(text, isRounded) : (JSON.parse(text) as Json);
}

/** Parses JSON, keeping every number as it was written. */
export function parseJsonWithTextNumbers(text: string): Json {
  return parseQuoting(text, () => true);
}

function parseQuoting(text: string, mustQuote: (number: string) => boolean): Json {
  let isInString = false;
  const quoted = text.replace(ESCAPE_QUOTE_OR_NUMBER, (token) => {
    if (token === '"') isInString = !isInString;
    else if (!isInString && mustQuote(token)) return `"${token}"`;
    return token;
  });
  return JSON.parse(quoted) as Json;
}

function isRounded(number: string): boolean {
  return significantDigits(number) !== significantDigits(String(Number(number)));
}

function significantDigits(number: string): string {
  return number.replace(/[eE].*|[-.]/g, '').replace(/^0+|(?<!0)0+$/g, '');
}

/** Parses a JSON object from text that may be damaged. Invalid JSON gives an empty object. */
export function objectIn(text: string): Record<string, Json> {
  try {
    return Object(JSON.parse(text)) as Record<string, Json>;
  } catch {
    return {};
  }
}
