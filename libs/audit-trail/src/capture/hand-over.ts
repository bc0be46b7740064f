import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../dialects/dialect.js';

import type { Schema } from '../tables/schema.js';
import type { Batch } from './changes.js';
import { coalesce } from './coalesce.js';
import { CollectionTracker } from './collections.js';
import type { Transaction } from './transaction.js';

/** Hands the statements of a call to their observers, as one change an entity. */
export async function handOver(
  schema: Schema,
  dialect: Dialect,
  batches: Batch[],
  runner: QueryRunner,
  transaction: Transaction,
): Promise<void> {
  for (const { observer, batches: run, paths } of runsOf(batches)) {
    const link = dialect.linkTo(runner);
    link.paths = paths;
    const rows = coalesce(run.flatMap(({ steps }) => steps));
    const claims = [...new Set(run.map((batch) => batch.claims))].flat();
    const tracker = new CollectionTracker(schema, dialect, link, transaction, rows, claims);
    const changes = await tracker.entityChanges();
    if (changes.length > 0) await observer.record(changes, link, transaction);
  }
}

/** Groups neighbouring batches of one scope, as long as each table is in one place. */
function runsOf(batches: Batch[]) {
  const runs: (Pick<Batch, 'observer' | 'paths'> & { batches: Batch[] })[] = [];
  for (const batch of batches) {
    const { observer, paths } = batch;
    const last = runs.at(-1);
    const fits =
      last?.observer.scope === observer.scope &&
      [...paths].every(([table, path]) => (last?.paths.get(table) ?? path) === path);
    if (!last || !fits) {
      runs.push({ observer, paths, batches: [batch] });
      continue;
    }
    last.batches.push(batch);
    if (last.paths !== paths) last.paths = new Map([...last.paths, ...paths]);
  }
  return runs;
}
