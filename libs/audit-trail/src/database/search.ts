import { join, sql, type Sql } from '../sql/sql.js';
import type { SqlConnection } from './sql-connection.js';

/** An optional index on the entry table. */
export interface Index {
  name: Sql;
  /** The name as `DROP INDEX` takes it, with any schema. */
  path: Sql;
  table: Sql;
}

/** What differs between databases in searching the log, and in the indexes that speed it up. */
export interface Searching {
  /** Joins texts with spaces between them. A null counts as empty. */
  concat(texts: Sql[]): Sql;
  /** A text with a space in the place of each match of a regular expression. */
  blank(text: Sql, pattern: string): Sql;
  /** Whether a text has a word in it, whatever their letter case and accents. */
  contains(text: Sql, word: string): Sql;
  /** Indexes a column that is null in many entries, and `seq` after it. */
  indexColumn(connection: SqlConnection, index: Index, column: Sql): Promise<unknown>;
  /** Indexes a text for `contains()`. Missing where the database has no index for that. */
  indexText?(connection: SqlConnection, index: Index, text: Sql): Promise<unknown>;
  dropIndex(connection: SqlConnection, index: Index): Promise<unknown>;
}

/** The letters that people type without their stroke or ligature, and that Unicode does not take apart. */
export const PLAIN_LETTERS: Record<string, string> = {
  ß: 'ss',
  ł: 'l',
  Ł: 'L',
  ø: 'o',
  Ø: 'O',
  đ: 'd',
  Đ: 'D',
};

/** Takes the marks off letters, and leaves their case. */
export function withoutAccents(text: string): string {
  return text
    .normalize('NFD')
    .replace(/[\u0300-\u036f]/g, '')
    .replace(/[\u0080-\u017f]/g, (letter) => PLAIN_LETTERS[letter] ?? letter);
}

/** `Searching.concat()` in standard SQL. */
export function concatWithPipes(texts: Sql[]): Sql {
  const present = texts.map((text) => sql`coalesce(${text}, '')`);
  return sql`(${join(present, " || ' ' || ")})`;
}

/** A pattern for `LIKE … ESCAPE '!'` that finds the word anywhere. */
export function likePatternOf(word: string): string {
  return `%${word.replace(/[!%_]/g, '!$&')}%`;
}
