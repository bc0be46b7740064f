import { Auditable } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { databases, inEachMode, SQLITE } from '../support/databases.js';
import { Product, shop, Unaudited } from '../support/shop.js';

@Entity()
@Auditable({ level: 'warning', group: 'seating' })
class Seat {
  @PrimaryColumn('varchar') row;
  @PrimaryColumn('int') number;
  @Column('varchar', { default: 'aisle' }) type;
}

describe.each(inEachMode(databases))('AuditLogger on $title', (database) => {
  const app = useApplication(database, { entities: [Seat, ...shop] });

  it('records an event with all that it is given, who acts and when', async () => {
    const event = {
      title: 'Export',
      description: 'Two\nlines',
      level: 'critical',
      group: 'privacy',
      context: { rows: 3 },
    };
    await app.context.run({ actor: { id: 'a' }, tenantId: 'north' }, () =>
      app.logger.log({ ...event, entity: { type: Product, id: 9 } }),
    );
    expect(await app.newEntries()).toMatchObject([
      {
        ...event,
        action: 'log',
        entityType: 'Product',
        entityId: '9',
        actor: { id: 'a' },
        tenantId: 'north',
        occurredAt: app.clock.now(),
      },
    ]);
  });

  it('needs nothing but a title', async () => {
    await app.logger.log({ title: 'Started' });
    const [entry] = await app.newEntries();
    expect(entry).toMatchObject({ entityType: null, entityId: null, level: 'info', group: null });
    expect([entry.description, entry.changes, entry.context]).toEqual(['', {}, {}]);
  });

  it('records an access under the id that the writes have', async () => {
    const seat = await app.manager.save(app.manager.create(Seat, { row: 'A', number: 2 }));
    await app.logger.access([seat, { type: 'Seat', id: { number: '2', row: 'A' } }]);
    const about = { entityId: '{"number":2,"row":"A"}', level: 'warning', group: 'seating' };
    expect(await app.newEntries()).toMatchObject(
      ['create', 'access', 'access'].map((action) => ({ action, ...about })),
    );
  });

  it('records an access to an entity whose writes are not audited', async () => {
    await app.logger.access({ type: Unaudited, id: 1 });
    expect(await app.newChanges()).toEqual([['access Unaudited 1', {}]]);
  });

  it("commits and rolls back with the manager's transaction", async () => {
    await app.manager.transaction(async (manager) => {
      await manager.insert(Product, { sku: 'kept' });
      await app.logger.log({ title: 'Kept' }, { manager });
      const failing = manager.transaction(async (inner) => {
        await app.logger.log({ title: 'Lost' }, { manager: inner });
        await app.logger.access({ type: Product, id: 1 }, { manager: inner });
        throw new Error('failed');
      });
      await expect(failing).rejects.toThrow('failed');
    });
    const entries = await app.newEntries();
    const { transactionId } = entries[0];
    expect(entries).toMatchObject([{ action: 'create' }, { title: 'Kept', transactionId }]);
  });

  it('records nothing inside withoutAuditing(), or for an empty list', async () => {
    await app.context.withoutAuditing(() => app.logger.log({ title: 'Hidden' }));
    await app.logger.access([]);
    expect(await app.newEntries()).toEqual([]);
  });

  it('stores as JSON whatever the context holds', async () => {
    const loop = { name: 'loop' };
    loop.self = loop;
    const pairs = {
      date: [new Date(0), '1970-01-01T00:00:00.000Z'],
      big: [2n ** 64n, '18446744073709551616'],
      infinite: [Infinity, 'Infinity'],
      bytes: [Buffer.from('hi'), 'aGk='],
      set: [new Set([1]), [1]],
      error: [new RangeError('far'), { name: 'RangeError', message: 'far' }],
      loop: [loop, { name: 'loop', self: '[circular]' }],
      missing: [undefined, undefined],
    };
    const side = (at) => Object.fromEntries(Object.keys(pairs).map((key) => [key, pairs[key][at]]));
    await app.logger.log({ title: 'Seen', context: side(0) });
    expect((await app.newEntries())[0].context).toEqual(side(1));
  });
});

describe('a mistaken call of AuditLogger', () => {
  const app = useApplication(SQLITE, { entities: [Seat, ...shop] });

  it.each([
    ['log', ['Export'], /takes an object/],
    ['log', [{}], /needs a "title"/],
    ['log', [{ title: 'a', level: 'loud' }], /"level" must be one of/],
    ['log', [{ title: 'a', actor: { id: 'b' } }], /no option "actor"/],
    ['log', [{ title: 'a' }, { manager: {} }], /"manager" must be an EntityManager/],
    ['access', [null], /needs an entity/],
    ['access', [{ id: 1 }], /not an entity of the audited data source/],
    ['access', [{ type: 'Nothing', id: 1 }], /'Nothing'/],
    ['access', [new Product()], /Product without its id/],
    ['access', [{ type: Seat, id: { row: 'A' } }], /Seat without its id/],
  ])('of %s(%j) is refused', async (method, given, message) => {
    await expect(app.logger[method](...given)).rejects.toThrow(message);
    expect(await app.newEntries()).toEqual([]);
  });

  it('with the manager of another data source is refused', async () => {
    const { manager } = await bootForTest(SQLITE, {});
    await expect(app.logger.log({ title: 'a' }, { manager })).rejects.toThrow(/not the audited/);
  });
});
