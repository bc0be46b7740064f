import type { Query, SqlConnection } from '../../database/sql-connection.js';
import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { joinPath, splitPath } from '../../metadata/table-location.js';
import type { Table } from '../../metadata/table.js';
import { raw, sql } from '../../sql/sql.js';
import type { Layout } from './schema/layouts.js';
import { literal, qualifiedName } from './schema/names.js';
import type { TriggerSchema } from './schema/trigger-schema.js';
import {
  changesRows,
  createsTable,
  namesTable,
  schemasIn,
  setsSearchPath,
} from './statement-kinds.js';

/** A `search_path` that a connection has been given, and whose tables may lack triggers. */
interface Doubt {
  /** The statement that set it. */
  key: string;
  /** A local setting ends with this transaction. */
  transaction: unknown;
}

const MAX_KNOWN = 10_000;

/**
 * Gives triggers to the tables that the application reaches at run time, by a `search_path` or a
 * changed `tablePath`, before it writes to them. Each path costs two queries, until `forget()`.
 */
export class Coverage {
  private readonly covered = new Set<string>();
  private readonly doubts = new WeakMap<object, Doubt>();
  /** Counts the statements that have created a table, and those of them that each connection has looked into. */
  private creations = 0;
  private readonly creationsSeen = new WeakMap<object, number>();

  /** The tables that did not exist at boot. Another client may create them at any time. */
  private readonly absent = new Set<Layout>();

  constructor(private readonly schema: TriggerSchema) {}

  async prepare(connection: SqlConnection): Promise<void> {
    const layouts = [...this.schema.layouts.values()];
    const names = layouts.map(({ table }) => table.location.quote(table.path));
    const { records } = await connection.run(sql`SELECT CAST(at - 1 AS text) AS at
      FROM unnest(CAST(${names} AS text[])) WITH ORDINALITY AS given (name, at) WHERE to_regclass(name) IS NULL`);
    this.absent.clear();
    for (const { at } of records) this.absent.add(layouts[Number(at)] as Layout);
  }

  /** Schemas may be dropped and created anew. */
  forget(): void {
    this.covered.clear();
  }

  /** Hears of each statement before it is sent on a connection of the driver's. */
  notice({ text, values }: Query, client: object, transaction: unknown): void {
    if (createsTable(text)) {
      this.forget();
      this.creations++;
    }
    if (setsSearchPath(text)) {
      const key = [text, ...values.map(String)].join('\0');
      if (this.covered.has(key)) this.doubts.delete(client);
      else this.doubts.set(client, { key, transaction });
    }
  }

  async beforeStatement(
    text: string,
    connection: SqlConnection,
    client: object,
    transaction: unknown,
  ): Promise<void> {
    for (const layout of this.absent.size > 0 && changesRows(text) ? this.absent : []) {
      if (!namesTable(text, layout.table)) continue;
      if (await this.coverOrRefuse(layout, layout.table.path, connection))
        this.absent.delete(layout);
    }

    for (const schema of schemasIn(text)) await this.coverCopiesIn(schema, text, connection);

    const doubt = this.doubts.get(client);
    const { creations } = this;
    const isInDoubt = doubt !== undefined || creations > (this.creationsSeen.get(client) ?? 0);
    if (!isInDoubt || !changesRows(text)) return;
    const paths = [...this.schema.layouts.values()].map((each) => [each, each.table.path] as const);
    const { refusals, isSettled } = await this.cover(connection, paths);
    for (const [{ table }, refusal] of refusals) if (namesTable(text, table)) throw refusal;
    if (refusals.size > 0) return;
    this.doubts.delete(client);
    this.creationsSeen.set(client, creations);
    const isStillSet = !doubt?.transaction || doubt.transaction === transaction;
    if (doubt && isSettled && isStillSet) this.remember(doubt.key);
  }

  /** Before a write through an entity whose `tablePath` is not the one of the boot. */
  async beforeWriteTo(table: Table, path: string, connection: SqlConnection): Promise<void> {
    const layout = this.schema.layouts.get(table);
    if (!layout || this.covered.has(path)) return;
    if (await this.coverOrRefuse(layout, path, connection)) this.remember(path);
  }

  private async coverCopiesIn(schema: string, text: string, connection: SqlConnection) {
    for (const layout of this.schema.layouts.values()) {
      const { schema: home, name } = splitPath(layout.table.path);
      const key = `copy ${joinPath(schema, name)}`;
      if (home === schema || this.covered.has(key) || !namesTable(text, layout.table)) continue;
      const query = this.schema.copyIn(schema, layout);
      const isCopy = query && (await connection.run(raw(query))).records.length > 0;
      if (!isCopy || (await this.coverOrRefuse(layout, joinPath(schema, name), connection)))
        this.remember(key);
    }
  }

  private async coverOrRefuse(layout: Layout, path: string, connection: SqlConnection) {
    const { refusals, isSettled } = await this.cover(connection, [[layout, path]]);
    for (const refusal of refusals.values()) throw refusal;
    return isSettled;
  }

  /** What it finds is not settled while a table is missing, or its triggers may yet be rolled back. */
  private async cover(connection: SqlConnection, paths: (readonly [Layout, string])[]) {
    const { schema } = this;
    const refusals = new Map<Layout, Error>();
    // The triggers may have been removed as a whole, which the status shows.
    const { functionPrefix, schema: logSchema } = schema.names;
    const installed = await connection.run(sql`SELECT
      CAST(has_schema_privilege(n.oid, 'USAGE') AS text) AS may_call FROM pg_proc JOIN pg_namespace n
      ON n.oid = pronamespace WHERE nspname = ${logSchema} AND proname = ${`${functionPrefix}attach`}`);
    if (installed.records.length === 0) return { refusals, isSettled: false };

    // After a SET ROLE, naming anything in a schema that the role may not use fails the transaction.
    const attaching =
      installed.records[0]?.may_call === 'true'
        ? sql`${raw(schema.names.function('attach'))}(relation, function_name, true)`
        : sql`(SELECT CAST(${`it may not use the schema ${logSchema}`} AS text) FROM pg_class c
          WHERE c.oid = relation AND relkind <> 'v'
          AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = relation AND substr(tgname, 2) = function_name))`;
    const names = paths.map(([{ table }, path]) => table.location.quote(path));
    const functions = paths.map(([layout]) => schema.functionNameOf(layout));
    const { records } = await connection.run(sql`SELECT CAST(at - 1 AS text) AS at,
        CAST(EXISTS (SELECT FROM pg_trigger WHERE tgrelid = relation AND substr(tgname, 2) = function_name
          AND age(xmin) > 0) AS text) AS is_settled,
        CASE WHEN relation IS NOT NULL THEN ${attaching} END AS refusal,
        ${raw(qualifiedName('relation'))} AS relation
      FROM unnest(CAST(${names} AS text[]), CAST(${functions} AS text[])) WITH ORDINALITY AS given (name, function_name, at),
      parse_ident(name) AS parts,
      to_regclass(CASE WHEN cardinality(parts) = 1
        OR has_schema_privilege(to_regnamespace(quote_ident(parts[1])), 'USAGE') THEN name END) AS relation`);

    for (const { at, refusal, relation } of records as Record<string, string | null>[]) {
      const [layout] = paths[Number(at)] ?? [];
      if (layout && refusal) refusals.set(layout, this.refusal(layout, String(relation), refusal));
    }
    const found = records.filter(({ relation }) => relation !== null);
    return {
      refusals,
      isSettled: found.length > 0 && found.every((each) => each.is_settled === 'true'),
    };
  }

  private refusal(layout: Layout, relation: string, reason: string): AuditTrailError {
    const { schema } = this;
    const call = `${schema.names.function('attach')}(${literal(relation)}, ${literal(schema.functionNameOf(layout))})`;
    return new AuditTrailError(
      `Cannot audit a write to ${relation} (${layout.table.name}), so it was not run. That table has ` +
        `no triggers, and this role cannot add them: ${reason}. As its owner, run: SELECT ${call}`,
    );
  }

  private remember(key: string): void {
    if (this.covered.size >= MAX_KNOWN) this.forget();
    this.covered.add(key);
  }
}
