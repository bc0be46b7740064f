import type { WriteResult } from '../../database/row-writer.js';
import type { Query, Result } from '../../database/sql-connection.js';
import type { RowChange } from '../../metadata/table.js';
import {
  parseDelete,
  parseInsert,
  parseUpdate,
  type ParsedStatement,
} from '../../sql/statement.js';
import type { Token } from '../../sql/tokens.js';

export type Verb = 'insert' | 'update' | 'delete';

export type Statement = ParsedStatement & {
  /** What the caller wrote, and so what a database error shows. */
  source?: Query;
  /** Set if the statement is only a template, without the values. */
  runRewritten?: () => Promise<WriteResult>;
};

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
