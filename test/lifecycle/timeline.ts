import { beforeEach } from 'vitest';
import { useApplication } from '../support/application.js';

const START = Date.parse('2031-03-04T05:06:07.089Z');

/** The instant at which a test's clock stands after so many ticks. */
export const at = (ticks) => new Date(START + ticks * 60_000);

/** A nullable column that holds an instant to the millisecond, on every database. */
export const instant = { type: Date, precision: 3, nullable: true };

export const updatesIn = (queries) => queries.filter(({ query }) => /\bUPDATE [`"]/.test(query));

/** An application whose tests each start at `at(0)`, with these tables emptied in this order. */
export function useTimeline(database, setup, tables) {
  const app = useApplication(database, setup);
  beforeEach(async () => {
    app.clock.set(at(0));
    for (const table of tables) await app.dataSource.query(`DELETE FROM ${table}`);
    await app.newEntries();
  });
  const all = (entity, options?) =>
    app.manager.find(entity, { order: { id: 'ASC' }, withDeleted: true, ...options });
  return {
    app,
    all,
    tick: () => app.clock.advance(60_000),
    column: async (entity, name) => (await all(entity)).map((row) => row[name]),
    as: (id, work) => app.context.run({ actor: { id } }, work),
  };
}
