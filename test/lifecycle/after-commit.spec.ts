import { Logger } from '@nestjs/common';
import { EntityListener } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { boot } from '../support/application.js';
import { databases } from '../support/databases.js';

@Entity()
class Parcel {
  @PrimaryColumn('int') id;
  @Column('int', { default: 0 }) weight;
}

const undo = () => Promise.reject(new Error('Undo'));

function signal() {
  let resolve;
  const promise = new Promise((settle) => (resolve = settle));
  return { promise, resolve };
}

describe.each(databases)('afterCommit() on $name', (database) => {
  /** Gives the changes of each call. Closing the application waits for hooks that still run. */
  async function callsAfter(work, first?) {
    const calls = [];
    @EntityListener({ priority: 1 })
    class First {
      afterCommit = (event) => first?.(app, event);
    }
    @EntityListener({ entity: Parcel })
    class Second {
      afterCommit({ changes }) {
        calls.push(changes.map(({ action, entity }) => `${action} ${entity.id}`));
      }
    }
    const app = await boot(database, { entities: [Parcel], providers: [First, Second] });
    await work(app.manager, calls).finally(() => app.close());
    return calls;
  }

  function loggedErrors() {
    const spy = vi.spyOn(Logger.prototype, 'error').mockImplementation(() => undefined);
    onTestFinished(() => spy.mockRestore());
    return spy.mock.calls;
  }

  it('runs once for each outermost commit, with the rows that survive', async () => {
    const calls = await callsAfter(async (manager, sofar) => {
      await manager.transaction(async (outer) => {
        await outer.save(Parcel, { id: 1 });
        await outer.transaction((inner) => inner.insert(Parcel, { id: 2 }));
        await outer
          .transaction((inner) => inner.insert(Parcel, { id: 3 }).then(undo))
          .catch(String);
        await outer.update(Parcel, 1, { weight: 1 });
        expect(sofar).toEqual([]);
      });
      await manager.transaction((outer) => outer.delete(Parcel, 1).then(undo)).catch(String);
      await manager.update(Parcel, 1, { weight: 1 });
      await manager.delete(Parcel, 2);
    });
    expect(calls).toEqual([['create 1', 'create 2', 'update 1'], ['delete 2']]);
  });

  it('keeps the transactions of one query runner apart', async () => {
    const calls = await callsAfter(async (manager) => {
      const runner = (manager.dataSource ?? manager.connection).createQueryRunner();
      for (const id of [1, 2]) await runner.manager.save(Parcel, { id });
      await runner.release();
    });
    expect(calls).toEqual([['create 1'], ['create 2']]);
  });

  it('is not waited for, and may read and write', async () => {
    const [written, done] = [signal(), signal()];
    const calls = await callsAfter(
      (manager) =>
        manager
          .insert(Parcel, { id: 1 })
          .then(written.resolve)
          .then(() => done.promise),
      async ({ manager }) => {
        await written.promise;
        if ((await manager.count(Parcel)) === 1) await manager.insert(Parcel, { id: 2 });
        else done.resolve();
      },
    );
    expect(calls.sort()).toEqual([['create 1'], ['create 2']]);
  });

  it('finishes its writes before the application closes the database', async () => {
    const errors = loggedErrors();
    const calls = await callsAfter(
      (manager) => manager.insert(Parcel, { id: 1 }),
      ({ manager }, { changes: [{ entity }] }) =>
        entity.id < 5 && manager.save(Parcel, { id: entity.id + 1 }),
    );
    expect(errors).toEqual([]);
    expect(calls).toHaveLength(5);
  });

  it('logs an error, and goes on to the next listener', async () => {
    const errors = loggedErrors();
    const calls = await callsAfter((manager) => manager.insert(Parcel, { id: 1 }), undo);
    expect(calls).toEqual([['create 1']]);
    expect(errors).toEqual([
      ['First.afterCommit() failed. The write stands.', expect.stringContaining('Undo')],
    ]);
  });

  it('ends a chain of commits that never settles, and logs the chain', async () => {
    const errors = loggedErrors();
    await callsAfter(
      (manager) => manager.insert(Parcel, { id: 1 }),
      ({ manager }) => manager.increment(Parcel, { id: 1 }, 'weight', 1),
    );
    expect(errors[0][1]).toContain('First.afterCommit() → First.afterCommit()');
  });
});
