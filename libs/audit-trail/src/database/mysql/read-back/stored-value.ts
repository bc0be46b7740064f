import { raw, sql, type Sql } from '../../../sql/sql.js';
import type { StoredColumn } from './catalog.js';
import type { Logged } from './variable-log.js';

const CASTS: [RegExp, string][] = [
  [/^(tiny|small|medium|big)?int.*/, 'DECIMAL(65)'],
  [/^decimal(\(.*\)).*/, 'DECIMAL$1'],
  [/^(float|double).*/, '$1'],
  [/^(?:datetime|timestamp)(.*)/, 'DATETIME$1'],
  [/^(date|time.*|binary.*)$/, '$1'],
];

/**
 * A value as the column would store it: converted, rounded or padded. A search for the value as it
 * was given could miss its row, or convert the column and so lock every row.
 * @param mayBeCut The statement gave a warning, as it does when it cuts a value to fit.
 */
export function asStored(column: StoredColumn, value: Sql, mayBeCut = false): Sql {
  const { type, collation } = column;
  const [pattern, cast = ''] = CASTS.find(([each]) => each.test(type)) ?? [];
  if (pattern) return sql`CAST(${value} AS ${raw(type.replace(pattern, cast))})`;

  const length = /^(?:varbinary|(?:var)?char)\((\d+)\)/.exec(type)?.[1];
  const cut = (text: Sql) => (length && mayBeCut ? sql`LEFT(${text}, ${raw(length)})` : text);
  if (!collation) return length ? cut(sql`CAST(${value} AS BINARY)`) : value;

  const text = cut(sql`CONVERT(${value} USING ${raw(charsetOf(collation))})`);
  return sql`${type.startsWith('char') ? sql`RTRIM(${text})` : text} COLLATE ${raw(collation)}`;
}

/** Whether `asStored()` can miss, as no cast reads 99 as 1999, or a number as a member of a list. */
export function convertsUnforeseeably({ type }: StoredColumn): boolean {
  return /^(year|enum|set|bit|(float|double)\()/.test(type);
}

/** A literal for what `asStored()` gave, from its bytes. */
export function literalOf({ type, collation }: StoredColumn, bytes: Logged): Sql {
  if (!bytes) return raw('NULL');
  const charset = /^((var)?binary|\w*blob)/.test(type) ? 'binary' : charsetOf(collation ?? 'ascii');
  return raw(`_${charset} X'${bytes.toString('hex')}'`);
}

function charsetOf(collation: string): string {
  return collation.replace(/_.*/, '');
}
