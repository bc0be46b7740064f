import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../database/dialect.js';

import type { Schema } from '../metadata/schema.js';
import type { StatementChanges } from './changes.js';
import { coalesce } from './coalesce.js';
import { CollectionTracker } from './collections.js';
import type { Transaction } from '../transactions/transaction.js';

/** Hands the statements of a call to their observers, as one change an entity. */
export async function dispatchChanges(
  schema: Schema,
  dialect: Dialect,
  batches: StatementChanges[],
  runner: QueryRunner,
  transaction: Transaction,
): Promise<void> {
  for (const { recorder, batches: run, paths } of runsOf(batches)) {
    const connection = dialect.connectionOf(runner);
    connection.paths = paths;
    const rows = coalesce(run.flatMap(({ steps }) => steps));
    const claims = [...new Set(run.map((batch) => batch.collectionWrites))].flat();
    const tracker = new CollectionTracker(schema, dialect, connection, transaction, rows, claims);
    const changes = await tracker.entityChanges();
    if (changes.length > 0) await recorder.record(changes, connection, transaction);
  }
}

/** Groups neighbouring batches of one scope, as long as each table is in one place. */
function runsOf(batches: StatementChanges[]) {
  const runs: (Pick<StatementChanges, 'recorder' | 'paths'> & { batches: StatementChanges[] })[] =
    [];
  for (const batch of batches) {
    const { recorder, paths } = batch;
    const last = runs.at(-1);
    const fits =
      last?.recorder.scope === recorder.scope &&
      [...paths].every(([table, path]) => (last?.paths.get(table) ?? path) === path);
    if (!last || !fits) {
      runs.push({ recorder, paths, batches: [batch] });
      continue;
    }
    last.batches.push(batch);
    if (last.paths !== paths) last.paths = new Map([...last.paths, ...paths]);
  }
  return runs;
}
