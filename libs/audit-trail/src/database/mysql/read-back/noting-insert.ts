import type { Table } from '../../../metadata/table.js';
import { chunksOf } from '../../../sql/chunks.js';
import { clause, NOTHING, raw, sql, type Sql } from '../../../sql/sql.js';
import { setList, type InsertStatement } from '../../../sql/statement.js';
import { PREFIX } from '../../prefix.js';
import type { RowImages } from '../../row-images.js';
import type { Result, SqlConnection } from '../../sql-connection.js';
import { countsIn, headerOf, withoutWarnings } from '../result-header.js';
import { MERGING_VIEWS } from '../user-variables.js';
import { ConflictLog, POSITION, type Conflict } from './conflicts.js';
import {
  constantIn,
  headOf,
  isDefault,
  selecting,
  valuesOf,
  withValues,
  type InsertSource,
} from './insert-source.js';
import { unlessGenerated, type KeyPlan } from './key-plan.js';
import { asStored, literalOf } from './stored-value.js';
import { VariableLog } from './variable-log.js';

const KEYS = new VariableLog('keys');
const CONFLICTS = new VariableLog('conflicts');
const PACKET_OVERFLOWED = 1301;

/** What an insert has told about its rows. */
export interface Trace {
  result: Result;
  /** How many rows it inserted. */
  count: number;
  /** It passed over some rows, or updated others in their place. */
  hasSkipped: boolean;
  /** The values that it gave the plan's columns, but for those of the listed rows that met a conflict. */
  keys: { position: number; values: Sql[] }[];
  conflicts: Conflict[];
}

/** Runs an insert so that it notes the keys that it is given, and the rows that it updates. */
export class NotingInsert {
  constructor(
    private readonly images: RowImages,
    private readonly connection: SqlConnection,
    private readonly table: Table,
    private readonly statement: InsertStatement,
  ) {}

  /** Undefined if the notes do not fit into `max_allowed_packet`. */
  async run(source: InsertSource, plan: KeyPlan): Promise<Trace | undefined> {
    const { connection, statement } = this;
    const isUpsert = statement.assignments.length > 0;
    const hasKeys = plan.origin === 'given' || plan.origin === 'mixed';
    const logs = [...(source.query && hasKeys ? [KEYS] : []), ...(isUpsert ? [CONFLICTS] : [])];
    for (const log of logs) await log.clear(connection);
    try {
      return await (source.query
        ? this.runQuery(source, plan, hasKeys)
        : this.runRows(source, plan, isUpsert));
    } catch (error) {
      // No row data stays in the variables. A lost connection must not hide the statement's error.
      for (const log of logs) await log.clear(connection).catch(() => undefined);
      if (logs.length > 0 && (error as { errno?: number }).errno === PACKET_OVERFLOWED) return;
      throw error;
    }
  }

  private async runRows(source: InsertSource, plan: KeyPlan, isUpsert: boolean) {
    const columns = plan.origin === 'unknown' ? [] : plan.columns;
    const tuples = source.rows.map((): Sql[] => []);
    let noting = source;
    for (const [at, column] of columns.entries()) {
      const isNumbered = isUpsert && at === 0 && source.rows.length > 1;
      const values = valuesOf(source, column).map((given, row) => {
        const value = isDefault(given) ? raw('NULL') : given;
        const variable = constantIn(value) ? undefined : raw(`@${PREFIX}key${at}_${row}`);
        tuples[row]?.push(variable ?? value);
        const noted = variable && sql`(${variable} := ${value})`;
        if (!isNumbered) return noted;
        return sql`IF(${POSITION} := ${raw(`${row + 1}`)}, ${noted ?? value}, NULL)`;
      });
      if (values.some(Boolean))
        noting = withValues(noting, column, (old, row) => values[row] ?? old);
    }

    // Where the rows are not numbered, the conflicts count as later than all of them.
    const isNumbered = columns.length > 0 && source.rows.length > 1;
    const last = raw(`${source.rows.length}`);
    const { result, conflicts } = await this.write(noting, isNumbered ? POSITION : last);
    if (!conflicts) return undefined;
    const { affectedRows } = headerOf(result);
    const count = isUpsert
      ? Math.min(tuples.length - conflicts.length, affectedRows)
      : affectedRows;
    const met = new Set(conflicts.map(({ position }) => position));
    const keys = tuples
      .map((values, row) => ({ position: row + 1, values }))
      .filter(({ position }) => !met.has(position))
      .slice(0, count);
    return { result, count, hasSkipped: count < tuples.length, keys, conflicts };
  }

  private async runQuery(source: InsertSource, plan: KeyPlan, hasKeys: boolean) {
    const { columns } = plan;
    const isUpsert = this.statement.assignments.length > 0;
    let noting = isUpsert ? selecting(source) : source;
    if (hasKeys) {
      const given = columns.flatMap((column) =>
        valuesOf(source, column).map((value) => asStored(column, unlessGenerated(plan, value))),
      );
      noting = selecting(source, undefined, sql` WHERE ${KEYS.appending(given)}`);
    }

    const { result, conflicts } = await this.write(noting, raw('1'));
    const logged = hasKeys ? await KEYS.take(this.connection) : [];
    if (!conflicts || !logged) return undefined;
    const [selected = 0] = countsIn(headerOf(result));
    const count = isUpsert ? selected - conflicts.length : headerOf(result).affectedRows;
    const keys = chunksOf(logged, columns.length)
      .filter((values) => !values.includes(null))
      .map((values) => ({
        position: 0,
        values: columns.map((column, at) => literalOf(column, values[at] ?? null)),
      }));
    return { result, count, hasSkipped: count < selected, keys, conflicts };
  }

  private async write(source: InsertSource, position: Sql) {
    const { connection, table, statement } = this;
    const log = new ConflictLog(this.images, table, statement.assignments);
    const qualifier = connection.quotedNameOf(table.location);
    const assignments = log.assignmentsTo(CONFLICTS, qualifier, position);
    const updates = assignments.length > 0 ? setList(assignments) : undefined;
    const build = (hint: Sql) =>
      sql`${headOf(source, hint)}${clause('ON DUPLICATE KEY UPDATE', updates)}`;
    const plain = build(NOTHING);
    const variables = assignmentsIn(plain);
    const result = await connection.write(variables > 0 ? build(MERGING_VIEWS) : plain);
    // The server warns once for each assignment to a variable, which the caller did not write.
    withoutWarnings(headerOf(result), variables);
    if (!updates) return { result, conflicts: [] };

    const logged = await CONFLICTS.take(connection);
    const conflicts = logged && log.parse(logged);
    // With IGNORE, an update that fails is passed over, though it has been logged.
    return { result, conflicts: conflicts && headerOf(result).affectedRows === 0 ? [] : conflicts };
  }
}

function assignmentsIn({ parts }: Sql): number {
  const text = parts.filter((part) => typeof part === 'string').join('');
  return text.split(new RegExp(`@${PREFIX}\\w+ :=`)).length - 1;
}
