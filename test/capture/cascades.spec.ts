import { Auditable } from 'nestjs-audit-trail';
import { Column, Entity, JoinColumn, ManyToOne, PrimaryColumn } from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases, inEachMode } from '../support/databases.js';
import { deleted, from } from '../support/shop.js';

@Entity()
class Country {
  @PrimaryColumn('varchar') code;
}

@Entity()
@Auditable()
class City {
  @PrimaryColumn('int') id;
  @Column('varchar', { unique: true }) name;
  @ManyToOne(() => Country, { onDelete: 'CASCADE', onUpdate: 'CASCADE' }) country;
}

@Entity()
class Street {
  @PrimaryColumn('int') id;
  @ManyToOne(() => City, { onDelete: 'CASCADE' }) city;
}

@Entity()
@Auditable()
class House {
  @PrimaryColumn('int') id;
  @ManyToOne(() => Street, { onDelete: 'CASCADE' }) street;
}

@Entity()
@Auditable()
class Person {
  @PrimaryColumn('int') id;
  @ManyToOne(() => House, { onDelete: 'SET NULL' }) home;
  @ManyToOne(() => Person, { onDelete: 'CASCADE' }) guardian;
  @ManyToOne(() => City, { onUpdate: 'SET NULL', onDelete: 'SET NULL' })
  @JoinColumn({ referencedColumnName: 'name' })
  birthplace;
}

@Entity()
@Auditable()
class Sign {
  @PrimaryColumn('int') id;
  @ManyToOne(() => City, { onDelete: 'CASCADE', createForeignKeyConstraints: false }) city;
}

describe.each(inEachMode(databases))('foreign key actions on $title', (database) => {
  const app = useApplication(database, { entities: [Country, City, Street, House, Person, Sign] });

  beforeEach(async () => {
    const { manager } = app;
    for (const entity of [Person, Sign, Country])
      await manager.createQueryBuilder().delete().from(entity).execute();
    await manager.insert(Country, [{ code: 'fr' }, { code: 'it' }]);
    await manager.insert(City, [
      { id: 1, name: 'Lyon', country: { code: 'fr' } },
      { id: 2, name: 'Rome', country: { code: 'it' } },
    ]);
    await manager.insert(Street, [
      { id: 1, city: { id: 1 } },
      { id: 2, city: { id: 2 } },
    ]);
    await manager.insert(House, [
      { id: 1, street: { id: 1 } },
      { id: 2, street: { id: 2 } },
    ]);
    await manager.insert(Person, [
      { id: 1, home: { id: 1 } },
      { id: 2, guardian: { id: 1 }, birthplace: { name: 'Rome' } },
      { id: 3, guardian: { id: 2 } },
    ]);
    await manager.insert(Sign, { id: 1, city: { id: 1 } });
    await app.newEntries();
  });

  it('records each dependant of a delete, through unaudited tables, in one transaction', async () => {
    await app.manager.delete(Country, 'fr');
    const entries = await app.newEntries();
    expect(entries.map(({ title, changes }) => [title, changes])).toEqual([
      ['Deleted City 1', deleted({ id: 1, name: 'Lyon', country: 'fr' })],
      ['Deleted House 1', deleted({ id: 1, street: 1 })],
      ['Updated Person 1: home', { home: from(1, null) }],
    ]);
    expect(new Set(entries.map(({ transactionId }) => transactionId)).size).toBe(1);
  });

  it('invents nothing for a cascade that is declared but that the database does not have', async () => {
    await app.manager.remove(City, { id: 1 });
    expect(await app.manager.count(Sign)).toBe(1);
    expect((await app.newEntries()).map(({ entityType }) => entityType)).toEqual([
      'City',
      'House',
      'Person',
    ]);
  });

  it.each([[[1]], [[1, 2, 3]]])(
    'records each row of a self-referencing chain once (deleting %j)',
    async (ids) => {
      await app.manager.delete(Person, ids);
      const titles = (await app.newEntries()).map(({ title }) => title);
      expect(titles.sort()).toEqual(['Deleted Person 1', 'Deleted Person 2', 'Deleted Person 3']);
    },
  );

  it('records ON UPDATE CASCADE from an unaudited table', async () => {
    await app.manager.update(Country, 'fr', { code: 'FRA' });
    expect(await app.newChanges()).toEqual([['update City 1', { country: from('fr', 'FRA') }]]);
  });

  it('records ON UPDATE SET NULL, and only when the value changes', async () => {
    await app.manager.update(City, 2, { name: 'Rome' });
    await app.manager.update(City, 2, { name: 'Roma' });
    expect(await app.newChanges()).toEqual([
      ['update City 2', { name: from('Rome', 'Roma') }],
      ['update Person 2', { birthplace: from('Rome', null) }],
    ]);
  });

  it.runIf(database.capture === 'statements')(
    'refuses an upsert that could set keys to null, and names the way out',
    async () => {
      const upsert = () => app.manager.upsert(City, { id: 2, name: 'Roma' }, ['id']);
      await expect(upsert()).rejects.toThrow(
        /upsert .* ON UPDATE SET NULL .*City.*withoutAuditing/,
      );
      expect(await app.manager.countBy(City, { name: 'Roma' })).toBe(0);

      await app.context.withoutAuditing(upsert);
      expect(await app.manager.countBy(City, { name: 'Roma' })).toBe(1);
      expect(await app.newChanges()).toEqual([]);
    },
  );
});
