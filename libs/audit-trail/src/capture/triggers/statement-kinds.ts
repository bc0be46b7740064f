// What can be told of a PostgreSQL statement from its text, without parsing it.
import { splitPath } from '../../metadata/table-location.js';
import type { Table } from '../../metadata/table.js';
import { cachedByText } from '../../sql/text-cache.js';

const START = String.raw`^(?:\s|\(|/\*(?:(?!\*/)[^])*\*/|--.*\n)*`;
const SELECT = new RegExp(`${START}select\\b`, 'i');
const NEVER_WRITES = new RegExp(
  `${START}(?:begin|start|savepoint|release|rollback|set(?!\\s+constraints)|reset|show|lock)\\b[^;]*;?\\s*$`,
  'i',
);
const CHANGES_ROWS = new RegExp(
  `${START}(?:insert|update|delete|merge|with|copy|truncate|call|do)\\b`,
  'i',
);
/** A word before a bracket, in a statement that only reads: a keyword, a type or a built-in function. */
const HARMLESS = new Set(
  `select from join on using where and or not in any all exists as by over filter values array row
  when then else distinct union having lateral between like ilike cast coalesce nullif greatest least
  count sum avg min max lower upper length strpos position substring concat extract now date_trunc to_char
  to_json encode json_agg jsonb_agg array_agg string_agg row_number numeric varchar`.split(/\s+/),
);
const CALL = /\((?<=([\w$"\u0080-\uffff]{1,64})\s{0,16}\()/g;
const SETS_SEARCH_PATH = /\bsearch_path\b|\bset\s+(?:local\s+|session\s+)?schema\s+'/i;
const QUALIFIED_TARGET =
  /\b(?:into|update|delete\s+from|truncate|truncate\s+table|copy)\s+(?:only\s+)?("(?:[^"]|""){1,126}"|[\p{L}\d_$]{1,63})\./giu;
const PATH_IN_SCRIPT = /\bsearch_path\s*(?:=|to\s)([^;]{1,1000});(?=\s*\S)/gi;
const CREATES_TABLE = /\bcreate\s+(?:unlogged\s+)?table\b/i;

/** Whether a statement can change rows, if only through a function that it calls. */
export const mayWrite = cachedByText((text): boolean => {
  if (!SELECT.test(text)) return !NEVER_WRITES.test(text);
  if (/;\s*\S/.test(text)) return true;
  for (const [, word = ''] of text.matchAll(CALL)) {
    if (!HARMLESS.has(word.toLowerCase())) return true;
  }
  return false;
});

/** Whether changing rows is the statement's purpose. */
export function changesRows(text: string): boolean {
  return CHANGES_ROWS.test(text);
}

export const setsSearchPath = cachedByText((text) => SETS_SEARCH_PATH.test(text));

export const createsTable = cachedByText((text) => CREATES_TABLE.test(text));

/** Whether the table's name is in a statement, as a whole word. */
export function namesTable(text: string, { path }: Table): boolean {
  const name = splitPath(path)
    .name.replaceAll('"', '""')
    .replace(/[^\p{L}\d_]/gu, '.');
  return new RegExp(`(?<![\\w$])${name}(?![\\w$])`, 'isu').test(text);
}

/**
 * The schemas that a statement itself sends its writes to: by a table's qualified name, or by a
 * `search_path` that a script sets before them.
 */
export const schemasIn = cachedByText((text): ReadonlySet<string> => {
  const targets = [...text.matchAll(QUALIFIED_TARGET)].map(([, schema = '']) => schema);
  const paths = [...text.matchAll(PATH_IN_SCRIPT)].flatMap(([, list = '']) => list.split(','));
  return new Set([...targets, ...paths].map((name) => unquoted(name.trim())));
});

function unquoted(name: string): string {
  return /^["']/.test(name) ? name.slice(1, -1).replaceAll('""', '"') : name.toLowerCase();
}
