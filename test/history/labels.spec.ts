import { Auditable, AuditIgnore, AuditRetention, Sensitive } from 'nestjs-audit-trail';
import {
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { bootForTest, useApplication } from '../support/application.js';
import { databases, inEachMode, SQLITE } from '../support/databases.js';
import { captureLog } from '../support/log.js';

const text = (options = {}) => Column('varchar', { nullable: true, ...options });
const JWT =
  'eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxMjM0NTY3ODkwIn0.dBjftJeZ4CVPmB92K27uhbUJU1p1r_wW1gFWFOEjXk';

@Entity()
@Auditable()
class Host {
  @PrimaryGeneratedColumn() id;
  @text() name;
  @text() title;
  @text({ unique: true }) code;
  @text() tenantId;
}

@Entity()
class Country {
  @PrimaryColumn('varchar') iso;
  @text() name;
  @text() tenantId;
}

@Entity()
@Auditable({ enabled: false })
class Exempt {
  @PrimaryGeneratedColumn() id;
  @text() name;
}

@Entity()
@Auditable()
class Berth {
  @PrimaryColumn('varchar') pier;
  @PrimaryColumn('int') number;
  @text() label;
}

@Entity()
@Auditable({ labelBy: 'headline' })
class Listing {
  @PrimaryGeneratedColumn() id;
  @text() headline;
  @Column('int', { nullable: true }) hostId;
  @ManyToOne(() => Host, { onDelete: 'SET NULL' }) host;
  @ManyToOne(() => Host) @JoinColumn({ referencedColumnName: 'code' }) cleaner;
  @ManyToOne(() => Host) @Sensitive() informer;
  @ManyToOne(() => Country) country;
  @ManyToOne(() => Exempt) exempt;
  @ManyToOne(() => Berth) berth;
  @ManyToMany(() => Host) @JoinTable() helpers;
}

const reversed = (value) => value && [...value].reverse().join('');

@Entity()
@Auditable({ labelBy: (row) => row.describe() })
class Person {
  @PrimaryGeneratedColumn() id;
  @text() first;
  @text() @Sensitive() name;
  @text() @AuditIgnore() nickname;
  @text({ transformer: { to: reversed, from: reversed } }) diagnosis;

  describe() {
    if (this.first === 'throw') throw new Error('no name');
    return [this.first, this.name, this.nickname, this.diagnosis].filter(Boolean).join(' ');
  }
}

@Entity()
@Auditable()
class Account {
  @PrimaryGeneratedColumn() id;
  @text() @Sensitive() name;
  @text({ length: 400 }) title;
  @text() email;
}

const entities = [Host, Country, Exempt, Berth, Listing, Person, Account];

describe.each(inEachMode(databases))('labels on $title', (database) => {
  const app = useApplication(database, { entities, audit: { integrity: signing } });
  const labelsOf = async (entity, id) =>
    (await app.reader.forEntity(entity, id).allTenants().oldestFirst().getMany()).map(
      ({ entityLabel }) => entityLabel,
    );
  const history = async ({ id }, query = (all) => all) =>
    (await query(app.reader.forEntity(Listing, id)).withLabels().oldestFirst().getMany()).map(
      ({ labels }) => labels,
    );
  const hosts = (...names) =>
    app.manager.save(
      Host,
      names.map((name) => ({ name })),
    );
  const unrecorded = (work) => app.context.withoutAuditing(work);

  it('are those of their time, also where the change left the name alone', async () => {
    const { manager } = app;
    const { id } = await manager.save(Host, { name: ' Zoë ' });
    await manager.update(Host, id, { title: 'Dr' });
    await manager.update(Host, id, { name: '' });
    await manager.update(Host, id, { title: null });
    await manager.update(Host, id, { name: 'Bo' });
    await manager.delete(Host, id);
    expect(await labelsOf(Host, id)).toEqual(['Zoë', 'Zoë', 'Dr', null, 'Bo', 'Bo']);
    const [first] = await app.reader.forEntity(Host, id).oldestFirst().getMany();
    expect(first.title).toBe(`Created Host ${id}`);
    expect(first).not.toHaveProperty('labels');
  });

  it('pass over what is masked, by rule or by its shape, and are cut to length', async () => {
    const accounts = await app.manager.save(Account, [
      { name: 'Secret', title: `token ${JWT}`, email: 'a@example.test' },
      { name: 'Secret' },
      { title: '🏠'.repeat(200) },
    ]);
    const labels = await Promise.all(accounts.map(({ id }) => labelsOf(Account, id)));
    expect(labels.flat()).toEqual(['a@example.test', null, `${'🏠'.repeat(127)}…`]);
  });

  it('show a function only what an entry holds, and survive its error', async () => {
    const log = captureLog();
    const people = await app.manager.save(Person, [
      { first: 'Ada', name: 'Secret', nickname: 'Hidden', diagnosis: 'flu' },
      { first: 'throw' },
    ]);
    const labels = await Promise.all(people.map(({ id }) => labelsOf(Person, id)));
    expect(labels.flat()).toEqual(['Ada ulf', null]);
    expect(log).toEqual([expect.stringMatching(/"labelBy" of Person has thrown.*no name/)]);
  });

  it('name related rows as they were called then, also when they are gone', async () => {
    const { manager } = app;
    const [zoe, bo] = await hosts('Zoë', 'Bo');
    const listing = await manager.save(Listing, {
      headline: 'Lighthouse',
      host: zoe,
      helpers: [bo],
    });
    await manager.update(Host, zoe.id, { name: 'Zoe' });
    await manager.save(Listing, { id: listing.id, hostId: bo.id, helpers: [zoe] });
    await manager.update(Host, bo.id, { name: 'Bob' });
    await manager.delete(Host, bo.id);

    const both = { [zoe.id]: 'Zoe', [bo.id]: 'Bo' };
    expect(await history(listing)).toEqual([
      { hostId: { [zoe.id]: 'Zoë' }, helpers: { [bo.id]: 'Bo' } },
      { hostId: both, helpers: both },
      { hostId: { [bo.id]: 'Bob' } },
    ]);
    const [entry] = await app.reader.forEntity(Listing, listing.id).withLabels().getMany();
    expect(await app.reader.get(entry.id, { withLabels: true })).toEqual(entry);
  });

  it('name rows of other keys and of entities that are not audited, but none that is masked or exempt', async () => {
    const { manager } = app;
    const cleaner = await manager.save(Host, { name: 'Cleo', code: 'c-1' });
    const listing = await manager.save(Listing, {
      cleaner,
      informer: cleaner,
      country: await manager.save(Country, { iso: '__proto__', name: 'Protonia' }),
      exempt: await manager.save(Exempt, { name: 'Exempt' }),
      berth: await manager.save(Berth, { pier: 'N', number: 4, label: 'North 4' }),
    });
    expect(JSON.stringify(await history(listing))).toBe(
      JSON.stringify([
        {
          cleaner: { 'c-1': 'Cleo' },
          country: { ['__proto__']: 'Protonia' },
          berth: { '{"number":4,"pier":"N"}': 'North 4' },
        },
      ]),
    );
  });

  it('name rows that are older than the log', async () => {
    const { manager } = app;
    const [renamed, kept] = await unrecorded(() => hosts('Before', 'Kept'));
    const listing = await manager.save(Listing, { helpers: [renamed, kept] });
    await manager.update(Host, renamed.id, { name: 'After' });
    expect(await history(listing)).toEqual([
      { helpers: { [renamed.id]: 'Before', [kept.id]: 'Kept' } },
    ]);
  });

  it('are erased everywhere, although the row still has its name', async () => {
    const [host] = await hosts('Erased');
    const listing = await app.manager.save(Listing, { host });
    await app.logger.access(Object.assign(new Host(), host));
    expect(await labelsOf(Host, host.id)).toEqual(['Erased', 'Erased']);
    await app.nest.get(AuditRetention).erase({ entity: Host, id: host.id });
    expect(await history(listing)).toEqual([{}]);
    expect(JSON.stringify(await app.reader.query().withLabels().getMany())).not.toContain(
      '"Erased"',
    );
  });

  it("never name another tenant's row", async () => {
    const { manager, context } = app;
    const as = (tenantId, work) => context.run({ tenantId }, work);
    const [own] = await as('north', () => hosts('Own'));
    const [foreign, touched] = await as('south', () => hosts('Foreign', 'Touched'));
    const [shared] = await hosts('Shared');
    await manager.update(Host, touched.id, { name: 'By a job' });
    const country = await manager.save(Country, { iso: 's', name: 'Theirs', tenantId: 'south' });
    const imported = await manager.save(Host, { name: 'Imported', tenantId: 'south' });
    const helpers = [own, foreign, touched, shared, imported];
    const listing = await as('north', () => manager.save(Listing, { helpers, country }));

    expect(await as('north', () => history(listing))).toEqual([
      { helpers: { [own.id]: 'Own', [shared.id]: 'Shared' } },
    ]);
    const [all] = await history(listing, (query) => query.allTenants());
    expect(Object.values(all.helpers)).toEqual([
      'Own',
      'Foreign',
      'By a job',
      'Shared',
      'Imported',
    ]);
  });

  it('are found for entries of format 1, and for those that record no write', async () => {
    const { manager } = app;
    const [host] = await hosts('Early');
    const listing = await manager.save(Listing, { headline: 'Old mill', host });
    await manager.update(Host, host.id, { name: 'Late' });
    await manager.delete(Host, host.id);
    await app.logger.access({ type: Listing, id: listing.id });
    await app.reader.query().count();
    await app.unrecorded('UPDATE audit_entry SET entity_label = NULL, label_salt = NULL');

    const entries = await app.reader
      .forEntity(Listing, listing.id)
      .withLabels()
      .oldestFirst()
      .getMany();
    expect(entries.map(({ entityLabel, labels }) => [entityLabel, labels.hostId])).toEqual([
      ['Old mill', { [host.id]: 'Early' }],
      ['Old mill', { [host.id]: 'Late' }],
      ['Old mill', undefined],
    ]);
  });

  it('take as many queries for a long page as for a short one', async () => {
    const { manager, dataSource } = app;
    const many = await hosts(...Array.from({ length: 300 }, (_, at) => `Host ${at}`));
    await manager.insert(
      Listing,
      many.map(({ id }) => ({ headline: 'One', hostId: id })),
    );
    const last = await manager.save(Listing, { headline: 'All', host: many[0], helpers: many });
    await app.reader.query().count();

    const { logger } = dataSource;
    const queriesFor = async (limit) => {
      let count = 0;
      dataSource.logger = { logQuery: (query) => (count += /audit_entry|"?host"?\b/.test(query)) };
      const page = await app.reader.forEntity(Listing).withLabels().limit(limit).getPage();
      dataSource.logger = logger;
      expect(page.entries.every(({ labels }) => labels.hostId)).toBe(true);
      return count;
    };
    expect(await queriesFor(300)).toBe(await queriesFor(2));
    expect(Object.keys((await history(last))[0].helpers)).toHaveLength(300);
  });
});

describe('labelBy', () => {
  const bootWith = (labelBy) =>
    bootForTest(SQLITE, {
      entities: [Account],
      audit: { entities: [{ target: Account, labelBy }] },
    });

  it('fails the boot for a property that is no column', async () => {
    await expect(bootWith('headline')).rejects.toThrow(/"labelBy" names "headline".*title, email/);
    await expect(bootWith(7)).rejects.toThrow(/labelBy.*a property's name or a function/);
  });

  it('warns of a masked property, and gives no label', async () => {
    const log = captureLog();
    const app = await bootWith('name');
    await app.manager.save(Account, { name: 'Secret', title: 'Title' });
    expect(await app.reader.query().withLabels().getMany()).toMatchObject([{ entityLabel: null }]);
    expect(log).toEqual([expect.stringContaining('"labelBy" names "name", which is masked')]);
  });
});
