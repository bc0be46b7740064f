import { raw, sql } from '../../sql/sql.js';

// Fragments of catalog queries. In each, `c` is the pg_class row of the entity's table.

/**
 * The relation itself and, for a view that can be written, each relation below it. The catalog
 * names a view's FROM item only in the rule's parse tree: pg_depend also lists its subqueries.
 */
export const WRITTEN_RELATIONS = raw(`(WITH RECURSIVE chain (oid) AS (SELECT c.oid UNION
    SELECT (SELECT CAST(m[1] AS oid) FROM regexp_matches(CAST(ev_action AS text), ':relid ([0-9]+)', 'g') m
      WHERE CAST(m[1] AS oid) <> ev_class LIMIT 1)
    FROM chain JOIN pg_rewrite ON ev_class = chain.oid AND ev_type = '1'
    WHERE pg_relation_is_updatable(chain.oid, true) > 0)
  SELECT oid FROM chain WHERE oid IS NOT NULL)`);

/** Those relations and their partitions: where a new row goes if no trigger intervenes. */
export const OWN_RELATIONS = sql`(SELECT oid FROM ${WRITTEN_RELATIONS} w
  UNION SELECT CAST(relid AS oid) FROM ${WRITTEN_RELATIONS} w, pg_partition_tree(w.oid))`;

// The bits of pg_trigger.tgtype: 1 is FOR EACH ROW, 2 BEFORE, 4 INSERT and 64 INSTEAD OF.
const BEFORE_INSERT_TRIGGERS = sql`SELECT FROM pg_trigger t JOIN pg_proc f ON f.oid = t.tgfoid
  WHERE t.tgrelid IN ${OWN_RELATIONS} AND t.tgtype & 7 = 7 AND t.tgenabled <> 'D'`;

/** A trigger plainly takes new rows to the child tables. */
export const ROUTES_INSERTS = sql`EXISTS (${BEFORE_INSERT_TRIGGERS}
  AND EXISTS (SELECT FROM pg_inherits JOIN pg_class p ON p.oid = inhparent
    WHERE inhparent = t.tgrelid AND p.relkind = 'r')
  AND f.prosrc ~* 'return\\s+null' AND f.prosrc ~* '\\m(insert|execute|perform)\\M')`;

/** False only if every trigger is PL/pgSQL that returns NEW, and never assigns NEW as a whole. */
export const MAY_CANCEL_INSERTS = sql`EXISTS (${BEFORE_INSERT_TRIGGERS}
  AND (f.prolang NOT IN (SELECT oid FROM pg_language WHERE lanname IN ('plpgsql', 'internal'))
    OR f.prosrc ~* '\\mreturn\\M(?!\\s+new\\s*;)|\\mnew\\s*:?=|\\minto\\s+(strict\\s+)?new\\M(?!\\.)'))`;
