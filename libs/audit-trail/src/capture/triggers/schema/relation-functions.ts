import type { JournalFunction } from './journal-functions.js';
import { literal, type JournalNames } from './names.js';

const TABLE = 'spec jsonb, context text, in_schema text, in_table text';

/** The functions for changes that no row trigger of the audited table sees. */
export function relationFunctions(names: JournalNames): JournalFunction[] {
  return [truncate(names), viewQuery(names), viewChange(names)];
}

/** A relation, and the tables that it inherits from or is a partition of. */
function ancestorsOf(relation: string): string {
  return `WITH RECURSIVE ancestors (relid) AS (
      SELECT CAST(${relation} AS oid) UNION SELECT inhparent FROM pg_inherits JOIN ancestors ON inhrelid = relid)
    SELECT relid FROM ancestors`;
}

/** The relations that a view's definition names. */
export function sourcesOf(view: string): string {
  return `SELECT refobjid FROM pg_rewrite w
    JOIN pg_depend ON classid = CAST('pg_rewrite' AS regclass) AND objid = w.oid
    WHERE ev_class = ${view} AND ev_type = '1' AND refclassid = CAST('pg_class' AS regclass) AND refobjid <> ev_class`;
}

/**
 * Journals a table's rows before a TRUNCATE. Each partition and child table fires its own trigger,
 * and a partitioned table stands in for those that have none yet. Rows that cannot all be read are
 * marked `incomplete`, and the drain has the rest reconciled.
 */
function truncate({ journal, function: named }: JournalNames): JournalFunction {
  return {
    name: 'truncate',
    parameters: `${TABLE}, relation regclass, trigger_name name, is_view boolean`,
    returns: 'void',
    body: `
DECLARE
  has_snapshot CONSTANT boolean := current_setting('transaction_isolation') NOT LIKE 'read %';
  is_complete boolean := NOT has_snapshot AND NOT is_view;
  part regclass; list text; missing int[]; cells text[];
BEGIN
  -- A detached partition keeps this trigger.
  IF NOT is_view AND NOT EXISTS (SELECT FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE (nspname, relname) = (in_schema, in_table) AND c.oid IN (${ancestorsOf('relation')})) THEN
    RETURN;
  END IF;
  FOR part IN
    WITH RECURSIVE parts (relid) AS (
      SELECT CAST(relation AS oid) WHERE NOT is_view
      UNION SELECT inhrelid FROM parts JOIN pg_inherits ON inhparent = relid JOIN pg_class c ON c.oid = inhrelid
      WHERE relispartition AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = inhrelid AND tgname = trigger_name))
    SELECT relid FROM parts JOIN pg_class c ON c.oid = relid WHERE relkind = 'r'
  LOOP
    is_complete := is_complete AND NOT row_security_active(part) AND has_table_privilege(part, 'SELECT');
    CONTINUE WHEN NOT has_table_privilege(part, 'SELECT');
    SELECT * INTO list, missing FROM ${named('select_list')}(spec, part);
    -- The lock fails for a row that has changed since the snapshot, whose old values would be wrong.
    FOR cells IN EXECUTE format('SELECT %s FROM ONLY %s r %s', list, part,
        CASE WHEN has_snapshot AND has_table_privilege(part, 'UPDATE') THEN 'FOR SHARE' END) LOOP
      PERFORM ${named('append')}(spec, context, in_schema, in_table, 'truncate', cells, NULL, missing);
    END LOOP;
  END LOOP;
  IF NOT is_complete THEN
    INSERT INTO ${journal} (id, kind, context, layout, table_schema, table_name)
    VALUES (${named('next_id')}(), 'incomplete', context, spec ->> 'layout', in_schema, in_table);
  END IF;
END`,
  };
}

/** A view's definition, with `audit_trail_row` in the place of the changed table. */
function viewQuery({ function: named }: JournalNames): JournalFunction {
  return {
    name: 'view_query',
    parameters: 'view_id regclass, changed regclass',
    returns: 'text',
    body: `
DECLARE
  query text := rtrim(pg_get_viewdef(view_id), ';');
  source record; replacements text[];
BEGIN
  FOR source IN SELECT CAST(oid AS regclass) AS id, quote_ident(relname) AS alias, relkind FROM pg_class
    WHERE oid IN (${sourcesOf('view_id')}) AND (relkind = 'v' OR oid IN (${ancestorsOf('changed')}))
  LOOP
    -- On this search_path, a definition names each relation with its schema.
    query := regexp_replace(query, regexp_replace(CAST(source.id AS text), '[^[:alnum:]_]', ${literal('\\\\\\&')}, 'g') || '(?![[:alnum:]_"$])',
      source.alias, 'g');
    replacements := replacements || format('%s AS (%s)', source.alias,
      CASE source.relkind WHEN 'v' THEN ${named('view_query')}(source.id, changed) ELSE 'TABLE audit_trail_row' END);
  END LOOP;
  RETURN concat('WITH ' || array_to_string(replacements, ', '), query);
END`,
  };
}

/** Journals how a view's rows differ when one row of a table behind it is the old or the new one. */
function viewChange({ function: named }: JournalNames): JournalFunction {
  return {
    name: 'view_change',
    parameters: `${TABLE}, changed regclass, operation text, old_record anyelement, new_record anyelement`,
    returns: 'void',
    body: `
DECLARE
  view_id CONSTANT regclass := to_regclass(format('%I.%I', in_schema, in_table));
  list text; missing int[]; side text; old_cells text[]; new_cells text[];
BEGIN
  IF view_id IS NULL THEN RETURN; END IF;
  SELECT * INTO list, missing FROM ${named('select_list')}(spec, view_id);
  side := format('SELECT %s AS cells FROM (%s) r', list, ${named('view_query')}(view_id, changed));
  FOR old_cells, new_cells IN EXECUTE format($query$
    WITH was AS (WITH audit_trail_row AS (SELECT ($1).* WHERE $3 <> 'INSERT') %1$s),
      is_now AS (WITH audit_trail_row AS (SELECT ($2).* WHERE $3 <> 'DELETE') %1$s),
      gone AS (TABLE was EXCEPT TABLE is_now), come AS (TABLE is_now EXCEPT TABLE was),
      -- One row before and one after are the same row, even if its key has changed.
      pairing AS (SELECT CASE WHEN (SELECT count(*) = 1 FROM gone) AND (SELECT count(*) = 1 FROM come)
        THEN 0 ELSE %2$s END AS key_length)
    SELECT g.cells, c.cells FROM (SELECT cells, cells[1:key_length] AS key FROM gone, pairing) g
    FULL JOIN (SELECT cells, cells[1:key_length] AS key FROM come, pairing) c USING (key)
    $query$, side, spec -> 'keyLength') USING old_record, new_record, operation
  LOOP
    PERFORM ${named('append')}(spec, context, in_schema, in_table,
      CASE WHEN old_cells IS NULL THEN 'insert' WHEN new_cells IS NULL THEN 'delete' ELSE 'update' END,
      old_cells, new_cells, missing);
  END LOOP;
END`,
  };
}
