import { Parameter, Sql, type Placeholders, type SqlPart } from './sql.js';

/** What it takes to tell a database's keywords from the same words in its strings and comments. */
export interface Syntax {
  placeholders: Placeholders;
  /** Matches a string or a quoted name. */
  quoted: RegExp;
  lineComment: RegExp;
}

export interface Token {
  part: SqlPart;
  /** How many brackets are open. A bracket itself counts as outside. */
  depth: number;
  /** Set, in capitals, on brackets, the commas outside them, and the words that start a clause. */
  keyword?: string;
}

const KEYWORDS = [
  'ON DUPLICATE KEY UPDATE',
  'DO UPDATE SET',
  'DISTINCT FROM',
  'FOR UPDATE',
  'LOCK IN SHARE MODE',
  'ORDER BY',
  'INSERT',
  'UPDATE',
  'DELETE',
  'SELECT',
  'UNION',
  'SET',
  'FROM',
  'WHERE',
  'RETURNING',
  'LIMIT',
].map((keyword) => keyword.replaceAll(' ', '\\s+'));

const scanners = new WeakMap<Syntax, RegExp>();

function scannerOf(syntax: Syntax): RegExp {
  let scanner = scanners.get(syntax);
  if (!scanner) {
    const alternatives = [
      `${syntax.quoted.source}|/\\*[^]*?\\*/`,
      `(${syntax.lineComment.source}|;\\s*$)`,
      `(${syntax.placeholders === 'numbered' ? '(?<![\\w$])\\$\\d+' : '\\?'})`,
      `([()[\\],])`,
      `(?<![\\w.$@])(${KEYWORDS.join('|')})(?![\\w$])`,
    ];
    scanners.set(syntax, (scanner = new RegExp(alternatives.join('|'), 'gi')));
  }
  return scanner;
}

/** Cuts a statement at its keywords. Line comments go, so that more SQL can be appended. */
export function tokenize(text: string, values: readonly unknown[], syntax: Syntax): Token[] {
  const parameters = values.map((value) => new Parameter(value));
  const tokens: Token[] = [];
  let depth = 0;
  let position = 0;
  let placeholders = 0;

  const scanner = scannerOf(syntax);
  scanner.lastIndex = 0;
  for (let match; (match = scanner.exec(text));) {
    // By position and not by name, as named groups make a large insert several times slower to cut.
    const [dropped, placeholder, mark, word] = match.slice(-4);
    const isOpaque = !(dropped ?? placeholder ?? mark ?? word);
    if (isOpaque || (mark === ',' && depth > 0)) continue;
    if (match.index > position) tokens.push({ part: text.slice(position, match.index), depth });
    position = scanner.lastIndex;

    if (dropped) {
      tokens.push({ part: ' ', depth });
    } else if (placeholder) {
      const number = placeholder === '?' ? ++placeholders : Number(placeholder.slice(1));
      tokens.push({ part: parameters[number - 1] ?? placeholder, depth });
    } else if (mark) {
      if (mark === ')' || mark === ']') depth--;
      tokens.push({ part: mark, depth, keyword: mark });
      if (mark === '(' || mark === '[') depth++;
    } else if (word) {
      tokens.push({ part: word, depth, keyword: word.toUpperCase().replace(/\s+/g, ' ') });
    }
  }
  tokens.push({ part: text.slice(position), depth });
  return tokens;
}

/** What stands before and after the first of these keywords outside all brackets. */
export function cut(tokens: Token[], ...keywords: string[]): [before: Token[], after?: Token[]] {
  const index = tokens.findIndex(
    ({ depth, keyword }) => depth === 0 && keyword !== undefined && keywords.includes(keyword),
  );
  return index < 0 ? [tokens] : [tokens.slice(0, index), tokens.slice(index + 1)];
}

export function toSql(tokens: Token[]): Sql {
  return new Sql(tokens.map(({ part }) => part));
}

/** SQL of our own, in which there is no need to look for keywords. */
export function toTokens({ parts }: Sql): Token[] {
  return parts.map((part) => ({ part, depth: 0 }));
}

/** The text without its values. */
export function textOf(tokens: Token[]): string {
  return tokens.map(({ part }) => (typeof part === 'string' ? part : ' ')).join('');
}
