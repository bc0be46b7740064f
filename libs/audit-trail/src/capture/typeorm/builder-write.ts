import type { EntityMetadata, ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import type { Query } from '../../database/sql-connection.js';
import { Parameter, type Sql } from '../../sql/sql.js';
import { tokenize, type LexicalRules } from '../../sql/tokens.js';
import type { ColumnMetadata } from '../../metadata/column.js';
import type { Table } from '../../metadata/table.js';
import { copyOf } from './copy.js';
import type { Builder } from './internals.js';
import type { PendingWrite } from '../statements/write-interceptor.js';
import { parse, type Statement, type Verb } from '../statements/statement.js';

type Expressions = Builder['expressionMap'];

/** A builder's statement, which can still be built again with more values in it. */
export class BuilderWrite implements PendingWrite {
  readonly metadata?: EntityMetadata;
  readonly kind: PendingWrite['kind'];
  readonly values: ObjectLiteral[];
  readonly mayConflict: boolean;
  /** The table as TypeORM has just written it into the statement. */
  readonly path: string;

  constructor(
    readonly table: Table,
    private readonly verb: Verb,
    private readonly builder: Builder,
    readonly source: Query,
    private readonly syntax: LexicalRules,
  ) {
    const { mainAlias, queryType, insertFromSelect, onIgnore, onUpdate } = builder.expressionMap;
    this.metadata = mainAlias?.hasMetadata ? mainAlias.metadata : undefined;
    this.path = builder.getMainTableName();
    this.values = valueSetsOf(builder);
    this.mayConflict = Boolean(onIgnore || onUpdate);
    if (insertFromSelect) this.kind = 'insertFromSelect';
    else if (queryType === 'soft-delete') this.kind = 'softDelete';
    else this.kind = queryType === 'restore' ? queryType : verb;
  }

  inserts(column: ColumnMetadata): boolean {
    return this.builder.getInsertedColumns().includes(column);
  }

  statement({ text, values } = this.source): Statement {
    const statement = {
      ...parse(this.verb, tokenize(text, values, this.syntax)),
      source: this.source,
    };
    if (statement.verb !== 'insert' || this.kind !== 'insert') return statement;
    const alwaysUpdates = statement.assignments.length > 0 && !statement.where;
    return {
      ...statement,
      rowCount: this.values.length,
      maySkipRows: this.mayConflict && !alwaysUpdates,
    };
  }

  withRows(rows: ObjectLiteral[], columns: ColumnMetadata[]): Statement {
    return this.rebuilt({ valuesSet: rows, insertColumns: this.pathsWith(columns) });
  }

  withSelected(columns: Map<ColumnMetadata, Sql>): Statement {
    const { insertFromSelect, parameters } = this.builder.expressionMap;
    const original = insertFromSelect as SelectQueryBuilder<ObjectLiteral>;
    const named: ObjectLiteral = { ...parameters };
    let count = 0;
    const expressions = [...columns.values()].map(({ parts }) =>
      parts
        .map((part) => {
          if (!(part instanceof Parameter)) return part as string;
          named[`audit_trail_${++count}`] = part.value;
          return `:audit_trail_${count}`;
        })
        .join(''),
    );

    // Under DISTINCT, more columns would make more rows differ.
    const select = original.expressionMap.selectDistinct
      ? original
          .createQueryBuilder()
          .select('selected.*')
          .from(`(${original.getQuery()})`, 'selected')
      : original.clone();
    expressions.forEach((expression, at) => select.addSelect(expression, `audit_trail_added${at}`));
    const listed = [...this.builder.getInsertedColumns(), ...columns.keys()];
    return this.rebuilt({ insertFromSelect: select, parameters: named }, listed);
  }

  private pathsWith(columns: ColumnMetadata[]): string[] {
    const inserted = this.builder.getInsertedColumns();
    if (columns.every((column) => inserted.includes(column))) {
      return this.builder.expressionMap.insertColumns;
    }
    return [...inserted, ...columns].map(({ propertyPath }) => propertyPath);
  }

  /** Builds the statement anew. The caller's builder is afterwards as it was. */
  private rebuilt(changes: Partial<Expressions>, columns?: ColumnMetadata[]): Statement {
    const { expressionMap } = this.builder;
    const names = Object.keys(changes) as (keyof Expressions)[];
    const saved = Object.fromEntries(
      names.map((name): [string, unknown] => [name, Reflect.get(expressionMap, name)]),
    );
    const view = copyOf(this.builder, {
      getMainTableName: () => this.path,
      ...(columns && { getInsertedColumns: () => columns }),
    });
    try {
      Object.assign(expressionMap, changes);
      const [text, values] = view.getQueryAndParameters();
      return this.statement({ text, values });
    } finally {
      Object.assign(expressionMap, saved);
    }
  }
}

export function valueSetsOf({ expressionMap: { valuesSet = [] } }: Builder): ObjectLiteral[] {
  return Array.isArray(valuesSet) ? (valuesSet as ObjectLiteral[]) : [valuesSet];
}
