import type { Json } from '../../entry/json.js';
import { canHold, type Column } from '../../metadata/column.js';
import type { Cell, Row, Table } from '../../metadata/table.js';
import { join, raw, sql, type Sql } from '../../sql/sql.js';
import type { LexicalRules } from '../../sql/tokens.js';
import { SqlSyntax, type Lock } from '../syntax.js';
import { inputOf, toInput } from './values.js';

export class PostgresSyntax extends SqlSyntax {
  readonly lexical: LexicalRules = {
    placeholders: 'numbered',
    quoted: /(?<!\w)E'(?:[^'\\]|\\[^]|'')*'|'[^']*'|"[^"]*"|(?<![\w$])(\$(?!\d)\w*\$)[^]*?\1/,
    lineComment: /--.*/,
  };
  override readonly overridingIdentity = raw('OVERRIDING SYSTEM VALUE');
  override readonly checkDeferred = raw('SET CONSTRAINTS ALL IMMEDIATE');
  override readonly readCommitted = raw('SET TRANSACTION ISOLATION LEVEL READ COMMITTED');
  override readonly locksNewRows = false;

  commitsImplicitly(): boolean {
    return false;
  }

  among(table: Table, columns: readonly Column[], tuples: readonly Row[]): Sql {
    const inputs = tuples.map((tuple) => columns.map((column, at) => toInput(column, tuple[at])));
    if (columns.length === 1) return sql`${this.namesOf(columns)} = ANY(${inputs.flat()})`;

    // One parameter a column takes any number of tuples. The empty array gives it the column's type.
    const arrays = columns.map((column, at) => {
      const typed = sql`ARRAY(SELECT ${raw(this.nameOf(column))} FROM ${table.sql} LIMIT 0)`;
      return sql`COALESCE(${inputs.map((input) => input[at])}, ${typed})`;
    });
    return sql`${this.namesOf(columns)} IN (SELECT * FROM unnest(${join(arrays)}))`;
  }

  literal(column: Column, cell: Cell): Sql {
    return sql`${toInput(column, cell)}`;
  }

  override inputOf(column: Column, value: Json): Cell {
    return inputOf(column, value);
  }

  override assignable(column: Column, value: Json): Sql {
    const cell = this.inputOf(column, value);
    return column.metadata.isArray ? sql`${cell}` : this.literal(column, cell);
  }

  override canCompare(column: Column, cell: string): boolean {
    return column.kind === 'binary' || canHold(column, cell);
  }

  lockClause(lock: Lock): string {
    if (lock === 'write' || lock === 'cascade') return ' FOR NO KEY UPDATE';
    return { none: '', share: ' FOR SHARE', update: ' FOR UPDATE' }[lock];
  }
}
