import { Inject, Injectable } from '@nestjs/common';
import { Auditable, Clock, EntityListener, Timestampable } from 'nestjs-audit-trail';
import { ClsService } from 'nestjs-cls';
import { Column, DeleteDateColumn, Entity, ManyToOne, PrimaryColumn } from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, SQLITE } from '../support/databases.js';
import { from } from '../support/shop.js';
import { updateAll } from '../support/typeorm-features.js';
import { recordQueries } from './queries.js';
import { at, instant, updatesIn, useTimeline } from './timeline.js';

@Entity()
class Shelf {
  @PrimaryColumn('int') id;
}

@Entity()
@Auditable()
class Book {
  @PrimaryColumn('int') id;
  @Column('varchar', { default: '' }) title;
  @Column(instant) @Timestampable() updatedAt;
  @DeleteDateColumn() deletedAt;
  @ManyToOne(() => Shelf, { onDelete: 'CASCADE' }) shelf;
}

@Entity()
@Auditable()
class Receipt {
  @PrimaryColumn('int') id;
}

/** What the hooks do in the running test. */
let script;

@EntityListener({ entity: Book })
class BookListener {
  beforeInsert = (event) => script.beforeInsert?.(event);
  beforeUpdate = (event) => script.beforeUpdate?.(event);
  beforeRemove = (event) => script.beforeRemove?.(event);
  afterInsert = (event) => script.afterWrite?.(event, 'afterInsert');
  afterUpdate = (event) => script.afterWrite?.(event, 'afterUpdate');
  afterRemove = (event) => script.afterWrite?.(event, 'afterRemove');
  afterLoad = (event) => script.afterLoad?.(event);
}

const entities = [Shelf, Book, Receipt];
const refuse = () => Promise.reject(new Error('Refused'));

describe.each(databases)('@EntityListener() on $name', (database) => {
  const setup = { entities, providers: [BookListener] };
  const { app, all, column, tick } = useTimeline(database, setup, ['book', 'shelf', 'receipt']);
  beforeEach(async () => {
    script = {};
    await app.manager.insert(Shelf, { id: 1 });
    await app.manager.insert(Book, { id: 1, title: 'Old', shelf: { id: 1 } });
    await app.newEntries();
    tick();
  });

  it('writes what a before-hook changes, and shows it the stored entity', async () => {
    script.beforeInsert = ({ entity }) => void (entity.title = `#${entity.id}`);
    script.beforeUpdate = ({ entity, previous }) => void (entity.title += ` was ${previous.title}`);
    await app.manager.save(Book, [{ id: 1, title: 'New' }, { id: 2 }]);
    await app.manager.insert(Book, { id: 3 });
    expect(await column(Book, 'title')).toEqual(['New was Old', '#2', '#3']);
  });

  it.each([
    ['beforeInsert', 'save', { id: 2 }],
    ['beforeInsert', 'insert', { id: 2 }],
    ['beforeUpdate', 'save', { id: 1, title: 'New' }],
    ['beforeUpdate', 'softRemove', { id: 1 }],
    ['beforeRemove', 'remove', { id: 1 }],
    ['afterWrite', 'insert', { id: 2 }],
    ['afterWrite', 'save', { id: 1, title: 'New' }],
    ['afterWrite', 'delete', { id: 1 }],
  ])('lets %s veto %s()', async (hook, method, values) => {
    const before = await all(Book);
    script[hook] = refuse;
    await expect(app.manager[method](Book, { ...values })).rejects.toThrow('Refused');
    expect(await all(Book)).toEqual(before);
    expect(await app.newEntries()).toEqual([]);
  });

  it('runs no before-hook for the builders that have no entity', async () => {
    script = { beforeUpdate: refuse, beforeRemove: refuse };
    await app.manager.update(Book, 1, { title: 'New' });
    await app.manager.softDelete(Book, 1);
    await app.manager.restore(Book, 1);
    await app.manager.delete(Book, 1);
    expect(await all(Book)).toEqual([]);
  });

  it('tells after-hooks of every changed row on every write path, once', async () => {
    const heard = [];
    script.afterWrite = ({ action, entity }, hook) => heard.push(`${hook} ${action} ${entity.id}`);
    await app.manager.save(Book, { id: 2 }, { listeners: false });
    await updateAll(app.manager, Book, { title: 'Old' });
    await app.manager.upsert(
      Book,
      [1, 3].map((id) => ({ id, title: 'Old' })),
      ['id'],
    );
    await app.manager.softDelete(Book, 2);
    await app.manager.recover(Book, { id: 2 }, { transaction: false });
    await app.manager.createQueryBuilder().relation(Book, 'shelf').of(3).set(1);
    await app.context.withoutAuditing(() => app.manager.remove(Book, { id: 3 }));
    await app.manager.delete(Shelf, 1);
    expect(heard).toEqual([
      'afterInsert create 2',
      'afterUpdate update 2',
      'afterInsert create 3',
      'afterUpdate soft_delete 2',
      'afterUpdate restore 2',
      'afterUpdate update 3',
      'afterRemove delete 3',
      'afterRemove delete 1',
    ]);
  });

  it('gives after-hooks the old and new values, stamps included', async () => {
    const events = [];
    script.afterWrite = (event) => events.push(event);
    await app.manager.update(Book, 1, { title: () => 'UPPER(title)', shelf: null });
    const [{ entity, previous, changes, entityType }] = events;
    expect(entity).toBeInstanceOf(Book);
    expect([entityType, previous.title, entity.title]).toEqual(['Book', 'Old', 'OLD']);
    expect(changes).toEqual({
      title: from('Old', 'OLD'),
      shelf: from(1, null),
      updatedAt: from(at(0), at(1)),
    });
  });

  it("creates related rows in the write's transaction", async () => {
    script.afterWrite = ({ entity, manager }) => manager.save(Receipt, { id: entity.id });
    await app.manager.save(Book, { id: 2 });
    await app.manager.insert(Book, { id: 3 });
    const failing = app.manager.transaction((manager) => manager.delete(Book, 1).then(refuse));
    await expect(failing).rejects.toThrow('Refused');
    expect(await column(Receipt, 'id')).toEqual([2, 3]);
    const [book, receipt] = await app.newEntries();
    expect(receipt).toMatchObject({ entityType: 'Receipt', transactionId: book.transactionId });
  });

  it('enriches a loaded entity from the request context, which is then no change', async () => {
    const cls = app.nest.get(ClsService);
    script.afterLoad = ({ entity }) => void (entity.link = `/${cls.get('lang')}/${entity.id}`);
    const [book] = await cls.runWith({ lang: 'pt' }, () => all(Book));
    expect(book.link).toBe('/pt/1');
    const queries = recordQueries(app.dataSource);
    await app.manager.save(book);
    expect(updatesIn(queries)).toEqual([]);
  });

  it('lets a chain of writes settle, and shows one that never does', async () => {
    const growingTo =
      (length) =>
      ({ entity: { id, title }, manager }) =>
        title.length < length && manager.update(Book, id, { title: `${title}!` });
    script.afterWrite = growingTo(6);
    await app.manager.update(Book, 1, { title: 'New' });
    script.afterWrite = growingTo(Infinity);
    await expect(app.manager.update(Book, 1, { title: 'Newer' })).rejects.toThrow(
      'BookListener.afterUpdate(Book 1) → BookListener.afterUpdate(Book 1) →',
    );
    expect(await column(Book, 'title')).toEqual(['New!!!']);
  });
});

describe('the providers of listeners', () => {
  it('runs those of every kind by falling priority, with their dependencies', async () => {
    const heard = [];
    @EntityListener({ priority: -1 })
    @Injectable()
    class Injected {
      constructor(@Inject(Clock) private readonly clock) {}
      afterInsert({ entityType }) {
        heard.push(`${entityType} at ${this.clock.now().toISOString()}`);
      }
    }
    @EntityListener({ entity: Shelf, priority: 5 })
    class Made {
      afterInsert = () => Promise.resolve().then(() => heard.push('factory'));
    }
    @EntityListener({ entity: Shelf })
    class Given {
      afterInsert = () => heard.push('value');
    }
    const providers = [
      Injected,
      { provide: 'given', useValue: new Given() },
      { provide: 'made', inject: [Clock], useFactory: () => Promise.resolve(new Made()) },
      { provide: 'alias', useExisting: Injected },
    ];
    const { manager } = await bootForTest(SQLITE, {
      entities,
      providers,
      audit: { enabled: false },
    });
    await manager.insert(Shelf, { id: 1 });
    await manager.insert(Receipt, { id: 1 });
    const time = at(0).toISOString();
    expect(heard).toEqual(['factory', 'value', `Shelf at ${time}`, `Receipt at ${time}`]);
  });

  it("shows a listener to all entities none of the trail's or TypeORM's own rows", async () => {
    const heard = new Set();
    @EntityListener()
    class Curious {
      afterLoad = ({ entity }) => heard.add(entity.constructor);
      beforeInsert = this.afterLoad;
      afterInsert = this.afterLoad;
    }
    const app = await bootForTest(SQLITE, { entities, providers: [Curious] });
    await app.manager.save(app.manager.create(Book, { id: 1 }));
    expect(await app.newEntries()).toHaveLength(1);
    expect([...heard]).toEqual([Book]);
  });
});
