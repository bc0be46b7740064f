import { ClsPluginTransactional, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { EventsHandler } from '@nestjs/cqrs';
import { AuditDelivery, AuditEntryRecorded } from 'nestjs-audit-trail';
import { ClsModule } from 'nestjs-cls';
import { DataSource } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, servers } from '../support/databases.js';
import { cqrsModule } from '../support/nest-features.js';
import { captureLog } from '../support/log.js';
import { Category, shop, Tag } from '../support/shop.js';
import { eventually, MANUAL } from './delivering.js';

async function boot(database, setup) {
  const adapter = new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource });
  const cls = ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ adapter })] });
  const imports = [cls, cqrsModule()];
  const app = await bootForTest(database, { entities: shop, imports, ...setup });
  return { app, host: app.nest.get(TransactionHost) };
}

describe.each(databases)('a handler with @nestjs-cls/transactional on $name', (database) => {
  it("gets a transaction of its own, and not the writer's that has ended", async () => {
    const log = captureLog();
    @EventsHandler(AuditEntryRecorded)
    class Handler {
      async handle({ entry }) {
        if (entry.entityType !== 'Tag') return;
        await host.withTransaction(async () => {
          await host.tx.save(Category, { name: 'first' });
          await host.tx.save(Category, { name: 'second' });
        });
      }
    }
    const { app, host } = await boot(database, { providers: [Handler] });
    await app.context.run({ actor: { id: '7' } }, () =>
      host.withTransaction(() => host.tx.save(Tag, { name: 'a' })),
    );

    await eventually(() => expect(app.recorded.all().length === 3 || log.length > 0).toBe(true));
    expect(log).toEqual([]);
    const [cause, ...effects] = app.recorded.all();
    const { transactionId } = effects[0];
    expect(effects).toMatchObject(Array(2).fill({ actor: { id: '7' }, transactionId }));
    expect(transactionId).not.toBe(cause.transactionId);
  });
});

describe.each(servers)('a transport with @nestjs-cls/transactional on $name', (database) => {
  it('keeps what it has stored when the caller of flush() rolls back', async () => {
    const send = (entries) =>
      app.context.withoutAuditing(() => host.tx.save(Category, { name: entries[0].id }));
    const audit = { transports: [{ name: 'archive', send }], delivery: MANUAL };
    const { app, host } = await boot(database, { audit });
    await app.manager.save(Tag, { name: 'a' });

    const failing = host.withTransaction(async () => {
      expect(await app.nest.get(AuditDelivery).flush()).toEqual({ delivered: 1, pending: 0 });
      throw new Error('no');
    });
    await expect(failing).rejects.toThrow(/^no$/);
    expect(await app.manager.find(Category)).toMatchObject([{ name: app.recorded.all()[0].id }]);
  });
});
