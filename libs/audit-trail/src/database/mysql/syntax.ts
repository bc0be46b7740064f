import type { Driver } from 'typeorm';
import type { Json } from '../../entry/json.js';
import type { Column } from '../../metadata/column.js';
import { splitSurrogates } from '../../metadata/surrogates.js';
import type { Cell, Row, Table } from '../../metadata/table.js';
import { join, raw, sql, type Sql } from '../../sql/sql.js';
import type { LexicalRules } from '../../sql/tokens.js';
import { SqlSyntax, type Lock } from '../syntax.js';
import type { MysqlSettings } from './settings.js';
import { toLiteral } from './values.js';

const LEXICAL_RULES: LexicalRules = {
  placeholders: 'positional',
  quoted: /'[^'\\]*(?:\\[^][^'\\]*)*'|"[^"\\]*(?:\\[^][^"\\]*)*"|`[^`]*`/,
  lineComment: /(?:--(?=\s|$)|#).*/,
};
const LEXICAL_RULES_WITHOUT_ESCAPES: LexicalRules = {
  ...LEXICAL_RULES,
  quoted: /'[^']*'|"[^"]*"|`[^`]*`/,
};
const IMPLICIT_COMMIT =
  /^\s*(?:BEGIN(?!\s+NOT)|START\s+TRANSACTION|ALTER|TRUNCATE|RENAME|LOCK\s+TABLES?|(?:CREATE|DROP)(?!\s+(?:OR\s+REPLACE\s+)?TEMPORARY))\b/i;

export class MysqlSyntax extends SqlSyntax {
  constructor(
    driver: Driver,
    private readonly settings: MysqlSettings,
  ) {
    super(driver);
  }

  get lexical(): LexicalRules {
    return this.settings.modes.includes('NO_BACKSLASH_ESCAPES')
      ? LEXICAL_RULES_WITHOUT_ESCAPES
      : LEXICAL_RULES;
  }

  commitsImplicitly(text: string): boolean {
    return IMPLICIT_COMMIT.test(text);
  }

  among(_table: Table, columns: readonly Column[], tuples: readonly Row[]): Sql {
    if (tuples.length === 0) return raw('FALSE');
    const [only, ...others] = columns;
    if (only && others.length === 0) {
      const literals = tuples.map(([cell]) => toLiteral(only, cell));
      return raw(`${this.nameOf(only)} IN (${literals.join(', ')})`);
    }
    // With `(a, b) IN (...)`, a write scans the table, and text is not converted to a column's charset.
    const alternatives = tuples.map((tuple) =>
      columns
        .map((column, at) => `${this.nameOf(column)} = ${toLiteral(column, tuple[at])}`)
        .join(' AND '),
    );
    return raw(`(${alternatives.join(' OR ')})`);
  }

  /** With `(a, b) > (...)`, the server reads the index from its start. */
  override afterRow(table: Table, row: Row): Sql {
    const isEqual = (column: Column) => this.among(table, [column], [[row[column.index] ?? null]]);
    const alternatives = table.key.map((column, at) => {
      const name = raw(this.nameOf(column));
      // An enum sorts by its position, but compares with a text as a text.
      const isLater =
        column.metadata.type === 'enum' || column.metadata.type === 'simple-enum'
          ? sql`${name} + 0 > (SELECT ${name} + 0 FROM ${table.sql} WHERE ${isEqual(column)} LIMIT 1)`
          : sql`${name} > ${this.literal(column, row[column.index] ?? null)}`;
      return join([...table.key.slice(0, at).map(isEqual), isLater], ' AND ');
    });
    return sql`(${join(alternatives, ' OR ')})`;
  }

  literal(column: Column, cell: Cell): Sql {
    return raw(toLiteral(column, cell));
  }

  override inputOf(column: Column, value: Json): Cell {
    const cell = super.inputOf(column, value);
    return cell && this.settings.storesSurrogates ? splitSurrogates(cell) : cell;
  }

  /** Unlike CAST, CONCAT takes on the collation of the column that it is compared with. */
  override asText(expression: string): string {
    return `CONCAT(${expression})`;
  }

  override truncatesValues(): boolean {
    return !this.settings.modes.some((mode) => mode.startsWith('STRICT_'));
  }

  lockClause(lock: Lock): string {
    if (lock === 'none') return '';
    return lock === 'share' ? ' LOCK IN SHARE MODE' : ' FOR UPDATE';
  }
}
