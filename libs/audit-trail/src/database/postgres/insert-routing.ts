import { AuditTrailError, TRIGGER_CAPTURE } from '../../errors/audit-trail.error.js';
import type { Table } from '../../metadata/table.js';
import { raw, sql } from '../../sql/sql.js';
import type { WriteResult } from '../row-writer.js';
import type { SqlConnection } from '../sql-connection.js';
import { OWN_RELATIONS, WRITTEN_RELATIONS } from './catalog-queries.js';
import type { PostgresIntrospection } from './introspection.js';

/** How many rows this connection has inserted, by the server's counters. */
interface Counts {
  /** Into the table itself, or the table behind its view. */
  own: number;
  /** Into its child tables. */
  children: number;
  /** Into other tables with the very same columns. */
  alike: number;
}

const columnsOf = (relation: string) =>
  raw(`ARRAY(SELECT attname FROM pg_attribute
    WHERE attrelid = ${relation} AND attnum > 0 AND NOT attisdropped ORDER BY 1)`);

/**
 * A trigger that cancels an insert may have dropped the row, which needs no entry, or stored it
 * somewhere, where RETURNING does not see it. The server's row counters tell the two apart.
 */
export class InsertRouting {
  constructor(private readonly introspection: PostgresIntrospection) {}

  /** Runs an insert, and throws if it stored rows that it did not return. */
  async guard(
    connection: SqlConnection,
    table: Table,
    { rowCount, maySkipRows }: { rowCount?: number; maySkipRows?: boolean },
    insert: () => Promise<WriteResult>,
  ): Promise<WriteResult> {
    const { introspection } = this;
    const before = introspection.mayCancelInserts(table) && (await this.count(connection, table));
    const written = await insert();
    const returned = written.changes.length;
    if (returned === rowCount) return written;

    if (before) {
      const { own, children, alike } = await this.count(connection, table);
      const created = written.changes.filter((change) => !change.before).length;
      const stored = own - before.own + children - before.children;
      // A table with the same columns may just keep a copy of each row that was returned.
      if (stored > created || alike - before.alike > returned) throw routed(table);
    } else if (rowCount !== undefined && !maySkipRows) {
      // The trigger is newer than the boot, so there is no earlier count to compare with.
      const obstacle = await introspection.refresh(connection, table);
      if (obstacle?.isFatal) throw routed(table);
      const { children, alike } = await this.count(connection, table);
      if (children > 0 || alike > returned) throw routed(table);
    }
    return written;
  }

  private async count(connection: SqlConnection, table: Table): Promise<Counts> {
    const { records } = await connection.run(sql`SELECT CAST(json_build_object(
        'own', COALESCE(sum(n) FILTER (WHERE is_own), 0),
        'children', COALESCE(sum(n) FILTER (WHERE is_family AND NOT is_own), 0),
        'alike', COALESCE(sum(n) FILTER (WHERE NOT is_family), 0)) AS text) AS answer
      FROM pg_class c, LATERAL (
        WITH RECURSIVE family (oid) AS (SELECT oid FROM ${WRITTEN_RELATIONS} w
          UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = family.oid)
        SELECT o.oid IN ${OWN_RELATIONS} AS is_own, o.oid IN (SELECT oid FROM family) AS is_family,
          pg_stat_get_xact_tuples_inserted(o.oid) AS n
        FROM pg_class o WHERE o.relkind = 'r' AND CASE WHEN pg_stat_get_xact_tuples_inserted(o.oid) > 0
          THEN o.oid IN (SELECT oid FROM family) OR ${columnsOf('o.oid')} = ${columnsOf('c.oid')} END
      ) AS counts
      WHERE c.oid = to_regclass(${connection.quotedNameOf(table.location)})`);
    return JSON.parse(records[0]?.answer as string) as Counts;
  }
}

function routed({ name }: Table): AuditTrailError {
  return new AuditTrailError(
    `${name} has a trigger that routes new rows elsewhere, so an insert does not return them, ` +
      `and cannot be committed. ${TRIGGER_CAPTURE} Insert into the table that holds the rows, or ` +
      'write inside AuditContext.withoutAuditing().',
  );
}
