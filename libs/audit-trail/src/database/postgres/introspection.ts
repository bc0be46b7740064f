import { raw, sql } from '../../sql/sql.js';
import type { Column } from '../../metadata/column.js';
import type { Table } from '../../metadata/table.js';
import {
  VIEW_WITH_TRIGGERS,
  type Access,
  type ColumnFacts,
  type Introspection,
  type Obstacle,
  type RefusedStatement,
} from '../introspection.js';
import type { SqlConnection } from '../sql-connection.js';
import { writesIn, type RelationWrite } from '../view-writes.js';
import { MAY_CANCEL_INSERTS, ROUTES_INSERTS, WRITTEN_RELATIONS } from './catalog-queries.js';

/** What the catalog says of a table at boot. */
interface Facts {
  has_instead_trigger: boolean;
  has_instead_rule: boolean;
  routes_inserts: boolean;
  may_cancel_inserts: boolean;
  /**
   * The table has row-level security, and every policy lets a role read the rows that it may write.
   */
  reads_what_it_writes: boolean;
  unreadable: string[];
  forbidden: RefusedStatement['verb'][];
}

const INSUFFICIENT_PRIVILEGE = '42501';
const UNIQUE_VIOLATION = '23505';

const READS_WHAT_IT_WRITES = raw(`(c.relrowsecurity AND NOT EXISTS (
  SELECT FROM pg_policy w WHERE w.polrelid = c.oid AND CASE
    WHEN NOT w.polpermissive THEN w.polcmd = 'r'
    ELSE NOT EXISTS (SELECT FROM pg_policy r
      WHERE r.polrelid = c.oid AND r.polpermissive AND r.polcmd IN ('r', '*')
      AND (r.polroles @> w.polroles OR r.polroles = '{0}') AND pg_get_expr(r.polqual, c.oid)
        IN ('true', pg_get_expr(COALESCE(w.polwithcheck, w.polqual), c.oid))) END))`);

/** Results are selected as JSON text, which the application's type parsers do not change. */
export class PostgresIntrospection implements Introspection {
  private readonly facts = new Map<Table, Facts>();

  obstaclesIn(connection: SqlConnection, tables: Table[]): Promise<Obstacle[]> {
    return this.inspect(
      connection,
      tables,
      tables.map(({ path }) => path),
    );
  }

  private async inspect(
    connection: SqlConnection,
    tables: Table[],
    tablePaths: string[],
  ): Promise<Obstacle[]> {
    // Tables are matched by name, as to_regclass() fails for a schema that the role may not use.
    const paths = tablePaths.map((path) => path.split('.').reverse());
    const { records } =
      await connection.run(sql`SELECT CAST(json_build_array(given.at - 1, json_build_object(
        'has_instead_trigger',
          EXISTS (SELECT FROM pg_trigger WHERE tgrelid IN ${WRITTEN_RELATIONS} AND tgtype & 64 > 0),
        'has_instead_rule', EXISTS (SELECT FROM pg_rewrite
          WHERE ev_class IN ${WRITTEN_RELATIONS} AND is_instead AND ev_type <> '1' AND ev_enabled <> 'D'),
        'routes_inserts', ${ROUTES_INSERTS},
        'may_cancel_inserts', ${MAY_CANCEL_INSERTS},
        'reads_what_it_writes', ${READS_WHAT_IT_WRITES},
        'unreadable', ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0
          AND NOT attisdropped AND NOT has_column_privilege(c.oid, attnum, 'SELECT')),
        'forbidden', ARRAY(SELECT verb FROM unnest(ARRAY['insert', 'update', 'delete']) AS verb
          WHERE NOT CASE verb WHEN 'delete' THEN has_table_privilege(c.oid, verb)
            ELSE has_any_column_privilege(c.oid, verb) END))) AS text) AS answer
      FROM unnest(CAST(${paths.map(([name]) => name)} AS text[]),
        CAST(${paths.map(([, schema]) => schema ?? null)} AS text[])) WITH ORDINALITY AS given (name, schema, at)
      JOIN pg_class c ON c.relname = CAST(given.name AS name)
      JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE COALESCE(n.nspname = given.schema, pg_table_is_visible(c.oid))`);
    const found = byTable<Facts>(tables, records);
    found.forEach((facts, table) => this.facts.set(table, facts));
    return [...found].flatMap(([table, facts]) => obstacleOf(table, facts) ?? []);
  }

  async writesBehind(connection: SqlConnection, write: RelationWrite): Promise<RelationWrite[]> {
    const [name, schema = null] = write.path.split('.').reverse();
    // The event's bit in pg_trigger.tgtype, and its code in pg_rewrite.ev_type.
    const [bit, code] = { insert: [4, '3'], update: [16, '2'], delete: [8, '4'] }[write.verb];
    const { records } = await connection.run(sql`SELECT CAST(json_build_object(
        'bodies', ARRAY(SELECT f.prosrc FROM pg_trigger t JOIN pg_proc f ON f.oid = t.tgfoid
            WHERE t.tgrelid IN ${WRITTEN_RELATIONS} AND t.tgtype & 64 > 0 AND t.tgtype & ${bit} > 0
          UNION ALL SELECT substring(pg_get_ruledef(oid) FROM ' DO .*') FROM pg_rewrite
            WHERE ev_class IN ${WRITTEN_RELATIONS} AND is_instead AND ev_type = ${code}),
        'tables', ARRAY(SELECT s.nspname || '.' || b.relname FROM pg_class b
          JOIN pg_namespace s ON s.oid = b.relnamespace
          WHERE b.oid IN ${WRITTEN_RELATIONS} AND b.relkind <> 'v')) AS text) AS answer
      FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE c.relkind = 'v' AND c.relname = CAST(${name} AS name)
      AND COALESCE(n.nspname = ${schema}, pg_table_is_visible(c.oid))`);
    return records.flatMap(({ answer }) => {
      const { bodies, tables } = JSON.parse(answer as string) as Record<
        'bodies' | 'tables',
        string[]
      >;
      return bodies.length > 0
        ? bodies.flatMap(writesIn)
        : tables.map((path) => ({ ...write, path }));
    });
  }

  async columnFactsOf(connection: SqlConnection, table: Table): Promise<ColumnFacts> {
    const path = connection.quotedNameOf(table.location);
    const { records } = await connection.run(sql`SELECT CAST(attname AS text) AS name,
      CAST(attidentity AS text) AS identity FROM pg_attribute
      WHERE attrelid = to_regclass(${path}) AND (attgenerated <> '' OR attidentity = 'a')`);
    const namesWith = (identity: string) =>
      records.filter((column) => column.identity === identity).map(({ name }) => String(name));
    return { computed: namesWith(''), identities: namesWith('a') };
  }

  async columnNamesOf(connection: SqlConnection, table: Table): Promise<string[]> {
    const { records } =
      await connection.run(sql`SELECT CAST(attname AS text) AS name FROM pg_attribute
      WHERE attrelid = to_regclass(${connection.quotedNameOf(table.location)}) AND NOT attisdropped`);
    return records.map(({ name }) => String(name));
  }

  async accessTo(connection: SqlConnection, tables: Table[]): Promise<Map<Table, Access>> {
    const names = tables.map(({ location }) => connection.quotedNameOf(location));
    const { records } =
      await connection.run(sql`SELECT CAST(json_build_array(given.at - 1, json_build_object(
        'hidesRows', row_security_active(c.oid),
        'canLock', has_any_column_privilege(c.oid, 'UPDATE'),
        'deleted', counts.deleted, 'updated', counts.updated)) AS text) AS answer
      FROM unnest(CAST(${names} AS text[])) WITH ORDINALITY AS given (name, at)
      JOIN pg_class c ON c.oid = to_regclass(given.name),
      LATERAL (SELECT sum(pg_stat_get_xact_tuples_deleted(part)) AS deleted,
          sum(pg_stat_get_xact_tuples_updated(part)) AS updated
        FROM (SELECT c.oid UNION SELECT CAST(relid AS oid) FROM pg_partition_tree(c.oid)) AS parts (part)
      ) AS counts`);
    return byTable<Access>(tables, records);
  }

  /** Whether a trigger may cancel an insert, as of the boot or the last `refresh`. */
  mayCancelInserts(table: Table): boolean {
    return this.facts.get(table)?.may_cancel_inserts ?? false;
  }

  /** Reads a table's facts again, at its current path. */
  async refresh(connection: SqlConnection, table: Table): Promise<Obstacle | undefined> {
    const [obstacle] = await this.inspect(connection, [table], [connection.pathOf(table.location)]);
    return obstacle;
  }

  async isDuplicateIn(
    connection: SqlConnection,
    { code, schema, constraint }: { code?: string; schema?: string; constraint?: string },
    column: Column,
  ): Promise<boolean> {
    if (code !== UNIQUE_VIOLATION) return false;
    const { records } = await connection.run(sql`SELECT indexdef FROM pg_indexes
      WHERE schemaname = ${schema} AND indexname = ${constraint}`);
    const [, columns = ''] = String(records[0]?.indexdef).split(' USING ');
    return columns.includes(`"${column.name}"`) || columns.split(/\W+/).includes(column.name);
  }

  /**
   * The error has aborted the transaction, so only the facts that were read at boot can be used.
   */
  lackingForRead(
    { code, routine }: { code?: string; routine?: string },
    { table, verb, readsRows }: RefusedStatement,
  ) {
    if (code !== INSUFFICIENT_PRIVILEGE) return undefined;
    const facts = this.facts.get(table);
    if (routine === 'ExecWithCheckOptions') {
      return readsRows || facts?.reads_what_it_writes ? undefined : 'policy';
    }
    return routine === 'aclcheck_error' && !facts?.forbidden.includes(verb) ? 'grant' : undefined;
  }
}

function byTable<T>(tables: Table[], records: Record<string, unknown>[]): Map<Table, T> {
  const answers = records.map(({ answer }) => JSON.parse(answer as string) as [number, T]);
  return new Map(answers.map(([at, value]) => [tables[at] as Table, value]));
}

function obstacleOf(table: Table, facts: Facts): Obstacle | undefined {
  const fatal = (problem: string) => ({ table, problem, isFatal: true });
  if (facts.has_instead_trigger) return fatal(VIEW_WITH_TRIGGERS);
  if (facts.has_instead_rule) {
    return fatal('has a DO INSTEAD rule, so a statement does not return the rows that it wrote');
  }
  if (facts.routes_inserts) {
    return fatal('has a trigger that routes new rows to child tables, so an insert returns none');
  }
  const unreadable = table.columns.filter(
    ({ name, isUnneeded }) => !isUnneeded && facts.unreadable.includes(name),
  );
  if (unreadable.length === 0 || facts.forbidden.length === 3) return undefined;
  const properties = unreadable.map(({ metadata }) => metadata.propertyPath).join(', ');
  return {
    table,
    problem:
      `has columns that this role may not read, so its writes will fail: ${properties}. ` +
      'Grant SELECT on them, or mark them @AuditIgnore()',
    isFatal: false,
  };
}
