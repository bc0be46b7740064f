import { CqrsModule, EventBus, EventsHandler } from '@nestjs/cqrs';
import { AuditEntryRecorded } from 'nestjs-audit-trail';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, SQLITE } from '../support/databases.js';
import { cqrsModule, handlersOutliveErrors } from '../support/nest-features.js';
import { captureLog } from '../support/log.js';
import { Category, shop, Tag } from '../support/shop.js';
import { eventually } from './delivering.js';

function withHandler(database, handle, imports = [cqrsModule()]) {
  @EventsHandler(AuditEntryRecorded)
  class Handler {
    handle = handle;
  }
  return bootForTest(database, { entities: shop, imports, providers: [Handler] });
}

describe.each(databases)('AuditEntryRecorded on $name', (database) => {
  it('comes after the outermost commit, and only for what survives', async () => {
    const heard = [];
    const app = await withHandler(database, ({ entry }) => heard.push(entry));
    const failing = async (manager) => {
      await manager.insert(Tag, { name: 'gone' });
      throw new Error('no');
    };
    await expect(app.manager.transaction(failing)).rejects.toThrow('no');
    await app.manager.transaction(async (manager) => {
      await manager.transaction((inner) => inner.insert(Tag, { name: 'released' }));
      await expect(manager.transaction(failing)).rejects.toThrow('no');
      await manager.insert(Tag, { name: 'outer' });
      expect(heard).toEqual([]);
    });
    expect(heard.map(({ changes }) => changes.name.new)).toEqual(['released', 'outer']);
    expect(heard).toEqual(await app.newEntries());
  });

  it('lets a handler write, in a transaction of its own and as the same actor', async () => {
    const app = await withHandler(database, ({ entry }) =>
      entry.entityType === 'Tag' ? app.manager.save(Category, { name: 'handled' }) : undefined,
    );
    await app.context.run({ actor: { id: '7' } }, () => app.manager.save(Tag, { name: 'a' }));
    await eventually(() => expect(app.recorded.all()).toHaveLength(2));
    const [cause, effect] = app.recorded.all();
    expect(effect).toMatchObject({ entityType: 'Category', actor: { id: '7' } });
    expect(effect.transactionId).not.toBe(cause.transactionId);
  });
});

describe('AuditEntryRecorded', () => {
  const thrower = () => {
    throw new Error('handler');
  };

  it.each([
    ['throws', thrower],
    ['rejects', async () => thrower()],
  ])('does not affect the write when a handler %s', async (_, handle) => {
    const log = captureLog();
    const app = await withHandler(SQLITE, handle);
    await app.manager.save(Tag, { name: 'a' });
    await app.manager.save(Tag, { name: 'b' });
    await eventually(() => expect(log).toHaveLength(handlersOutliveErrors ? 2 : 1));
    expect(await app.newEntries()).toHaveLength(2);
  });

  it("does not affect the write when the bus's publisher throws", async () => {
    const log = captureLog();
    const app = await withHandler(SQLITE, () => undefined);
    app.nest.get(EventBus).publisher = { publish: thrower };
    await app.manager.save(Tag, { name: 'a' });
    expect(log).toEqual(['AuditEntryRecorded could not be published: handler']);
  });

  it.each([
    ['plainly', [CqrsModule]],
    ['in both ways', [cqrsModule(), CqrsModule]],
  ])('is handled once when CqrsModule is imported %s', async (_, imports) => {
    const heard = [];
    const app = await withHandler(SQLITE, (event) => heard.push(event), imports);
    await app.manager.save(Tag, { name: 'a' });
    expect(heard).toHaveLength(1);
  });
});
