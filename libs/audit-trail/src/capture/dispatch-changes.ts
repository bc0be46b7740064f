import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../database/dialect.js';

import type { Schema } from '../metadata/schema.js';
import type { StatementChanges } from './changes.js';
import { coalesce } from './coalesce.js';
import { StoredRows } from './statements/stored-rows.js';
import type { Transaction } from '../transactions/transaction.js';

/** Hands the changes of an operation's statements to their recorders, merged to one for each entity. */
export async function dispatchChanges(
  schema: Schema,
  dialect: Dialect,
  statements: StatementChanges[],
  runner: QueryRunner,
  transaction: Transaction,
): Promise<void> {
  for (const { recorder, statements: run, paths } of groupsOf(statements)) {
    const connection = dialect.connectionOf(runner);
    connection.paths = paths;
    const [only] = run.length === 1 ? run : [];
    const rows = coalesce(only?.steps ?? run.flatMap(({ steps }) => steps));
    const writes =
      only?.collectionWrites ?? [...new Set(run.map((each) => each.collectionWrites))].flat();
    const related = new StoredRows(schema, dialect, connection, transaction);
    // Under triggers, a read in another scope would part the recorder's notes from their changes.
    const changes = await recorder.resume(() => related.entityChangesOf(rows, writes));
    if (changes.length > 0) await recorder.record(changes, connection, transaction);
  }
}

/** Groups consecutive statements of one scope, as long as no table's path has changed between them. */
function groupsOf(statements: StatementChanges[]) {
  const runs: (Pick<StatementChanges, 'recorder' | 'paths'> & {
    statements: StatementChanges[];
  })[] = [];
  for (const statement of statements) {
    const { recorder, paths } = statement;
    const last = runs.at(-1);
    const fits =
      last?.recorder.scope === recorder.scope &&
      [...paths].every(([table, path]) => (last?.paths.get(table) ?? path) === path);
    if (!last || !fits) {
      runs.push({ recorder, paths, statements: [statement] });
      continue;
    }
    last.statements.push(statement);
    if (last.paths !== paths) last.paths = new Map([...last.paths, ...paths]);
  }
  return runs;
}
