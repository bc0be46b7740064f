import type { Json } from '../../entry/json.js';
import type { Column } from '../../metadata/column.js';
import type { Cell, Row, Table } from '../../metadata/table.js';
import { raw, sql, type Sql } from '../../sql/sql.js';
import type { LexicalRules } from '../../sql/tokens.js';
import { SqlSyntax } from '../syntax.js';

export class SqliteSyntax extends SqlSyntax {
  readonly lexical: LexicalRules = {
    placeholders: 'positional',
    quoted: /'[^']*'|"[^"]*"|`[^`]*`/,
    lineComment: /--.*/,
  };
  override readonly begin = 'BEGIN TRANSACTION';
  override readonly beginsAtSavepoint = true;

  commitsImplicitly(): boolean {
    return false;
  }

  among(_table: Table, columns: readonly Column[], tuples: readonly Row[]): Sql {
    const values = columns.map(({ kind }, at) =>
      kind === 'binary' ? `unhex(value ->> ${at})` : `value ->> ${at}`,
    );
    return sql`${this.namesOf(columns)} IN
      (SELECT ${raw(values.join(', '))} FROM json_each(${JSON.stringify(tuples)}))`;
  }

  literal({ kind }: Column, cell: Cell): Sql {
    return kind === 'binary' ? sql`unhex(${cell})` : sql`${cell}`;
  }

  override assignable(column: Column, value: Json): Sql {
    // SQLite's own reading of a number can be off in the last digit.
    if (column.kind === 'float' && typeof value === 'number') return sql`${value}`;
    const literal = super.assignable(column, value);
    return column.metadata.type === 'jsonb' ? sql`jsonb(${literal})` : literal;
  }

  lockClause(): string {
    return '';
  }
}
