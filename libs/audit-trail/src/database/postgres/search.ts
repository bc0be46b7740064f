import { NOTHING, raw, sql, type Sql } from '../../sql/sql.js';
import {
  concatWithPipes,
  likePatternOf,
  PLAIN_LETTERS,
  withoutAccents,
  type Index,
  type Searching,
} from '../search.js';
import type { SqlConnection } from '../sql-connection.js';

const ACCENTS = raw("'[' || chr(768) || '-' || chr(879) || ']'");

/** Its expressions are immutable, as an index needs, and do not depend on the database's locale. */
export class PostgresSearching implements Searching {
  /** `normalize()` needs PostgreSQL 13 and UTF8. Without it, accents count. */
  private canNormalize = false;

  async load(connection: SqlConnection): Promise<void> {
    const { records } =
      await connection.run(sql`SELECT WHERE current_setting('server_encoding') = 'UTF8'
      AND CAST(current_setting('server_version_num') AS integer) >= 130000`);
    this.canNormalize = records.length > 0;
  }

  readonly concat = concatWithPipes;

  blank(text: Sql, pattern: string): Sql {
    return sql`regexp_replace(${text}, ${pattern}, ' ', 'g')`;
  }

  contains(text: Sql, word: string): Sql {
    const letters = [...(this.canNormalize ? withoutAccents(word) : word)];
    const spellings = letters.map(spellingsOf);
    if (spellings.every((some) => some.length === 1))
      return sql`${this.folded(text)} LIKE ${likePatternOf(spellings.join(''))} ESCAPE '!'`;
    const alternatives = spellings.map((some) => `(?:${some.map(escaped).join('|')})`);
    return sql`${this.folded(text)} ~ ${alternatives.join('')}`;
  }

  indexColumn(connection: SqlConnection, index: Index, column: Sql): Promise<unknown> {
    return this.create(connection, index, sql`(${column}, seq) WHERE ${column} IS NOT NULL`);
  }

  async indexText(connection: SqlConnection, index: Index, text: Sql): Promise<void> {
    await this.load(connection);
    await connection.run(sql`CREATE EXTENSION IF NOT EXISTS pg_trgm`);
    const { records } =
      await connection.run(sql`SELECT CAST(CAST(extnamespace AS regnamespace) AS text) AS home
      FROM pg_extension WHERE extname = 'pg_trgm'`);
    const operators = raw(`${String(records[0]?.home)}.gin_trgm_ops`);
    await this.create(connection, index, sql`USING gin ((${this.folded(text)}) ${operators})`);
    // The planner knows nothing of an indexed expression until then.
    await connection.run(sql`ANALYZE ${index.table}`);
  }

  dropIndex(connection: SqlConnection, { path }: Index): Promise<unknown> {
    return connection.run(sql`DROP INDEX${concurrently(connection)} IF EXISTS ${path}`);
  }

  /** A concurrent build that was cut off has left an index that is not valid. */
  private async create(connection: SqlConnection, index: Index, definition: Sql): Promise<void> {
    await this.dropIndex(connection, index);
    await connection.run(
      sql`CREATE INDEX${concurrently(connection)} ${index.name} ON ${index.table} ${definition}`,
    );
  }

  /** Only ASCII letters are put in lower case, as the rest depends on the locale. */
  private folded(text: Sql): Sql {
    const bytewise = sql`${text} COLLATE "C"`;
    if (!this.canNormalize) return sql`lower(${bytewise})`;
    const plain = Object.entries(PLAIN_LETTERS).reduce(
      (inner, [letter, spelling]) => sql`replace(${inner}, ${raw(`'${letter}', '${spelling}'`)})`,
      sql`regexp_replace(normalize(${bytewise}, NFD), ${ACCENTS}, '', 'g')`,
    );
    return sql`lower(CASE WHEN octet_length(${text}) = length(${text}) THEN ${bytewise}
      ELSE ${plain} END)`;
  }
}

function concurrently({ runner }: SqlConnection): Sql {
  return runner.isTransactionActive ? NOTHING : raw(' CONCURRENTLY');
}

/** How a letter may stand in a folded text. */
function spellingsOf(letter: string): string[] {
  if (letter < '\x80') return [letter.toLowerCase()];
  const upper = letter.toUpperCase();
  const cases = [
    letter,
    letter.toLowerCase(),
    upper,
    upper.toLowerCase(),
    upper === 'Σ' ? 'ς' : letter,
  ];
  return [...new Set(cases)];
}

function escaped(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}
