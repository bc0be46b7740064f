import { raw, sql } from '../../sql/sql.js';
import { PREFIX } from '../prefix.js';
import { concatWithPipes, withoutAccents, type Searching } from '../search.js';
import type { Database } from './driver.js';

const [FOLD, BLANK] = [`${PREFIX}fold`, `${PREFIX}blank`];

/** SQLite knows the case of ASCII letters only, and has no regular expressions. */
export function installSearch(database: Database): void {
  database.function(FOLD, { deterministic: true }, (text) => folded(String(text)));
  database.function(BLANK, { deterministic: true }, (text, pattern) =>
    String(text).replace(new RegExp(String(pattern), 'g'), ' '),
  );
}

export const sqliteSearching: Searching = {
  concat: concatWithPipes,
  blank: (text, pattern) => sql`${raw(BLANK)}(${text}, ${pattern})`,
  contains: (text, word) => sql`instr(${raw(FOLD)}(${text}), ${folded(word)}) > 0`,
  indexColumn: (connection, { name, table }, column) =>
    connection.run(
      sql`CREATE INDEX ${name} ON ${table} (${column}, seq) WHERE ${column} IS NOT NULL`,
    ),
  dropIndex: (connection, { name }) => connection.run(sql`DROP INDEX ${name}`),
};

function folded(text: string): string {
  return withoutAccents(text).toLowerCase().toUpperCase();
}
