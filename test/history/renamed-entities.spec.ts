import { Auditable, AuditIntegrity, AuditRetention, AuditReverter } from 'nestjs-audit-trail';
import {
  ChildEntity,
  Column,
  Entity,
  EntitySchema,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { boot, bootForTest } from '../support/application.js';
import { databases, inEachMode, SQLITE } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { RECEIVING } from '../support/other-sources.js';

/** The same two tables, with these options of their entities. */
function modelWith(ofPerson, ofOrder) {
  @Entity('people')
  @Auditable(ofPerson)
  class Person {
    @PrimaryGeneratedColumn() id;
    @Column('varchar') name;
    @Column('varchar', { nullable: true }) city;
    @OneToMany(() => Order, (order) => order.buyer) orders;
  }
  @Entity('orders')
  @Auditable(ofOrder)
  class Order {
    @PrimaryGeneratedColumn() id;
    @Column('varchar') title;
    @ManyToOne(() => Person, (person) => person.orders, { onDelete: 'CASCADE' }) buyer;
  }
  return [Person, Order];
}

const OLD = modelWith({ name: 'Client' }, { name: 'Purchase' });
const NEW = modelWith(
  { name: 'Customer', formerNames: ['Client'] },
  { name: 'Order', formerNames: ['Purchase'] },
);
const [Customer, Order] = NEW;

/** A database that outlives the applications on it. */
const kept = (database, { options }) => ({
  ...database,
  create: async () => ({ options, drop() {} }),
});

describe.each(inEachMode(databases))('a renamed entity on $title', (database) => {
  let created, app;
  const historyOf = (query) => query.oldestFirst().getMany();
  const briefly = (entries) => entries.map(({ action, entityType }) => `${action} ${entityType}`);

  beforeAll(async () => {
    created = await database.create();
    const audit = { integrity: signing };
    const { manager, close } = await boot(kept(database, created), { entities: OLD, audit });
    for (const name of ['Ann', 'Bo', 'Cy', 'Di', 'Ed']) {
      const buyer = await manager.save(OLD[0], { name, city: 'Oslo' });
      await manager.save(OLD[1], { title: `For ${name}`, buyer });
    }
    await manager.update(OLD[0], 2, { city: 'Rome' });
    await manager.delete(OLD[0], 3);
    await close();
    app = await boot(kept(database, created), { entities: NEW, audit });
  });
  afterAll(async () => {
    await app?.close();
    await created?.drop();
  });

  it('has one history under either name, whose entries stay as they were signed', async () => {
    await app.manager.update(Customer, 1, { name: 'Anne' });
    await app.manager.update(Order, 1, { title: 'For Anne' });
    const entries = await historyOf(app.reader.forEntity(Customer, 1));
    expect(briefly(entries)).toEqual(['create Client', 'update Customer']);
    expect(await historyOf(app.reader.forEntity('Client', 1))).toEqual(entries);
    expect(
      briefly(await historyOf(app.reader.forEntity(Customer, 1).withRelated('orders'))),
    ).toEqual(['create Client', 'create Purchase', 'update Customer', 'update Order']);

    const state = await app.reader.stateAt('Client', 1, { entryId: entries[0].id });
    expect(state.values).toMatchObject({ name: 'Ann', city: 'Oslo' });
    expect(await app.reader.blame(Customer, 1)).toMatchObject({
      city: entries[0],
      name: entries[1],
    });
    expect(await app.reader.loadEntities(entries)).toMatchObject([
      { name: 'Anne' },
      { name: 'Anne' },
    ]);
    const order = await app.reader.forEntity(Order, 1).oldestFirst().withLabels().getFirst();
    expect(order.labels).toEqual({ buyer: { 1: 'Ann' } });
    expect(app.reader.entityTypes()).toEqual(['Customer', 'Order']);
    expect(await app.nest.get(AuditIntegrity).verify()).toMatchObject({ ok: true });
  });

  it('reverts and restores what was recorded under the old names', async () => {
    const reverter = app.nest.get(AuditReverter);
    await reverter.revert((await app.reader.forEntity(Customer, 2).getFirst()).id);
    expect(await app.manager.findOneBy(Customer, { id: 2 })).toMatchObject({ city: 'Oslo' });

    const { deletions } = await reverter.listDeleted(app.reader.forEntity(Customer));
    expect(deletions).toMatchObject([
      { entry: { entityLabel: 'Cy' }, related: [{ entityType: 'Order' }] },
    ]);
    await reverter.revert(deletions[0].entry.id, { withRelated: true });
    expect(await app.manager.findBy(Order, { buyer: { id: 3 } })).toMatchObject([
      { title: 'For Cy' },
    ]);
    expect((await reverter.listDeleted(app.reader.query())).deletions).toEqual([]);
  });

  it('is reconciled with its old entries, and reports a lost row once', async () => {
    await app.manager.update(Order, 4, { title: 'Under both names' });
    await app.unrecorded('DELETE FROM orders WHERE id IN (4, 5)');
    const { differences } = await app.nest.get(AuditIntegrity).reconcile();
    expect(
      differences.map((each) => `${each.kind} ${each.entityType} ${each.entityId}`).sort(),
    ).toEqual(['deleted Order 4', 'deleted Order 5']);
  });

  it('is erased under all its names', async () => {
    await app.manager.update(Customer, 5, { city: 'Bern' });
    await app.nest.get(AuditRetention).erase({ entity: Customer, id: 5 });
    const text = JSON.stringify(await app.reader.forEntity(Customer, 5).getMany());
    expect(text).toContain('Client');
    expect(text).not.toMatch(/Oslo|Bern|"Ed"/);
  });

  it('is warned of at boot until its old names are accounted for', async () => {
    const logged = captureLog();
    async function warningsOf(entities, audit) {
      await (await boot(kept(database, created), { entities, audit })).close();
      return logged.splice(0).filter((text) => text.includes('formerNames'));
    }
    const unaware = modelWith({ name: 'Customer' }, { name: 'Order' });
    expect(await warningsOf(unaware)).toEqual([
      expect.stringContaining('of "Client", "Purchase", which'),
    ]);
    if (database.name !== 'SQLite') return;
    expect(await warningsOf(unaware, { absentEntities: ['Client', 'Purchase'] })).toEqual([]);
    expect(await warningsOf(unaware, RECEIVING)).toEqual([]);
    expect(await warningsOf(NEW)).toEqual([]);
  });
});

describe('former names', () => {
  it.each([
    [
      { formerNames: ['Order'] },
      {},
      /"Order", which is the name of the entity on the table orders/,
    ],
    [{ formerNames: ['Old'] }, { formerNames: ['Old'] }, /"Old", which \w+ lists too/],
    [{ formerNames: ['Person'] }, {}, /"Person", which is its name today/],
    [{ formerNames: 'Client' }, {}, /"formerNames" must be an array/],
  ])('fail the boot as %j beside %j', async (ofPerson, ofOrder, message) => {
    await expect(boot(SQLITE, { entities: modelWith(ofPerson, ofOrder) })).rejects.toThrow(message);
  });

  it('are not inherited, and can be given in the options of the module', async () => {
    @Entity()
    @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
    @Auditable({ formerNames: ['Beast'] })
    class Animal {
      @PrimaryGeneratedColumn() id;
    }
    @ChildEntity()
    class Dog extends Animal {}
    const Kennel = new EntitySchema({
      name: 'Kennel',
      columns: { id: { type: 'int', primary: true } },
    });
    const { manager, reader } = await bootForTest(SQLITE, {
      entities: [Animal, Dog, Kennel],
      audit: { entities: [{ target: Kennel, formerNames: ['Hut'] }] },
    });
    await manager.save(new Animal());
    await manager.save(new Dog());
    await manager.insert(Kennel, { id: 1 });
    const counts = await Promise.all(
      ['Beast', Dog, 'Hut'].map((type) => reader.forEntity(type).count()),
    );
    expect(counts).toEqual([2, 1, 1]);
  });
});
