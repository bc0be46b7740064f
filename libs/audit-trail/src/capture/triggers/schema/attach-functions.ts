import type { JournalFunction } from './journal-functions.js';
import { literal, TRIGGER_PREFIXES, type JournalNames } from './names.js';
import { sourcesOf } from './relation-functions.js';

/** The functions that say which triggers a relation needs, and create them. */
export function attachFunctions(names: JournalNames): JournalFunction[] {
  return [relations(names), obstacle(), triggers(names), attach(names)];
}

/** A relation, its partitions and child tables, and all that lies behind a view. */
const REACHED = `reached (relid) AS (
    SELECT CAST(relation AS oid)
    UNION SELECT next FROM reached, LATERAL (
      SELECT inhrelid FROM pg_inherits WHERE inhparent = relid UNION ALL ${sourcesOf('relid')}) AS behind (next))`;

/**
 * Whether the relation `c` is a tenant's copy of an entity's table: one of the same name, with the
 * audited columns, and with none that the entity's own table lacks.
 */
export function isCopy({ prefix }: JournalNames, home: string, columns: string): string {
  const columnsOf = (relation: string) =>
    `ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = ${relation} AND attnum > 0 AND NOT attisdropped)`;
  return `c.relkind IN ('r', 'p') AND c.relpersistence <> 't' AND ${columns} <@ ${columnsOf('c.oid')}
    AND (${home} IS NULL OR ${columnsOf('c.oid')} <@ ${columnsOf(home)})
    AND NOT EXISTS (SELECT FROM pg_inherits JOIN pg_class p ON p.oid = inhparent WHERE inhrelid = c.oid AND p.relname = c.relname)
    -- A schema with a log of its own belongs to another data source.
    AND NOT EXISTS (SELECT FROM pg_class WHERE relnamespace = c.relnamespace AND relname = ${literal(`${prefix}entry`)})`;
}

/** An entity's table, and its copies in tenants' schemas. */
function relations(names: JournalNames): JournalFunction {
  const triggerPrefix = literal(TRIGGER_PREFIXES.table + names.functionPrefix);
  return {
    name: 'relations',
    parameters: 'home regclass, table_name name, columns name[], of_other_entities regclass[]',
    returns: 'SETOF regclass',
    runsAs: 'caller',
    body: `
BEGIN
  RETURN QUERY SELECT CAST(c.oid AS regclass) FROM pg_class c WHERE c.relname = table_name AND (c.oid = home OR
    array_position(of_other_entities, CAST(c.oid AS regclass)) IS NULL AND ${isCopy(names, 'home', 'columns')}
    -- A table that this role has no part in belongs to another application.
    AND (has_table_privilege(c.oid, 'INSERT, UPDATE, DELETE, TRUNCATE, TRIGGER')
      OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND starts_with(tgname, ${triggerPrefix}))));
END`,
  };
}

/** Why a relation's changes cannot be worked out one row at a time, if that is so. */
function obstacle(): JournalFunction {
  return {
    name: 'obstacle',
    parameters: 'relation regclass',
    returns: 'text',
    runsAs: 'caller',
    body: `
BEGIN
  RETURN (WITH RECURSIVE ${REACHED},
    definitions AS (SELECT CAST(ev_action AS text) AS tree FROM reached JOIN pg_rewrite ON ev_class = relid AND ev_type = '1')
  SELECT CASE
    WHEN EXISTS (SELECT FROM reached JOIN pg_class c ON c.oid = relid WHERE relkind = 'm')
      THEN 'is or reads a materialized view'
    WHEN EXISTS (SELECT FROM definitions WHERE tree ~ ':has(Aggs|WindowFuncs|SubLinks) true'
        OR tree ~ ':(distinctClause|groupClause|cteList|limitCount|limitOffset|setOperations) [({]')
      THEN 'is a view with an aggregate, a subquery, DISTINCT, LIMIT, WITH or UNION'
    WHEN EXISTS (SELECT FROM definitions, regexp_matches(tree, ':rtekind 0 :relid ([0-9]+) (?::inh true )?:relkind [rpf]', 'g') AS named
        GROUP BY named HAVING count(*) > 1)
      THEN 'is a view that reads a table twice' END);
END`,
  };
}

/** The triggers that a relation needs, each with its state and the SQL that puts it right. */
function triggers({ schema, function: named }: JournalNames): JournalFunction {
  return {
    name: 'triggers',
    parameters: 'relation regclass, function_name text',
    returns: 'TABLE (target regclass, event text, state text, remedy text)',
    runsAs: 'caller',
    body: `
BEGIN
  RETURN QUERY WITH RECURSIVE ${REACHED},
  wanted AS (
    SELECT c.oid AS relid, c.relowner, k.event, k.tgtype, k.timing, k.routine,
      CASE root.relkind WHEN 'v' THEN '${TRIGGER_PREFIXES.view}' ELSE '${TRIGGER_PREFIXES.table}' END
        || function_name || k.suffix AS tgname,
      CASE WHEN k.event = 'move' OR c.oid = relation AND c.relkind <> 'p' THEN '{}'
        ELSE array_remove(ARRAY[CAST(n.nspname AS text), root.relname, CASE root.relkind WHEN 'v' THEN 'view' END], NULL) END AS arguments,
      -- PostgreSQL copies the row triggers of a partitioned table to its partitions.
      k.event <> 'truncate' AND c.relispartition
        AND EXISTS (SELECT FROM pg_inherits JOIN reached r ON r.relid = inhparent WHERE inhrelid = c.oid) AS is_copy
    FROM reached JOIN pg_class c ON c.oid = reached.relid
    JOIN pg_class root ON root.oid = relation JOIN pg_namespace n ON n.oid = root.relnamespace,
    LATERAL (VALUES
      ('row', '', 29, 'AFTER INSERT OR UPDATE OR DELETE ON %s FOR EACH ROW', format('%I.%I', ${literal(schema)}, function_name)),
      ('truncate', '_t', 34, 'BEFORE TRUNCATE ON %s', format('%I.%I', ${literal(schema)}, function_name)),
      ('move', '_m', 27, 'BEFORE UPDATE OR DELETE ON %s FOR EACH ROW', ${literal(named('move'))})
    ) AS k (event, suffix, tgtype, timing, routine)
    WHERE CASE k.event WHEN 'row' THEN c.relkind IN ('r', 'p', 'f') WHEN 'truncate' THEN c.relkind IN ('r', 'p')
      ELSE root.relkind = 'p' END),
  judged AS (
    SELECT w.*, CAST(w.relid AS regclass) AS on_table, CASE
      WHEN t.oid IS NULL THEN 'missing'
      WHEN NOT w.is_copy AND (t.tgtype <> w.tgtype OR t.tgfoid <> to_regproc(w.routine) OR t.tgqual IS NOT NULL
        OR CAST(t.tgattr AS text) <> '' OR t.tgargs <> coalesce((SELECT string_agg(convert_to(argument, 'UTF8') || decode('00', 'hex'), '')
          FROM unnest(w.arguments) argument), '')) THEN 'altered'
      WHEN t.tgenabled NOT IN ('O', 'A') THEN 'disabled' ELSE 'ok' END AS verdict
    FROM wanted w LEFT JOIN pg_trigger t ON t.tgrelid = w.relid AND t.tgname = CAST(w.tgname AS name))
  SELECT on_table, j.event, verdict, CASE
    WHEN verdict = 'disabled' THEN format('ALTER TABLE %s ENABLE TRIGGER %I', on_table, tgname)
    WHEN verdict <> 'ok' AND NOT is_copy THEN concat(
      CASE WHEN verdict = 'altered' THEN format('DROP TRIGGER %I ON %s; ', tgname, on_table) END,
      format('CREATE TRIGGER %I %s EXECUTE FUNCTION %s(%s)', tgname, format(timing, on_table), routine,
        (SELECT string_agg(quote_literal(argument), ', ') FROM unnest(arguments) argument)),
      -- The owner needs this right to create a partition.
      CASE WHEN NOT has_function_privilege(relowner, routine || '()', 'EXECUTE')
        THEN format('; GRANT EXECUTE ON FUNCTION %s TO %s', routine, CAST(relowner AS regrole)) END) END
  FROM judged j;
END`,
  };
}

/**
 * Gives a relation its triggers, with the caller's rights. With `if_missing`, it only adds triggers
 * to a relation that lacks its row triggers, and returns an error's text instead of raising it.
 */
function attach({ function: named }: JournalNames): JournalFunction {
  const wanted = `${named('triggers')}(relation, function_name)`;
  return {
    name: 'attach',
    parameters: 'relation regclass, function_name text, if_missing boolean DEFAULT false',
    returns: 'text',
    runsAs: 'caller',
    body: `
DECLARE
  statement text := ${named('obstacle')}(relation);
BEGIN
  IF statement IS NOT NULL THEN
    RAISE feature_not_supported USING MESSAGE = format('%s %s, which triggers cannot follow', relation, statement);
  END IF;
  IF if_missing AND NOT EXISTS (SELECT FROM ${wanted} WHERE event = 'row' AND state = 'missing') THEN RETURN NULL; END IF;
  FOREACH statement IN ARRAY ARRAY(SELECT remedy FROM ${wanted}
    WHERE remedy IS NOT NULL AND (state = 'missing' OR NOT if_missing)) LOOP
    EXECUTE statement;
  END LOOP;
  RETURN NULL;
EXCEPTION WHEN insufficient_privilege OR feature_not_supported OR read_only_sql_transaction THEN
  IF NOT if_missing THEN RAISE; END IF;
  RETURN SQLERRM;
WHEN duplicate_object THEN
  -- Another connection has attached them meanwhile.
  IF NOT if_missing THEN RAISE; END IF;
  RETURN NULL;
END`,
  };
}
