import type { SqlConnection } from '../../../database/sql-connection.js';
import { raw } from '../../../sql/sql.js';
import type { Layout } from './layouts.js';
import { identifier, literal, qualifiedName, type JournalNames } from './names.js';
import {
  dropFunctions,
  dropJournalIfEmpty,
  grantsOn,
  isOwnFunction,
  type TriggerSchema,
} from './trigger-schema.js';

/** Something that keeps the triggers from recording as the entities say. */
export interface TriggerProblem {
  message: string;
  /** Changes of the entities' own tables are affected, so the boot fails. */
  isFatal: boolean;
  /** Installing the triggers again puts it right. */
  isInstallable: boolean;
}

interface InstalledFunction {
  name: string;
  body: string;
  returns: string;
  isDefiner: boolean;
}

/** Compares what the database has with what the entities need. */
export async function problemsOf(
  connection: SqlConnection,
  schema: TriggerSchema,
): Promise<TriggerProblem[]> {
  const { names } = schema;
  const entries = `${identifier(names.schema)}.${identifier(`${names.prefix}entry`)}`;
  const [facts] = await select<{ hasJournal: boolean; mayDrain: boolean; role: string }>(
    connection,
    `SELECT c.oid IS NOT NULL AS "hasJournal", current_setting('session_replication_role') AS role,
      has_table_privilege(c.oid, 'SELECT') AND has_table_privilege(c.oid, 'UPDATE')
        AND has_table_privilege(c.oid, 'DELETE') AND has_table_privilege(to_regclass(${literal(entries)}), 'INSERT') AS "mayDrain"
    FROM (SELECT) one LEFT JOIN pg_class c ON c.oid = to_regclass(${literal(names.journal)})`,
  );
  if (!facts?.hasJournal) return [installable('The triggers and their journal are not installed.')];

  const problems: TriggerProblem[] = [];
  const add = (message: string) => problems.push({ message, isFatal: true, isInstallable: false });
  if (!facts.mayDrain)
    add(
      `This role cannot drain the journal. Grant it SELECT, UPDATE and DELETE on ${names.journal}, and INSERT on ${entries}.`,
    );
  if (facts.role === 'replica')
    add('The connections set session_replication_role to replica, under which no trigger fires.');

  const stale = staleFunctionsOf(schema, await installedFunctions(connection, names));
  return [...problems, ...(stale.length > 0 ? stale : await triggerProblems(connection, schema))];
}

function staleFunctionsOf(schema: TriggerSchema, installed: InstalledFunction[]): TriggerProblem[] {
  const { functionPrefix } = schema.names;
  const byName = new Map(installed.map((each) => [each.name, each]));
  const layouts = new Map([...schema.layouts.values()].map((l) => [schema.functionNameOf(l), l]));
  const messages = schema.functions.flatMap(({ name, body, runsAs }) => {
    const found = byName.get(functionPrefix + name);
    byName.delete(functionPrefix + name);
    if (found?.body === body && found.isDefiner === (runsAs === 'owner')) return [];
    const table = layouts.get(functionPrefix + name)?.table;
    if (!table)
      return 'The shared trigger functions are missing or stale: they are from another version, or other "sensitiveProperties".';
    return found
      ? `The triggers of ${table.name} (${table.path}) are stale: its columns, masks or relations have changed.`
      : `The triggers of ${table.name} (${table.path}) are missing.`;
  });
  const leftOver = [...byName.values()]
    .filter(({ returns }) => returns === 'trigger')
    .map(
      ({ name }) =>
        `The triggers that call ${name}() are stale: their table is no longer audited. If another ` +
        'data source audits it, one of the two needs a schema or a "tablePrefix" of its own.',
    );
  return [...new Set([...messages, ...leftOver])].map((message) => installable(message));
}

async function triggerProblems(
  connection: SqlConnection,
  schema: TriggerSchema,
): Promise<TriggerProblem[]> {
  const layouts = [...schema.layouts.values()];
  if (layouts.length === 0) return [];
  const named = schema.names.function;
  const relations = layouts.map(
    (layout, at) =>
      `SELECT ${at} AS at, ${literal(schema.functionNameOf(layout))} AS function_name, relation,
        coalesce(relation = ${schema.homeOf(layout.table)}, false) AS is_home FROM ${schema.relationsOf(layout)} AS relation`,
  );
  const found = await select<
    Record<'target' | 'event' | 'state' | 'obstacle', string> & {
      at: number;
      isHome: boolean;
      isRoot: boolean;
    }
  >(
    connection,
    `SELECT at, is_home AS "isHome", target = relation AS "isRoot", ${qualifiedName('target')} AS target, event, state, obstacle
    FROM (${relations.join(' UNION ALL ')}) relations, ${named('obstacle')}(relation) AS obstacle
    LEFT JOIN LATERAL ${named('triggers')}(relation, function_name) ON true
    WHERE state <> 'ok' OR obstacle IS NOT NULL`,
  );

  const problems = new Map<string, TriggerProblem>();
  for (const { at, isHome, isRoot, target, event, state, obstacle } of found) {
    const { name, path } = (layouts[at] as Layout).table;
    // Partitions and tenants' tables come at any time, and must not keep the application from starting.
    const isNew = state === 'missing' && (!isHome || (!isRoot && event === 'truncate'));
    const problem = obstacle
      ? {
          message: `${name} (${path}) ${obstacle}, which triggers cannot follow.`,
          isFatal: true,
          isInstallable: false,
        }
      : installable(`A trigger of ${name} on ${target} is ${state}.`, !isNew);
    if (!problems.get(problem.message)?.isFatal) problems.set(problem.message, problem);
  }
  return [...problems.values()];
}

function installable(message: string, isFatal = true): TriggerProblem {
  return { message, isFatal, isInstallable: true };
}

/** Drops the triggers and their functions, and the journal too unless changes wait in it. */
function removalOf(names: JournalNames): string[] {
  return [dropFunctions(names), dropJournalIfEmpty(names)];
}

/** The SQL that brings back the functions and triggers that the database has now. */
export async function restorationOf(
  connection: SqlConnection,
  names: JournalNames,
): Promise<string[]> {
  const functions = await select<InstalledFunction & { definition: string }>(
    connection,
    `SELECT proname AS name, format_type(prorettype, NULL) AS returns, pg_get_functiondef(oid) AS definition
    FROM pg_proc WHERE ${isOwnFunction(names)} ORDER BY proname`,
  );
  if (functions.length === 0) return removalOf(names);

  // A trigger with arguments names the audited relation, and is on a table behind it.
  const attached = await select<{ relation: string; name: string }>(
    connection,
    `SELECT DISTINCT proname AS name, CASE tgnargs WHEN 0 THEN format('%I.%I', nspname, relname)
      ELSE format('%I.%I', VARIADIC ARRAY(SELECT convert_from(decode(part[1], 'hex'), 'UTF8')
        FROM regexp_matches(encode(tgargs, 'hex'), '((?:[1-9a-f].|0[1-9a-f])+)00', 'g') part)) END AS relation
    FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid JOIN pg_class c ON c.oid = tgrelid
    JOIN pg_namespace n ON n.oid = relnamespace WHERE ${isOwnFunction(names)} AND substr(tgname, 2) = proname ORDER BY 1, 2`,
  );
  return [
    ...functions.flatMap(({ name, returns, definition }) => [
      definition,
      ...grantsOn(`${identifier(names.schema)}.${identifier(name)}`, returns),
    ]),
    dropFunctions(
      names,
      functions.map(({ name }) => name),
    ),
    ...attached.map(
      ({ relation, name }) =>
        `SELECT ${names.function('attach')}(to_regclass(${literal(relation)}), ${literal(name)})`,
    ),
  ];
}

export function installedFunctions(connection: SqlConnection, names: JournalNames) {
  return select<InstalledFunction>(
    connection,
    `SELECT proname AS name, prosrc AS body, format_type(prorettype, NULL) AS returns, prosecdef AS "isDefiner"
    FROM pg_proc WHERE ${isOwnFunction(names)}`,
  );
}

/** Reads rows as JSON text, which the application's type parsers do not change. */
async function select<T>(connection: SqlConnection, query: string): Promise<T[]> {
  const { records } = await connection.run(
    raw(`SELECT CAST(to_json(answer) AS text) AS answer FROM (${query}) answer`),
  );
  return records.map(({ answer }) => JSON.parse(answer as string) as T);
}
