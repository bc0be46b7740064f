import { join, raw, sql, type Sql } from '../../sql/sql.js';
import { insertOne } from '../insert-one.js';
import type { ColumnTypes, NewRow } from '../storage.js';

const SEPARATOR = '\x1f';
const NULL = '\x1e';

/**
 * An INSERT with one parameter for each column, however many rows there are. Rows that are written
 * together agree in most columns, and such a value is sent once.
 */
export function insertByColumns(table: Sql, rows: readonly NewRow[], types: ColumnTypes): Sql {
  const [first = {}] = rows;
  if (rows.length === 1) return insertOne(table, first, 'numbered');
  const names: string[] = [];
  const values: unknown[] = [];
  const arrays = new Map<string, Sql>();
  for (const [name, value] of Object.entries(first)) {
    const varies = rows.some((row) => row[name] !== value);
    if (!varies && value === null) continue;
    if (varies) arrays.set(name, arrayOf(rows.map((row) => row[name] ?? null)));
    names.push(name);
    values.push(varies ? raw(`CAST(${name} AS ${types[name] ?? 'text'})`) : value);
  }

  const into = sql`INSERT INTO ${table} (${raw(names.join(', '))})`;
  if (arrays.size === 0) return sql`${into} VALUES ${join(rows.map(() => sql`(${join(values)})`))}`;
  return sql`${into} SELECT ${join(values)}
    FROM unnest(${join([...arrays.values()])}) AS each (${raw([...arrays.keys()].join(', '))})`;
}

/**
 * Sends an array as joined text where possible. Escaping is most of an array's cost, for client and
 * server.
 */
function arrayOf(values: NewRow[string][]): Sql {
  const isPlain = (text: string) => text !== NULL && !text.includes(SEPARATOR);
  if (!values.every((value) => isPlain(String(value)))) return sql`CAST(${values} AS text[])`;
  const text = values.map((value) => value ?? NULL).join(SEPARATOR);
  return sql`string_to_array(${text}, ${SEPARATOR}, ${NULL})`;
}
