import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Auditable, AuditTrailModule, Clock, Slugger } from 'nestjs-audit-trail';
import { Column, DataSource, Entity, EntitySchema, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, inEachMode, SQLITE } from '../support/databases.js';
import { created, from, Product, shop, Tag, Unaudited } from '../support/shop.js';

const bootWith = (audit, setup) => bootForTest(SQLITE, { entities: shop, audit, ...setup });
const titlesOf = async (app) => (await app.newEntries()).map(({ title }) => title);

describe('enabled: false', () => {
  it('lets every write and call through, and records none', async () => {
    const app = await bootWith({ enabled: false });
    await app.context.run({ actor: { id: 'a' } }, async () => {
      const product = await app.manager.save(app.manager.create(Product, { sku: 'a' }));
      await app.logger.log({ title: 'Seen' });
      await app.logger.access(product);
    });
    expect([await app.manager.count(Product), await app.newEntries()]).toEqual([1, []]);
  });

  it('needs no audit tables', async () => {
    const app = await bootWith({ enabled: false }, { typeorm: { synchronize: false } });
    expect(await app.dataSource.createQueryRunner().hasTable('audit_entry')).toBe(false);
  });
});

describe('entities and ignoredEntities', () => {
  it('audit an EntitySchema and a class without decorators', async () => {
    const columns = { id: { type: 'int', primary: true }, pin: { type: 'int' } };
    const Badge = new EntitySchema({ name: 'Badge', columns });
    const entities = [
      { target: Badge, sensitiveProperties: ['pin'] },
      { target: Unaudited, name: 'Foreign', ignoredProperties: ['name'] },
    ];
    const app = await bootWith({ entities }, { entities: [Badge, Unaudited] });
    await app.manager.insert(Badge, { id: 4, pin: 1234 });
    await app.manager.insert(Unaudited, { name: 'a' });
    expect(await app.newChanges()).toEqual([
      ['create Badge 4', created({ id: 4, pin: '****' })],
      ['create Foreign 1', created({ id: 1 })],
    ]);
    expect(await app.reader.forEntity(Badge, 4).count()).toBe(1);
  });

  it("put the module's options over those of the decorator", async () => {
    const entities = [
      { target: 'Product', label: 'Article' },
      { target: Tag, enabled: false },
    ];
    const app = await bootWith({ entities });
    await app.manager.save(Product, { sku: 'a', tags: [{ name: 't' }] });
    expect(await titlesOf(app)).toEqual(['Created Article 1']);
  });

  it('never record an ignored entity, however it is marked or listed', async () => {
    const app = await bootWith({ ignoredEntities: [Tag], entities: [{ target: Tag }] });
    await app.manager.save(Product, { sku: 'a', tags: [{ name: 't' }] });
    await app.logger.access({ type: Tag, id: 1 });
    expect(await titlesOf(app)).toEqual(['Created Product 1']);
  });
});

describe('actions', () => {
  it("limit what is recorded, and an entity's own replace the module's", async () => {
    const entities = [{ target: Tag, actions: ['create', 'access'] }];
    const app = await bootWith({ actions: ['update', 'delete'], entities });
    for (const [type, name] of [
      [Product, 'sku'],
      [Tag, 'name'],
    ]) {
      await app.manager.insert(type, { [name]: 'a' });
      await app.manager.update(type, 1, { [name]: 'b' });
      await app.logger.access({ type, id: 1 });
      await app.manager.delete(type, 1);
    }
    await app.logger.log({ title: 'Seen' });
    expect(await titlesOf(app)).toEqual([
      'Updated Product 1: sku',
      'Deleted Product 1',
      'Created Tag 1',
      'Accessed Tag 1',
    ]);
  });
});

describe.each(inEachMode(databases))('on $title', (database) => {
  it.each([
    ['a flag', { type: 'boolean', default: false }, true, false],
    ['a date', { type: database.types.instant, nullable: true }, new Date(2031, 0), null],
  ])('softDeleteProperty may be %s', async (_, column, on, off) => {
    @Entity()
    @Auditable()
    class Room {
      @PrimaryGeneratedColumn() id;
      @Column(column) closed;
      @Column('int', { default: 0 }) beds;
    }
    const audit = { softDeleteProperty: 'closed' };
    const app = await bootForTest(database, { entities: [Room, ...shop], audit });
    await app.manager.insert(Room, { beds: 1 });
    for (const values of [{ closed: on }, { beds: 2 }, { closed: off, beds: 3 }]) {
      await app.manager.update(Room, 1, values);
    }
    await app.manager.softRemove(Product, await app.manager.save(Product, { sku: 'a' }));
    expect(await titlesOf(app)).toEqual([
      'Created Room 1',
      'Soft-deleted Room 1',
      'Updated Room 1: beds',
      'Restored Room 1',
      'Created Product 1',
      'Soft-deleted Product 1',
    ]);
  });
});

describe('maxValueLength', () => {
  const mark = (text) =>
    `… [shortened from ${Buffer.byteLength(text)} bytes, ` +
    `sha256 ${createHash('sha256').update(text).digest('hex')}]`;

  it('keeps a value at the limit, and marks a longer one with its size and digest', async () => {
    const app = await bootWith({ maxValueLength: 10 });
    const [whole, long, longer] = ['0123456789', 'abc🎉🎉', 'abc🎉🎉!'];
    await app.manager.insert(Product, { sku: whole });
    await app.manager.update(Product, 1, { sku: long });
    await app.manager.update(Product, 1, { sku: longer });
    expect((await app.newEntries()).map(({ changes }) => changes.sku)).toEqual([
      from(null, whole),
      from(whole, `abc🎉${mark(long)}`),
      from(`abc🎉${mark(long)}`, `abc🎉${mark(longer)}`),
    ]);
  });

  it('shortens the context too, after masking it', async () => {
    const app = await bootWith({ maxValueLength: 16 });
    await app.logger.log({ title: 'Seen', context: { body: { token: 'hush', more: 1 } } });
    expect((await app.newEntries())[0].context).toEqual({
      body: `{"token":"****",${mark('{"token":"****","more":1}')}`,
    });
  });
});

describe('clock and slugger', () => {
  it('may be classes, and can be injected by their tokens', async () => {
    class Millennium {
      now = () => new Date('2000-01-01T00:00:00.001Z');
    }
    class Shouting {
      slug = (text) => text.toUpperCase();
    }
    const app = await bootWith({ clock: Millennium, slugger: Shouting });
    await app.logger.log({ title: 'Seen' });
    expect((await app.newEntries())[0].occurredAt).toEqual(app.nest.get(Clock).now());
    expect(app.nest.get(Clock)).toBeInstanceOf(Millennium);
    expect(app.nest.get(Slugger).slug('a')).toBe('A');
  });
});

describe('dataSource', () => {
  it.each([
    ['forRoot', () => AuditTrailModule.forRoot({ dataSource: 'shop' })],
    [
      'forRootAsync',
      () => AuditTrailModule.forRootAsync({ dataSource: 'shop', useFactory: () => ({}) }),
    ],
    [
      'its factory',
      () => AuditTrailModule.forRootAsync({ useFactory: () => ({ dataSource: 'shop' }) }),
    ],
  ])('may be named in %s', async (_, module) => {
    const app = await bootWith({}, { module: module(), typeorm: { name: 'shop' } });
    await app.manager.insert(Product, { sku: 'a' });
    expect(await titlesOf(app)).toEqual(['Created Product 1']);
  });

  it('may be injected, and is audited by the time that a module seeds it', async () => {
    @Injectable()
    class Seeder {
      constructor(private readonly dataSource: DataSource) {}

      async onModuleInit() {
        await this.dataSource.manager.insert(Product, { sku: 'seed' });
      }
    }
    const module = AuditTrailModule.forRootAsync({
      inject: [DataSource],
      useFactory: (dataSource) => ({ dataSource }),
    });
    const app = await bootWith({}, { module, providers: [Seeder] });
    expect(await titlesOf(app)).toEqual(['Created Product 1']);
  });
});
