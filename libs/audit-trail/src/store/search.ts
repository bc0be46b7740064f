import type { Searching } from '../database/search.js';
import type { Storage } from '../database/storage.js';
import { join, raw, sql, type Sql } from '../sql/sql.js';
import { HAS_ERASED_CHANGES } from './salts.js';

/** What a search looks at besides the changed values. The description of a write only repeats those. */
const NAMES = [
  // An erasure by a release that knows only format 1 leaves the label in the row.
  `CASE WHEN NOT ${HAS_ERASED_CHANGES} THEN entity_label END`,
  'title',
  'actor_name',
  'actor_id',
  'impersonator_name',
  "CASE WHEN action = 'log' THEN description END",
].map(raw);

/** What `changes` has around its values: the fields' names, `old`, `new`, `added`, `removed` and nulls. */
const FRAME = [
  String.raw`\]?\}?[{,]"[^"]*":\{"(old":(null)?|added":\[)`,
  String.raw`,"new":(null)?`,
  String.raw`\],"removed":\[`,
  String.raw`\]?\}\}$`,
  String.raw`^\{\}$`,
].join('|');

/** JSON text has no control characters, so these can stand in for an escaped backslash and quote. */
const [BACKSLASH, QUOTE] = ['\x01', '\x02'];
const ESCAPES = { '\\\\': BACKSLASH, '\\"': QUOTE, '\\n': ' ', '\\r': ' ', '\\t': ' ' };
const UNESCAPED = { '"': ' ', [QUOTE]: '"', [BACKSLASH]: '\\' };

/**
 * A text that is quick to get, and that the search index covers. It has each word of `exactText()`,
 * unless JSON escapes a character of that word.
 */
export function roughText(searching: Searching, storage: Storage): Sql {
  return searching.concat([...NAMES, changesOf(storage)]);
}

export function searchCondition(words: string[], searching: Searching, storage: Storage): Sql {
  const [rough, exact] = [roughText(searching, storage), exactText(searching, storage)];
  const pieces = words.flatMap((word) => word.split(/["\\\p{Cc}]/u)).filter(Boolean);
  const conditions = [
    ...pieces.map((piece) => searching.contains(rough, piece)),
    // PostgreSQL would take a second LIKE for a second filter, expect hardly a match, and sort them all.
    ...words.map((word) => sql`COALESCE(${searching.contains(exact, word)}, false)`),
  ];
  return sql`(${join(conditions, ' AND ')})`;
}

function exactText(searching: Searching, storage: Storage): Sql {
  const values = searching.blank(replacing(changesOf(storage), ESCAPES), FRAME);
  return searching.concat([...NAMES, replacing(values, UNESCAPED)]);
}

function changesOf({ types }: Storage): Sql {
  return raw(types.json === types.text ? 'changes' : 'CAST(changes AS text)');
}

function replacing(text: Sql, replacements: Record<string, string>): Sql {
  return Object.entries(replacements).reduce(
    (inner, [from, to]) => sql`replace(${inner}, ${from}, ${to})`,
    text,
  );
}
