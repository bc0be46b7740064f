import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../dialects/dialect.js';

import type { Schema } from '../tables/schema.js';
import type { Batch, Observer } from './changes.js';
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
  for (const { observer, batches: run } of runsOf(batches)) {
    const link = dialect.linkTo(runner);
    const rows = coalesce(run.flatMap(({ steps }) => steps));
    const claims = [...new Set(run.map((batch) => batch.claims))].flat();
    const changes = await new CollectionTracker(
      schema,
      dialect,
      link,
      rows,
      claims,
    ).entityChanges();
    if (changes.length > 0) await observer.record(changes, link, transaction);
  }
}

/** Groups neighbouring batches of one scope. */
function runsOf(batches: Batch[]) {
  const runs: { observer: Observer; batches: Batch[] }[] = [];
  for (const batch of batches) {
    const last = runs.at(-1);
    if (last && last.observer.scope === batch.observer.scope) last.batches.push(batch);
    else runs.push({ observer: batch.observer, batches: [batch] });
  }
  return runs;
}
