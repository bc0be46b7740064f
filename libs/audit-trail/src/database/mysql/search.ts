import { join, sql } from '../../sql/sql.js';
import { likePatternOf, type Searching } from '../search.js';

/** Both servers have this collation, which ignores case and accents, and tells emoji apart. */
export const mysqlSearching: Searching = {
  concat: (texts) => sql`CONCAT_WS(' ', ${join(texts)})`,
  blank: (text, pattern) => sql`REGEXP_REPLACE(${text}, ${pattern}, ' ')`,
  contains: (text, word) =>
    // LIKE compares letter by letter.
    sql`CONVERT(REPLACE(${text}, ${'ß'}, 'ss') USING utf8mb4) COLLATE utf8mb4_unicode_520_ci
      LIKE ${likePatternOf(word.replaceAll('ß', 'ss'))} ESCAPE '!'`,
  indexColumn: (connection, { name, table }, column) =>
    connection.run(sql`CREATE INDEX ${name} ON ${table} (${column}, seq)`),
  dropIndex: (connection, { name, table }) => connection.run(sql`DROP INDEX ${name} ON ${table}`),
};
