import { AsyncLocalStorage } from 'node:async_hooks';
import { Between } from 'typeorm';
import { valuesOf } from './entities.js';

export const ROWS = 1000;

const times = async (count, work) => {
  for (let turn = 0; turn < count; turn++) await work(turn);
};
let stock = 0;
const changed = (id) => ({ id, ...valuesOf(id), stock: ++stock });

/** Each takes a few tens of milliseconds, so that the contenders can take turns often. */
export const WORKLOADS = {
  'save() of a new row': ({ items }) => times(25, (turn) => items.save(valuesOf(turn))),
  'save() of a changed row': ({ items }) => times(25, (turn) => items.save(changed(turn + 1))),
  'The same, 8 writers': ({ items }) =>
    Promise.all(
      Array.from({ length: 8 }, (_, writer) => times(6, () => items.save(changed(writer + 1)))),
    ),
  'save() of 1,000 rows': ({ items }) =>
    items.save(Array.from({ length: ROWS }, (_, number) => valuesOf(number))),
  'update() by id': ({ items }) => times(40, (turn) => items.update(turn + 1, { stock: ++stock })),
  'update() of 1,000 rows': ({ items }) =>
    items.update({ id: Between(1, ROWS) }, { stock: ++stock }),
  'save(), unaudited entity': ({ plains }) => times(25, (turn) => plains.save(changed(turn + 1))),
  'update(), unaudited entity': ({ plains }) =>
    times(40, (turn) => plains.update(turn + 1, { stock: ++stock })),
  'findOneBy()': ({ items }) => times(100, (turn) => items.findOneBy({ id: turn + 1 })),
};

/** Fills the tables, and then times each workload that the parent process names. */
export async function serve(dataSource, { Item, Plain }) {
  const [items, plains] = [Item, Plain].map((entity) => dataSource.getRepository(entity));
  for (const repository of [items, plains])
    await repository.save(Array.from({ length: ROWS }, (_, number) => valuesOf(number + 1)));

  // An application that keeps a request context has Node's promise hooks on, audited or not.
  const context = new AsyncLocalStorage();
  process.on('message', async ({ workload, cls }) => {
    const run = () => WORKLOADS[workload]({ items, plains });
    const start = performance.now();
    await (cls ? context.run({}, run) : run());
    process.send(performance.now() - start);
  });
  process.on('disconnect', () => process.exit());
  process.send('ready');
}
