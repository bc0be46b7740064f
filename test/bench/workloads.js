import { AsyncLocalStorage } from 'node:async_hooks';
import { Between } from 'typeorm';
import { valuesOf } from './entities.js';

export const ROWS = 1000;

const times = async (count, work) => {
  for (let turn = 0; turn < count; turn++) await work(turn);
};
let stock = 0;
const changed = (id) => ({ id, ...valuesOf(id), stock: ++stock });

/** How many calls a turn has. It then takes about a tenth of a second, so that turns change often. */
const CALLS = 96;
const WRITERS = 8;

const repeated = (call) => ({ calls: CALLS, run: (on) => times(CALLS, (turn) => call(on, turn)) });
const once = (run) => ({ calls: 1, run });

export const WORKLOADS = {
  'save() of a new row': repeated(({ items }, turn) => items.save(valuesOf(turn))),
  'save() of a changed row': repeated(({ items }, turn) => items.save(changed(turn + 1))),
  'The same, 8 writers': {
    calls: CALLS,
    run: ({ items }) =>
      Promise.all(
        Array.from({ length: WRITERS }, (_, writer) =>
          times(CALLS / WRITERS, () => items.save(changed(writer + 1))),
        ),
      ),
  },
  'save() of 1,000 rows': once(({ items }) =>
    items.save(Array.from({ length: ROWS }, (_, number) => valuesOf(number))),
  ),
  'update() by id': repeated(({ items }, turn) => items.update(turn + 1, { stock: ++stock })),
  'update() of 1,000 rows': once(({ items }) =>
    items.update({ id: Between(1, ROWS) }, { stock: ++stock }),
  ),
  'save(), unaudited entity': repeated(({ plains }, turn) => plains.save(changed(turn + 1))),
  'update(), unaudited entity': repeated(({ plains }, turn) =>
    plains.update(turn + 1, { stock: ++stock }),
  ),
  'findOneBy()': repeated(({ items }, turn) => items.findOneBy({ id: turn + 1 })),
};

/**
 * Fills the tables, and then times each workload that the parent process names. `drain` finishes
 * what the writes have left for later, within the measured time.
 */
export async function serve(dataSource, { Item, Plain }, drain) {
  const [items, plains] = [Item, Plain].map((entity) => dataSource.getRepository(entity));
  for (const repository of [items, plains])
    await repository.save(Array.from({ length: ROWS }, (_, number) => valuesOf(number + 1)));
  await drain?.();

  // An application that keeps a request context has Node's promise hooks on, audited or not.
  const context = new AsyncLocalStorage();
  process.on('message', async ({ workload, cls }) => {
    const run = () => WORKLOADS[workload].run({ items, plains });
    const start = performance.now();
    await (cls ? context.run({}, run) : run());
    if (!/unaudited|find/.test(workload)) await drain?.();
    process.send(performance.now() - start);
  });
  process.on('disconnect', () => process.exit());
  process.send('ready');
}
