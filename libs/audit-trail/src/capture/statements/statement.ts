import type { Query, Result } from '../../database/sql-connection.js';
import type { RowChange } from '../../metadata/table.js';
import {
  parseDelete,
  parseInsert,
  parseUpdate,
  type DeleteStatement,
  type InsertStatement,
  type UpdateStatement,
} from '../../sql/statement.js';
import type { Token } from '../../sql/tokens.js';

export type Verb = 'insert' | 'update' | 'delete';

export type Statement = {
  /** What the caller wrote, and so what a database error shows. */
  source?: Query;
} & (
  | ({ verb: 'insert' } & InsertStatement)
  | ({ verb: 'update' } & UpdateStatement)
  | ({ verb: 'delete' } & DeleteStatement)
);

export function parse(verb: Verb, tokens: Token[]): Statement {
  if (verb === 'insert') return { verb, ...parseInsert(tokens) };
  return verb === 'update' ? { verb, ...parseUpdate(tokens) } : { verb, ...parseDelete(tokens) };
}

export interface Captured {
  /** What the statement gives when it is not audited. */
  result: Result;
  /** The rows that it inserted or matched, changed or not. */
  rows: RowChange[];
  /** Those rows, and the rows that foreign key actions changed. */
  steps: RowChange[][];
}
