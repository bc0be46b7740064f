import type { Dialect } from '../../database/dialect.js';
import type { RewrittenWrite } from '../../database/row-writer.js';
import type { SqlConnection } from '../../database/sql-connection.js';
import type { Table } from '../../metadata/table.js';
import { assignsAny } from '../../sql/statement.js';
import { TextCache } from '../../sql/text-cache.js';
import { actingKeys } from './cascades.js';
import type { Statement } from './statement.js';
import type { PendingWrite } from './write-interceptor.js';

interface Known {
  template: Statement;
  rewritten: RewrittenWrite;
}

const MAX_ROWS = 10;

/** Parses and rewrites a plain statement once, where the dialect can. */
export class RepeatedStatements {
  /** By what is known of a table's columns, as the rewritten text lists them. */
  private readonly caches = new WeakMap<object, TextCache<Known | null>>();

  constructor(private readonly dialect: Dialect) {}

  statementOf(write: PendingWrite, connection: SqlConnection): Statement {
    const { table, source } = write;
    const { writes, absentColumns } = this.dialect;
    const columns = write.values.length <= MAX_ROWS && absentColumns.finding(table);
    const general = columns && writes.generalFormOf?.(table, source);
    if (!general) return write.statement();

    let cache = this.caches.get(columns);
    if (!cache) this.caches.set(columns, (cache = new TextCache()));
    const known = cache.get(general.text, (text) => {
      // Without values, the placeholders stay in the text, and no value stays in memory.
      const template = { ...write.statement({ text, values: [] }), source: undefined };
      const rewritten = isSelfContained(table, template)
        ? writes.rewriteOnce?.(connection, table, template)
        : undefined;
      return rewritten ? { template, rewritten } : null;
    });
    if (!known) return write.statement();
    const runRewritten = () => known.rewritten(connection, general.values);
    return { ...known.template, source, runRewritten };
  }
}

/** Whether the rows that a statement returns are all that it changes. */
function isSelfContained(table: Table, statement: Statement): boolean {
  if (table.columns.some(({ isAbsent }) => isAbsent)) return false;
  if (statement.verb === 'delete') return actingKeys(table, 'onDelete').length === 0;
  if (statement.verb === 'update' && statement.joins) return false;
  return !actingKeys(table, 'onUpdate').some((key) =>
    assignsAny(statement.assignments, key.targetColumns),
  );
}
