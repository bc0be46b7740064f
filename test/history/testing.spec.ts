import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ActorResolver, AuditTrailModule, Clock } from 'nestjs-audit-trail';
import { FakeClock, FixedActorResolver, RecordedEntries } from 'nestjs-audit-trail/testing';
import { DataSource } from 'typeorm';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';
import { newSku, Product, shop, Tag } from '../support/shop.js';

describe('FakeClock', () => {
  it('stands still until it is set or advanced', () => {
    const clock = new FakeClock('2031-01-01T00:00:00Z');
    clock.now().setFullYear(1999);
    clock.advance(1500);
    expect(clock.now()).toEqual(new Date('2031-01-01T00:00:01.500Z'));
    clock.set(new Date(5));
    expect(clock.now()).toEqual(new Date(5));
  });

  it('refuses what is no time, and keeps its own', () => {
    const clock = new FakeClock(0);
    expect(() => clock.set('soon')).toThrow(/cannot be set to 'soon'/);
    expect(() => clock.advance('1h')).toThrow(/milliseconds/);
    expect(clock.now()).toEqual(new Date(0));
  });
});

describe('a testing module', () => {
  it('takes a fake clock and a fixed actor as overrides, and records without init()', async () => {
    const [clock, resolver] = [new FakeClock(0), new FixedActorResolver({ id: 'tester' })];
    const source = { type: 'better-sqlite3', database: ':memory:', synchronize: true };
    const nest = await Test.createTestingModule({
      imports: [TypeOrmModule.forRoot({ ...source, entities: shop }), AuditTrailModule.forRoot()],
      providers: [RecordedEntries],
    })
      .overrideProvider(Clock)
      .useValue(clock)
      .overrideProvider(ActorResolver)
      .useValue(resolver)
      .compile();
    onTestFinished(() => nest.close());

    const { manager } = nest.get(DataSource);
    await manager.insert(Product, { sku: 'a' });
    clock.advance(1);
    resolver.actor = null;
    await manager.insert(Product, { sku: 'b' });
    expect(nest.get(RecordedEntries).all()).toMatchObject([
      { occurredAt: new Date(0), actor: { id: 'tester' } },
      { occurredAt: new Date(1), actor: null },
    ]);
  });
});

describe.each(databases)('RecordedEntries on $name', (database) => {
  const app = useApplication(database, { entities: shop });
  beforeEach(() => app.recorded.clear());

  it('shows an entry once its outermost transaction has committed', async () => {
    await app.manager.transaction(async (manager) => {
      await manager.transaction((inner) => inner.insert(Tag, { name: 'kept' }));
      const failing = manager.transaction(async (inner) => {
        await inner.insert(Tag, { name: 'lost' });
        throw new Error('failed');
      });
      await expect(failing).rejects.toThrow('failed');
      expect(app.recorded.all()).toEqual([]);
    });
    expect(app.recorded.all()).toMatchObject([{ changes: { name: { new: 'kept' } } }]);
  });

  it('picks by type and id, in every tenant', async () => {
    const [, second] = await app.context.run({ tenantId: 'north' }, () =>
      app.manager.save(Product, [{ sku: newSku() }, { sku: newSku() }]),
    );
    await app.manager.insert(Tag, { name: 'a' });
    expect(app.recorded.forEntity(Product)).toHaveLength(2);
    expect(app.recorded.forEntity(Product, second.id)).toMatchObject([
      { entityId: `${second.id}` },
    ]);
  });

  it('forgets on clear(), while the table does not', async () => {
    await app.logger.log({ title: 'Set-up', group: 'set-up' });
    app.recorded.clear();
    expect(app.recorded.all()).toEqual([]);
    expect(await app.reader.query().group('set-up').count()).toBe(1);
  });
});
