import { Parameter, Sql, type Placeholders, type SqlPart } from './sql.js';

/**
 * How a database writes strings, comments and placeholders, so that keywords in them are skipped.
 */
export interface LexicalRules {
  placeholders: Placeholders;
  /** Matches a string or a quoted name. */
  quoted: RegExp;
  lineComment: RegExp;
}

export interface Token {
  part: SqlPart;
  /** How many brackets are open. A bracket itself counts as outside. */
  depth: number;
  /** The upper-case text of a bracket, a top-level comma, or a word that starts a clause. */
  keyword?: string;
}

export const LOCK_CLAUSES = ['FOR UPDATE', 'FOR SHARE', 'LOCK IN SHARE MODE'];

const KEYWORDS = [
  'ON DUPLICATE KEY UPDATE',
  'DO UPDATE SET',
  'DISTINCT FROM',
  ...LOCK_CLAUSES,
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

const scanners = new WeakMap<LexicalRules, RegExp>();

function scannerOf(rules: LexicalRules): RegExp {
  let scanner = scanners.get(rules);
  if (!scanner) {
    const alternatives = [
      `${rules.quoted.source}|/\\*[^]*?\\*/`,
      `(${rules.lineComment.source}|;\\s*$)`,
      `(${rules.placeholders === 'numbered' ? '(?<![\\w$])\\$\\d+' : '\\?'})`,
      `([()[\\],])`,
      `(?<![\\w.$@])(${KEYWORDS.join('|')})(?![\\w$])`,
    ];
    scanners.set(rules, (scanner = new RegExp(alternatives.join('|'), 'gi')));
  }
  return scanner;
}

/** Splits a statement at its keywords. Line comments are dropped, so that SQL can be appended. */
export function tokenize(text: string, values: readonly unknown[], rules: LexicalRules): Token[] {
  const parameters = values.map((value) => new Parameter(value));
  const tokens: Token[] = [];
  let depth = 0;
  let position = 0;
  let placeholders = 0;

  const scanner = scannerOf(rules);
  scanner.lastIndex = 0;
  for (let match; (match = scanner.exec(text));) {
    // Groups are read by position, as named groups make a large insert several times slower.
    const [dropped, placeholder, punctuation, word] = match.slice(-4);
    const isQuotedOrComment = !(dropped ?? placeholder ?? punctuation ?? word);
    if (isQuotedOrComment || (punctuation === ',' && depth > 0)) continue;
    if (match.index > position) tokens.push({ part: text.slice(position, match.index), depth });
    position = scanner.lastIndex;

    if (dropped) {
      tokens.push({ part: ' ', depth });
    } else if (placeholder) {
      const number = placeholder === '?' ? ++placeholders : Number(placeholder.slice(1));
      tokens.push({ part: parameters[number - 1] ?? placeholder, depth });
    } else if (punctuation) {
      if (punctuation === ')' || punctuation === ']') depth--;
      tokens.push({ part: punctuation, depth, keyword: punctuation });
      if (punctuation === '(' || punctuation === '[') depth++;
    } else if (word) {
      tokens.push({ part: word, depth, keyword: word.toUpperCase().replace(/\s+/g, ' ') });
    }
  }
  tokens.push({ part: text.slice(position), depth });
  return tokens;
}

/** The tokens before and after the first of these keywords that is outside all brackets. */
export function splitAt(
  tokens: Token[],
  ...keywords: string[]
): [before: Token[], after?: Token[]] {
  const index = tokens.findIndex(
    ({ depth, keyword }) => depth === 0 && keyword !== undefined && keywords.includes(keyword),
  );
  return index < 0 ? [tokens] : [tokens.slice(0, index), tokens.slice(index + 1)];
}

export function toSql(tokens: Token[]): Sql {
  return new Sql(tokens.map(({ part }) => part));
}

/** Wraps SQL that the library built itself, without looking for keywords. */
export function toTokens({ parts }: Sql): Token[] {
  return parts.map((part) => ({ part, depth: 0 }));
}

/** The SQL text, with a space in place of each parameter and table. */
export function textOf(tokens: Token[]): string {
  return tokens.map(({ part }) => (typeof part === 'string' ? part : ' ')).join('');
}
