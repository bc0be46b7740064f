import { Auditable, AuditIgnore, Sensitive } from 'nestjs-audit-trail';
import {
  ChildEntity,
  Column,
  Entity,
  EntitySchema,
  JoinTable,
  ManyToMany,
  PrimaryColumn,
  TableInheritance,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { created } from '../support/shop.js';

const id = { type: 'int', primary: true };
const text = { type: 'varchar', nullable: true };

/** Account maps some columns of the table, and Person, which creates the table, maps all. */
function bootWith(account, person, audit) {
  const on = (name, columns, synchronize) =>
    new EntitySchema({ name, tableName: 'people', columns: { id, ...columns }, synchronize });
  const entities = [on('Account', account, false), on('Person', person, true)];
  return bootForTest(SQLITE, { entities, audit });
}

describe('several entities on one table', () => {
  it.each([
    { entities: 'all', ignoredEntities: ['Person'] },
    { entities: ['all', { target: 'Person', enabled: false }] },
  ])('leave out a column that only an exempt entity maps: %j', async (audit) => {
    const app = await bootWith({ name: text }, { name: text, ssn: text }, audit);
    await app.manager.insert('Person', { id: 1, name: 'Ann', ssn: '078' });
    await app.manager.update('Person', 1, { ssn: '079' });
    expect(await app.newChanges()).toEqual([['create Account 1', created({ id: 1, name: 'Ann' })]]);
  });

  it.each([
    { entities: ['all', { target: 'Person', ignoredProperties: ['ssn'] }] },
    { entities: ['all', { target: 'Account', ignoredProperties: ['number'] }] },
    { entities: [{ target: 'Account' }], ignoredProperties: ['ssn'] },
  ])('leave out a column that one of them ignores, under any name: %j', async (audit) => {
    const app = await bootWith({ number: { ...text, name: 'ssn' } }, { ssn: text }, audit);
    await app.manager.insert('Person', { id: 1, ssn: '078' });
    await app.manager.update('Account', 1, { number: '079' });
    expect(await app.newChanges()).toEqual([['create Account 1', created({ id: 1 })]]);
  });

  it.each([
    { ignoredEntities: [], added: { role: 'clerk', pin: '1' }, warnings: ['Account.pin'] },
    { ignoredEntities: ['Staff'], added: {}, warnings: [] },
  ])(
    "record a disabled subclass's columns under its base class, unless it is in $ignoredEntities",
    async ({ ignoredEntities, added, warnings }) => {
      @Entity('people', { synchronize: false })
      @Auditable()
      class Account {
        @PrimaryColumn('int') id;
      }
      @Entity('people')
      @Auditable({ enabled: false })
      class Staff extends Account {
        @Column('varchar') role;
        @Column('varchar') pin;
        @Column('varchar') @AuditIgnore() ssn;
      }
      const log = captureLog();
      const entities = [Account, Staff];
      const app = await bootForTest(SQLITE, { entities, audit: { ignoredEntities } });
      await app.manager.insert(Staff, { id: 1, role: 'clerk', pin: '1', ssn: '078' });
      expect(await app.newChanges()).toEqual([['create Account 1', created({ id: 1, ...added })]]);
      expect(log).toEqual(warnings.map((warning) => expect.stringContaining(warning)));
    },
  );

  it('mask a value by a name column that only one of them maps', async () => {
    const app = await bootWith({ value: text }, { key: text, value: text }, { entities: 'all' });
    await app.manager.insert('Person', { id: 1, key: 'smtpPassword', value: 'hush' });
    expect((await app.newEntries())[0].changes.value.new).toBe('****');
  });

  it('warn of a doubtful column that an unaudited one adds to the entries', async () => {
    const log = captureLog();
    await bootWith({}, { pin: text }, { entities: [{ target: 'Account' }] });
    expect(log).toEqual([expect.stringContaining('Account.pin: its name may be')]);
  });

  it("share what is ignored and masked in collections, and in an entry's context", async () => {
    const junction = (name, synchronize) =>
      JoinTable({
        name,
        joinColumn: { name: 'owner' },
        inverseJoinColumn: { name: 'member' },
        synchronize,
      });
    @Entity()
    class Label {
      @PrimaryColumn('int') id;
    }
    @Entity('people')
    @Auditable()
    class Account {
      @PrimaryColumn('int') id;
      @Column('varchar') ssn;
      @Column('varchar') iban;
      @ManyToMany(() => Label) @junction('visits', true) visits;
      @ManyToMany(() => Label) @junction('findings', true) findings;
    }
    @Entity('people', { synchronize: false })
    class Patient {
      @PrimaryColumn('int') id;
      @Column('varchar') @AuditIgnore() ssn;
      @Column('varchar') @Sensitive() iban;
      @ManyToMany(() => Label) @junction('visits', false) @AuditIgnore() stays;
      @ManyToMany(() => Label) @junction('findings', false) @Sensitive() diagnoses;
    }
    const app = await bootForTest(SQLITE, { entities: [Label, Account, Patient] });
    const labels = [await app.manager.save(Label, { id: 7 })];
    const values = { id: 1, ssn: '078', iban: 'DE1' };
    await app.manager.save(Account, { ...values, visits: labels, findings: labels });
    await app.logger.log({ title: 'Seen', context: { who: app.manager.create(Account, values) } });
    const [create, seen] = await app.newEntries();
    expect(create.changes).toEqual({
      ...created({ id: 1, iban: '****' }),
      findings: { added: ['****'], removed: [] },
    });
    expect(seen.context).toEqual({ who: { id: 1, iban: '****' } });
  });

  it("leave an exempt child's column out of its parent's rows", async () => {
    @Entity()
    @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
    @Auditable()
    class Payment {
      @PrimaryColumn('int') id;
    }
    @ChildEntity()
    @Auditable({ enabled: false })
    class Voucher extends Payment {
      @Column('varchar', { default: 'A1' }) serial;
    }
    const app = await bootForTest(SQLITE, { entities: [Payment, Voucher] });
    await app.manager.save(Payment, { id: 1 });
    expect(await app.newChanges()).toEqual([
      ['create Payment 1', created({ id: 1, kind: 'Payment' })],
    ]);
  });
});
