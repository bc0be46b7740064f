import { insertOf, RenderedSql, type Placeholders, type Sql } from '../sql/sql.js';
import type { NewRow } from './storage.js';

/** For each table, whose rows all have the same properties: by which of those are null. */
const singleRowTexts = new WeakMap<Sql, Map<number, string>>();

/** An INSERT without the columns that are null. Its few forms are rendered once. */
export function insertOne(table: Sql, row: NewRow, placeholders: Placeholders): Sql {
  const values: unknown[] = [];
  let form = 0;
  for (const name in row) {
    const value = row[name];
    form = form * 2 + (value === null ? 0 : 1);
    if (value !== null) values.push(value);
  }
  let texts = singleRowTexts.get(table);
  if (!texts) singleRowTexts.set(table, (texts = new Map<number, string>()));
  let text = texts.get(form);
  if (text === undefined) {
    const given = Object.entries(row).filter(([, value]) => value !== null);
    [text] = insertOf(table, [Object.fromEntries(given)]).render(placeholders);
    texts.set(form, text);
  }
  return new RenderedSql(text, values);
}
