import { PREFIX } from '../../../database/prefix.js';
import type { SqlFunction, SqlMasks } from '../masking/sql-masks.js';
import { literal, type JournalNames } from './names.js';

export interface JournalFunction extends SqlFunction {
  /**
   * `owner`: it is `SECURITY DEFINER`, so that writers need no rights on the journal. `caller`: it
   * has the caller's rights. Without either, it serves the owner's functions, on their `search_path`.
   */
  runsAs?: 'owner' | 'caller';
  settings?: string[];
}

/** Opens the comment that ends a statement of the application's. */
export const COMMENT_START = '/*audit_trail:';
/** Ends every statement that statement capture has rewritten, and so records itself. */
export const CAPTURED_ENDING = ` AS ${PREFIX}(old|new|taken)$`;

/** Whether a junction row of this transaction has pointed at a row that did not exist yet. */
export const HAS_FORWARD_LINKS =
  "coalesce(current_setting('audit_trail.forward', true), '') = 'on'";

const STATEMENT_STAMP = "concat(statement_timestamp() - transaction_timestamp(), '|')";

/** Names a version of a row. After a rewrite of the table, other rows lie in the same places of a new file. */
export function versionOf(row: 'OLD' | 'NEW'): string {
  return `concat(TG_RELID, '/', pg_relation_filenode(TG_RELID), ${row}.ctid)`;
}

/** The functions that write the journal. `spec` is what `table-function.ts` says of a table. */
export function journalFunctions(names: JournalNames, masks: SqlMasks): JournalFunction[] {
  return [
    nextId(names),
    context(names),
    append(names, masks),
    lookUp(names),
    selectList(),
    move(names),
    note(names),
  ];
}

/** Only a role that may drain the journal is believed. It could write entries anyway. */
function isApplication({ journal }: JournalNames): string {
  const mayDrain = (role: string) =>
    `has_table_privilege(${role}, CAST(${literal(journal)} AS regclass), 'DELETE')`;
  return `(${mayDrain('session_user')}
    OR coalesce(${mayDrain("NULLIF(current_setting('role'), 'none')")}, false))`;
}

/**
 * Draws a journal row's id. A client that learns its new row's id from `lastval()` must not get this
 * one, so a second sequence is made to hold what `lastval()` gave before.
 */
function nextId({ sequences }: JournalNames): JournalFunction {
  const [ids, lastval] = [sequences.ids, sequences.lastval].map(literal);
  return {
    name: 'next_id',
    parameters: '',
    returns: 'bigint',
    body: `
DECLARE
  kept bigint; id bigint;
BEGIN
  BEGIN
    kept := lastval();
  EXCEPTION WHEN object_not_in_prerequisite_state OR insufficient_privilege THEN NULL;
  END;
  id := nextval(${ids});
  IF kept IS NOT NULL AND nextval(${lastval}) IS NOT NULL THEN kept := setval(${lastval}, kept); END IF;
  RETURN id;
END`,
  };
}

/** The text in the running statement's comment, `off`, or null for another client. */
function context(names: JournalNames): JournalFunction {
  return {
    name: 'context',
    parameters: '',
    returns: 'text',
    body: `
DECLARE
  stamp CONSTANT text := ${STATEMENT_STAMP};
  known text := current_setting('audit_trail.statement', true);
  statement text;
BEGIN
  IF NOT ${isApplication(names)} THEN RETURN NULL; END IF;
  -- A statement can be long and change many rows, so it is read once.
  IF known IS NULL OR NOT starts_with(known, stamp) THEN
    statement := current_query();
    known := right(statement, strpos(reverse(statement), '*/') + 1);
    IF starts_with(known, '${COMMENT_START}') AND right(known, 2) = '*/' THEN
      known := left(substr(known, ${COMMENT_START.length + 1}), -2);
    ELSIF right(statement, 40) ~ '${CAPTURED_ENDING}' OR current_setting('audit_trail.captured', true) = 'on' THEN
      known := 'off';
    ELSE
      known := '';
    END IF;
    known := set_config('audit_trail.statement', stamp || known, true);
  END IF;
  RETURN NULLIF(substr(known, length(stamp) + 1), '');
END`,
  };
}

/** Masks a row's cells, and writes them with the rows that their entries need. */
function append({ journal, function: named }: JournalNames, masks: SqlMasks): JournalFunction {
  const masked = (cell: string) =>
    `CASE WHEN ${masks.mayHoldSecretAs(cell, 'how')} THEN ${named('mask_cell')}(${cell}, how) ELSE ${cell} END`;
  const namesSecret = (cells: string) =>
    `coalesce(${named('names_secret')}(${cells}[CAST(naming -> 'at' AS int)], naming ->> 'test'), false)`;
  const stateOf = (cell: string, shown: string) =>
    `CASE WHEN ${shown} IS NOT DISTINCT FROM ${cell} THEN 'exact' WHEN ${shown} IS NULL THEN 'withheld' ELSE 'masked' END`;
  return {
    name: 'append',
    parameters:
      'spec jsonb, context text, in_schema text, in_table text, kind text, old_cells text[], new_cells text[], ' +
      'missing int[], old_tuple text DEFAULT NULL, new_tuple text DEFAULT NULL, details text DEFAULT NULL',
    returns: 'void',
    body: `
DECLARE
  masks CONSTANT jsonb := spec -> 'masks';
  lookups CONSTANT jsonb := spec -> 'lookups';
  old_row text[] := old_cells; new_row text[] := new_cells; redactions jsonb := CAST('[]' AS jsonb);
  mask jsonb; naming jsonb; lookup jsonb; how text; place int; old_cell text; new_cell text; is_secret boolean;
BEGIN
  IF spec ? 'unaudited' THEN
    place := spec -> 'unaudited' -> 'at';
    IF coalesce(spec -> 'unaudited' -> 'values' ? old_cells[place], old_cells IS NULL)
      AND coalesce(spec -> 'unaudited' -> 'values' ? new_cells[place], new_cells IS NULL) THEN RETURN; END IF;
  END IF;
  IF old_cells = new_cells THEN
    kind := 'unchanged'; old_cells := NULL; new_cells := NULL; old_row := NULL; new_row := NULL;
  END IF;
  FOR n IN 0 .. jsonb_array_length(masks) - 1 LOOP
    mask := masks -> n; place := mask -> 'at'; old_cell := old_cells[place]; new_cell := new_cells[place];
    CONTINUE WHEN old_cell IS NULL AND new_cell IS NULL;
    how := mask ->> 'search'; is_secret := NOT mask ? 'names';
    FOR m IN 0 .. coalesce(jsonb_array_length(mask -> 'names'), 0) - 1 LOOP
      naming := mask -> 'names' -> m;
      is_secret := is_secret OR ${namesSecret('old_cells')} OR ${namesSecret('new_cells')};
    END LOOP;
    IF is_secret THEN
      -- A flag is about a secret, and holds none.
      IF NOT coalesce(how = 'json' AND old_cell IN ('true', 'false'), false) THEN old_cell := NULL; END IF;
      IF NOT coalesce(how = 'json' AND new_cell IN ('true', 'false'), false) THEN new_cell := NULL; END IF;
    ELSIF how IS NOT NULL THEN
      IF old_cell IS NOT NULL THEN old_cell := ${masked('old_cell')}; END IF;
      IF new_cell = old_cells[place] THEN new_cell := old_cell;
      ELSIF new_cell IS NOT NULL THEN new_cell := ${masked('new_cell')}; END IF;
    END IF;
    CONTINUE WHEN old_cell IS NOT DISTINCT FROM old_cells[place] AND new_cell IS NOT DISTINCT FROM new_cells[place];
    redactions := redactions || jsonb_build_array(jsonb_build_array(place,
      ${stateOf('old_cells[place]', 'old_cell')},
      ${stateOf('new_cells[place]', 'new_cell')},
      old_cells[place] IS DISTINCT FROM new_cells[place]));
    IF old_row IS NOT NULL THEN old_row[place] := old_cell; END IF;
    IF new_row IS NOT NULL THEN new_row[place] := new_cell; END IF;
  END LOOP;
  FOREACH place IN ARRAY coalesce(missing, '{}') LOOP
    redactions := redactions || jsonb_build_array(jsonb_build_array(place, 'missing', 'missing', false));
  END LOOP;

  INSERT INTO ${journal}
    (id, kind, context, layout, table_schema, table_name, old_tuple, new_tuple, old_row, new_row, redactions, details)
  VALUES (${named('next_id')}(), kind, context, spec ->> 'layout', in_schema, in_table, old_tuple, new_tuple,
    to_json(old_row), to_json(new_row), NULLIF(redactions, '[]'), details);

  FOR n IN 0 .. jsonb_array_length(lookups) - 1 LOOP
    lookup := lookups -> n;
    CONTINUE WHEN lookup ->> 'kind' = 'links' AND NOT (kind = 'insert'
      AND (lookup -> 'always' = 'true' OR ${HAS_FORWARD_LINKS}));
    IF old_cells IS NOT NULL THEN PERFORM ${named('look_up')}(lookup, n, context, in_schema, old_cells, false); END IF;
    IF new_cells IS NOT NULL THEN PERFORM ${named('look_up')}(lookup, n, context, in_schema, new_cells, true); END IF;
  END LOOP;
END`,
  };
}

/**
 * Journals the rows that match a changed row's cells. A referenced row that does not exist is
 * journaled as absent. One that cannot be read is left out, and the drain makes do with its key.
 */
function lookUp({ journal, function: named }: JournalNames): JournalFunction {
  return {
    name: 'look_up',
    parameters: 'lookup jsonb, n int, context text, beside text, cells text[], is_new boolean',
    returns: 'void',
    body: `
DECLARE
  kind CONSTANT text := lookup ->> 'kind';
  in_table CONSTANT text := lookup ->> 'table';
  in_schema text := CASE WHEN lookup -> 'isBeside' = 'true' THEN beside ELSE lookup ->> 'schema' END;
  relation regclass; condition text; sought text; stamp text; list text; missing int[]; found_rows text[]; one text;
BEGIN
  SELECT json_build_array(json_agg(part -> 'column'), json_agg(cells[CAST(part -> 'at' AS int)]))
  INTO sought FROM jsonb_array_elements(lookup -> 'match') part;
  -- Neighbouring junction rows mostly have the same owner.
  stamp := concat(${STATEMENT_STAMP}, in_schema, in_table, sought, is_new);
  IF kind = 'referenced' AND current_setting('audit_trail.lookup' || n, true) = stamp THEN RETURN; END IF;
  stamp := set_config('audit_trail.lookup' || n, stamp, true);

  BEGIN
    IF to_regclass(format('%I.%I', in_schema, in_table)) IS NULL THEN in_schema := lookup ->> 'schema'; END IF;
    relation := format('%I.%I', in_schema, in_table);
    -- The operator of an extension's type, such as citext, is not on this search_path.
    SELECT string_agg(format('r.%I OPERATOR(%s.=) %L', attname, coalesce(CAST(oprnamespace AS regnamespace), 'pg_catalog'),
        (part ->> 'prefix') || cells[CAST(part -> 'at' AS int)]), ' AND ')
    INTO condition FROM jsonb_array_elements(lookup -> 'match') part
    JOIN pg_attribute ON attrelid = relation AND attname = CAST(part ->> 'column' AS name)
    JOIN pg_type t ON t.oid = atttypid
    LEFT JOIN pg_operator ON (oprname, oprleft, oprright, oprnamespace) = ('=', t.oid, t.oid, typnamespace)
    HAVING count(*) = jsonb_array_length(lookup -> 'match');
    SELECT * INTO list, missing FROM ${named('select_list')}(lookup -> 'spec', relation);
    EXECUTE format('SELECT array_agg(CAST(%s AS text)) FROM %s r WHERE %s', list, relation, condition) INTO found_rows;
    IF found_rows IS NULL AND row_security_active(relation) THEN RETURN; END IF;
  EXCEPTION WHEN syntax_error_or_access_rule_violation OR invalid_schema_name OR data_exception THEN
    RETURN;
  END;

  IF found_rows IS NULL AND kind = 'referenced' THEN
    INSERT INTO ${journal} (id, kind, context, layout, details)
    VALUES (${named('next_id')}(), kind, context, lookup -> 'spec' ->> 'layout', sought);
    IF is_new THEN stamp := set_config('audit_trail.forward', 'on', true); END IF;
  END IF;
  FOREACH one IN ARRAY coalesce(found_rows, '{}') LOOP
    PERFORM ${named('append')}(lookup -> 'spec', context, in_schema, in_table, kind, NULL, CAST(one AS text[]), missing,
      details => sought);
  END LOOP;
END`,
  };
}

/** The expression for a row's cells, with NULL for each that the relation no longer has. */
function selectList(): JournalFunction {
  const probe = (expression: string) =>
    `EXECUTE format('SELECT %s FROM (SELECT (CAST(NULL AS %s)).*) r LIMIT 0', ${expression}, relation)`;
  return {
    name: 'select_list',
    parameters: 'spec jsonb, relation regclass, OUT list text, OUT missing int[]',
    returns: 'record',
    body: `
DECLARE
  cells text[] := ARRAY(SELECT jsonb_array_elements_text(spec -> 'cells'));
BEGIN
  list := format('ARRAY[%s]', array_to_string(cells, ', '));
  ${probe('list')};
EXCEPTION WHEN OTHERS THEN
  FOR place IN 1 .. cardinality(cells) LOOP
    BEGIN
      ${probe('cells[place]')};
    EXCEPTION WHEN OTHERS THEN
      cells[place] := 'CAST(NULL AS text)'; missing := missing || place;
    END;
  END LOOP;
  list := format('ARRAY[%s]', array_to_string(cells, ', '));
END`,
  };
}

/**
 * A row that moves to another partition fires the triggers of a delete and an insert. Only then
 * does BEFORE DELETE follow BEFORE UPDATE on the same tuple.
 */
function move({ journal, function: named }: JournalNames): JournalFunction {
  return {
    name: 'move',
    parameters: '',
    returns: 'trigger',
    runsAs: 'owner',
    body: `
DECLARE
  tuple CONSTANT text := ${versionOf('OLD')};
  stamp text := ${STATEMENT_STAMP} || tuple;
  context text;
BEGIN
  IF TG_OP = 'UPDATE' THEN
    stamp := set_config('audit_trail.updating', stamp, true);
    RETURN NEW;
  END IF;
  IF current_setting('audit_trail.updating', true) = stamp THEN
    context := ${named('context')}();
    INSERT INTO ${journal} (id, kind, context, old_tuple)
    SELECT ${named('next_id')}(), 'move', context, tuple WHERE context IS DISTINCT FROM 'off';
  END IF;
  RETURN OLD;
END`,
  };
}

/** Lets the application add what no trigger sees, also after a SET ROLE to a role without rights. */
function note(names: JournalNames): JournalFunction {
  return {
    name: 'note',
    parameters: 'notes json',
    returns: 'void',
    runsAs: 'owner',
    body: `
DECLARE
  context CONSTANT text := ${names.function('context')}();
BEGIN
  IF NOT ${isApplication(names)} THEN
    RAISE insufficient_privilege USING MESSAGE = 'Only a role that may drain the audit journal may add to it.';
  END IF;
  INSERT INTO ${names.journal} (id, kind, context, layout, new_row, redactions, details)
  SELECT ${names.function('next_id')}(), n.kind, context, n.layout, n.new_row, n.redactions, n.details
  FROM json_to_recordset(notes) AS n (kind text, layout text, new_row text, redactions text, details text);
END`,
  };
}
