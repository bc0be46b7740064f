import type { RelationWrite } from '../view-writes.js';

// The server stores a view in one normal form: select `a`.`n` AS `name` from (`db`.`table` `a` join ...)

const SOURCE = /(?:\bfrom|join) \(*`([^`]+)`\.`([^`]+)`(?: `([^`]+)`)?/g;
const COLUMN = /(?:^select |,)(?:`[^`]+`\.)?`([^`]+)`\.`([^`]+)` AS `([^`]+)`/g;

/** The writes that a write to the view turns into. In a join, the columns say which table is meant. */
export function writesThrough(
  definition: string,
  { verb, columns }: RelationWrite,
): RelationWrite[] {
  const text = withoutSubqueries(definition);
  const sources = [...text.matchAll(SOURCE)];
  const set = [...text.matchAll(COLUMN)].filter(([, , , name = '']) => columns?.includes(name));
  return sources.flatMap(([, database, table, alias = table]) => {
    const own = set.filter(([, source]) => source === alias).map(([, , column = '']) => column);
    if (sources.length > 1 && set.length > 0 && own.length === 0) return [];
    return { path: `${database}.${table}`, verb, columns: own.length > 0 ? own : undefined };
  });
}

function withoutSubqueries(definition: string): string {
  const isSubquery: boolean[] = [];
  return definition.replace(/`[^`]*`|'(?:[^'\\]|\\[^])*'|\(select |[^]/g, (token) => {
    if (token.startsWith('(')) isSubquery.push(token !== '(');
    const isDropped = isSubquery.includes(true) || token.startsWith("'");
    if (token === ')') isSubquery.pop();
    return isDropped ? '' : token;
  });
}
