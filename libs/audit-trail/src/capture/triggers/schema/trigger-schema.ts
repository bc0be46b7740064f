import { joinPath, splitPath } from '../../../metadata/table-location.js';
import type { Table } from '../../../metadata/table.js';
import type { Catalog } from '../../../policy/catalog.js';
import type { Secrets } from '../../../policy/secrets.js';
import { SqlMasks } from '../masking/sql-masks.js';
import { attachFunctions, isCopy } from './attach-functions.js';
import { journalFunctions, type JournalFunction } from './journal-functions.js';
import { layoutsOf, type Layout, type Layouts } from './layouts.js';
import { identifier, literal, textArray, TRIGGER_PREFIXES, type JournalNames } from './names.js';
import { relationFunctions } from './relation-functions.js';
import { TableFunctions } from './table-function.js';

const QUOTE = '$audit_trail$';
/** Opens each function's body. An application's own functions may start with the same prefix. */
const MARK = '-- nestjs-audit-trail\n';
/** The same lock as for the library's migrations, since instances may boot at once. */
const LOCK = "SELECT pg_advisory_xact_lock(hashtext('nestjs-audit-trail'))";

const knownMasks = new WeakMap<Secrets, Map<string, SqlMasks>>();

/** They take long to work out, and are the same for the databases of all tenants. */
function masksFor(secrets: Secrets, names: JournalNames): SqlMasks {
  const known = knownMasks.get(secrets) ?? new Map<string, SqlMasks>();
  const masks = known.get(names.journal) ?? new SqlMasks(secrets, names.function);
  knownMasks.set(secrets, known.set(names.journal, masks));
  return masks;
}

/** The journal, functions and triggers that a data source's entities need, as SQL. */
export class TriggerSchema {
  private built?: { layouts: Layouts; functions: JournalFunction[] };

  /** Nothing is worked out, or refused, until it is used. Under statement capture it seldom is. */
  constructor(
    private readonly catalog: Catalog,
    readonly names: JournalNames,
    private readonly secrets: Secrets,
  ) {}

  get layouts(): Layouts {
    return (this.built ??= this.build()).layouts;
  }

  get functions(): JournalFunction[] {
    return (this.built ??= this.build()).functions;
  }

  private build() {
    const { names } = this;
    const layouts = layoutsOf(this.catalog);
    const masks = masksFor(this.secrets, names);
    const tables = new TableFunctions(layouts, names, masks);
    const functions = [
      ...masks.functions,
      ...journalFunctions(names, masks),
      ...relationFunctions(names),
      ...attachFunctions(names),
      ...[...layouts.values()].map((layout) => tables.functionOf(layout)),
    ].map((each) => ({ ...each, body: MARK + each.body }));
    return { layouts, functions };
  }

  /** Creates or renews everything. Run in one transaction, it leaves no gap, and can run again. */
  get installation(): string[] {
    const { names, functions } = this;
    return [
      LOCK,
      ...journalTable(names),
      ...functions.flatMap((each) => this.creationOf(each)),
      dropFunctions(
        names,
        functions.map(({ name }) => names.functionPrefix + name),
      ),
      this.takeOver(),
      // Copies that this role may not give triggers show in the status.
      ...[...this.layouts.values()].map(
        (layout) =>
          `SELECT ${names.function('attach')}(relation, ${literal(this.functionNameOf(layout))}) ` +
          `FROM ${this.relationsOf(layout)} AS relation JOIN pg_class c ON c.oid = relation ` +
          `WHERE relation = ${this.homeOf(layout.table)} ` +
          "OR has_table_privilege(c.oid, 'TRIGGER') AND has_schema_privilege(relnamespace, 'USAGE')",
      ),
    ];
  }

  functionNameOf({ table }: Layout): string {
    return this.names.functionPrefix + this.names.triggerFunctionOf(table);
  }

  /** The table that the entity's path names on this connection, or null. */
  homeOf(table: Table): string {
    return `to_regclass(${literal(table.location.quote(table.path))})`;
  }

  /** A query that has a row if this schema holds a copy of the table. Undefined for an entity's own table. */
  copyIn(schema: string, layout: Layout): string | undefined {
    const { name } = splitPath(layout.table.path);
    if (this.catalog.schema.findTable(joinPath(schema, name))) return undefined;
    return `SELECT FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
      WHERE nspname = ${literal(schema)} AND relname = ${literal(name)}
      AND ${isCopy(this.names, this.homeOf(layout.table), columnNamesOf(layout))}`;
  }

  /** The set of that table and its copies in other schemas. */
  relationsOf(layout: Layout): string {
    const { table } = layout;
    const { name } = splitPath(table.path);
    const namesakes = this.catalog.schema.tables
      .filter((other) => other !== table && splitPath(other.path).name === name)
      .map((other) => this.homeOf(other));
    const parameters = [
      this.homeOf(table),
      literal(name),
      columnNamesOf(layout),
      `CAST(ARRAY[${namesakes.join(', ')}] AS regclass[])`,
    ];
    return `${this.names.function('relations')}(${parameters.join(', ')})`;
  }

  /**
   * Until this schema had a log, another schema's log took its tables for a tenant's copies. That
   * log keeps its triggers only where its entities name these tables, or read them through a view.
   */
  private takeOver(): string {
    const { names } = this;
    const { schema, functionPrefix } = names;
    const tables = [...this.layouts.keys()];
    const homes = tables.map((table) => this.homeOf(table));
    const kept = tables.map(
      ({ path }) =>
        functionPrefix + names.triggerFunctionOf({ path: joinPath(schema, splitPath(path).name) }),
    );
    return block(`EXECUTE coalesce((SELECT string_agg(format('DROP TRIGGER %I ON %s', tgname, CAST(tgrelid AS regclass)), '; ')
    FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid JOIN pg_class c ON c.oid = coalesce(pg_partition_root(tgrelid), tgrelid)
    WHERE c.oid = ANY (CAST(ARRAY[${homes.join(', ')}] AS oid[])) AND tgparentid = 0
    AND relnamespace = to_regnamespace(${literal(identifier(schema))}) AND pronamespace <> relnamespace
    AND starts_with(tgname, ${literal(`${TRIGGER_PREFIXES.table}${functionPrefix}of_`)}) AND proname <> ALL (${textArray(kept)})), 'SELECT');`);
  }

  private creationOf(definition: JournalFunction): string[] {
    const { parameters, returns, runsAs, settings = [], body } = definition;
    const name = this.names.function(definition.name);
    const clauses = [
      ...(runsAs === 'owner' ? ['SECURITY DEFINER'] : []),
      ...(runsAs ? ['SET search_path = pg_catalog, pg_temp'] : []),
      ...settings.map((setting) => `SET ${setting}`),
    ];
    const creation = [`CREATE OR REPLACE FUNCTION ${name}(${parameters})`, `RETURNS ${returns}`];
    return [
      [...creation, 'LANGUAGE plpgsql', ...clauses, `AS ${QUOTE}${body}${QUOTE}`].join(' '),
      ...grantsOn(name, returns),
    ];
  }
}

/** Whoever can put a trigger function on a table of their own can invent changes. */
export function grantsOn(name: string, returns: string): string[] {
  return returns === 'trigger'
    ? [`REVOKE ALL ON FUNCTION ${name} FROM PUBLIC`]
    : [`GRANT EXECUTE ON FUNCTION ${name} TO PUBLIC`];
}

function columnNamesOf({ columns }: Layout): string {
  return `CAST(${textArray(columns.map(({ name }) => name))} AS name[])`;
}

function journalTable({ journal, prefix, sequences }: JournalNames): string[] {
  const taken = `The table ${journal} exists, but is not the audit trail's. Choose another "tablePrefix".`;
  return [
    // CREATE INDEX IF NOT EXISTS would wait for every open write, and block the next.
    block(`IF to_regclass(${literal(journal)}) IS NULL THEN
    CREATE TABLE ${journal} (
      id bigint PRIMARY KEY,
      txid bigint NOT NULL DEFAULT txid_current(),
      began_at timestamptz NOT NULL DEFAULT transaction_timestamp(),
      statement_at timestamptz NOT NULL DEFAULT statement_timestamp(),
      changed_at timestamptz NOT NULL DEFAULT clock_timestamp(),
      login_role text NOT NULL DEFAULT session_user,
      set_role text DEFAULT NULLIF(current_setting('role'), 'none'),
      application_name text DEFAULT current_setting('application_name'),
      kind text NOT NULL,
      context text, layout text, table_schema text, table_name text, old_tuple text, new_tuple text,
      old_row text, new_row text, redactions text, details text, failure text
    ) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 5000, vacuum_truncate = false);
    CREATE INDEX ${identifier(`${prefix}journal_txid`)} ON ${journal} (txid, id);
    CREATE SEQUENCE ${sequences.ids} OWNED BY ${journal}.id;
    CREATE SEQUENCE ${sequences.lastval} MINVALUE -9223372036854775808 CYCLE OWNED BY ${journal}.id;
    GRANT SELECT ON SEQUENCE ${sequences.lastval} TO PUBLIC;
  ELSIF NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = to_regclass(${literal(journal)}) AND attname = 'old_tuple') THEN
    RAISE duplicate_table USING MESSAGE = ${literal(taken)};
  END IF;`),
  ];
}

/** The condition on `pg_proc` for the library's functions. */
export function isOwnFunction({ schema, functionPrefix }: JournalNames): string {
  return (
    `pronamespace = to_regnamespace(${literal(identifier(schema))}) ` +
    `AND starts_with(proname, ${literal(functionPrefix)}) AND starts_with(prosrc, ${literal(MARK.trim())})`
  );
}

/** Drops the library's functions but these, and with them their triggers. */
export function dropFunctions(names: JournalNames, kept: string[] = []): string {
  return block(`EXECUTE coalesce((SELECT format('DROP FUNCTION %s CASCADE', string_agg(CAST(CAST(oid AS regprocedure) AS text), ', '))
    FROM pg_proc WHERE ${isOwnFunction(names)}
    AND proname <> ALL (${textArray(kept)}) HAVING count(*) > 0), 'SELECT');`);
}

/** Changes that have no entry yet keep the journal. */
export function dropJournalIfEmpty({ journal }: JournalNames): string {
  return block(`IF EXISTS (SELECT FROM pg_attribute WHERE attrelid = to_regclass(${literal(journal)}) AND attname = 'old_tuple') THEN
    LOCK TABLE ${journal};
    IF NOT EXISTS (SELECT FROM ${journal}) THEN DROP TABLE ${journal}; END IF;
  END IF;`);
}

function block(statements: string): string {
  return `DO ${QUOTE} BEGIN\n  ${statements}\nEND ${QUOTE}`;
}
