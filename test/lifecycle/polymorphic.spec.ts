import { Auditable, PolymorphicRelation, PolymorphicRelations } from 'nestjs-audit-trail';
import {
  Column,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';
import { from } from '../support/shop.js';
import { recordQueries } from './queries.js';

@Entity()
@Auditable({ name: 'Home' })
class House {
  @PrimaryColumn('int') id;
  @DeleteDateColumn() deletedAt;
}

@Entity()
class Stay {
  @PrimaryGeneratedColumn('uuid') id;
  @ManyToOne(() => House, { onDelete: 'CASCADE' }) house;
}

@Entity()
@Auditable()
class Note {
  @PrimaryColumn('int') id;
  @Column('varchar') targetType;
  @Column('varchar') targetId;
  @PolymorphicRelation({
    typeProperty: 'targetType',
    idProperty: 'targetId',
    targets: () => [House, Stay, Note],
  })
  target;
}

@Entity()
@Auditable()
class Pin {
  @PrimaryColumn('int') row;
  @PrimaryColumn('varchar') place;
  @Column('varchar', { nullable: true }) kind;
  @Column('int', { nullable: true }) ref;
  @PolymorphicRelation({
    typeProperty: 'kind',
    idProperty: 'ref',
    targets: () => [House],
    onDelete: 'SET NULL',
  })
  pinned;
}

describe.each(databases)('@PolymorphicRelation() on $name', (database) => {
  const app = useApplication(database, { entities: [House, Stay, Note, Pin] });
  const note = (id, target) => Object.assign(new Note(), { id, target });
  const notes = () => app.manager.find(Note, { order: { id: 'ASC' } });
  const pointers = async () =>
    (await notes()).map(({ targetType, targetId }) => `${targetType} ${targetId}`);
  let relations, house, other, stay;

  beforeEach(async () => {
    for (const table of ['note', 'pin', 'stay', 'house'])
      await app.dataSource.query(`DELETE FROM ${table}`);
    relations = app.nest.get(PolymorphicRelations);
    [house, other] = await app.manager.save(app.manager.create(House, [{ id: 1 }, { id: 2 }]));
    stay = await app.manager.save(app.manager.create(Stay, { house }));
    await app.newEntries();
  });

  it('stores an assigned entity on every write path', async () => {
    const saved = await app.manager.save(note(1, house));
    await app.manager.insert(Note, [
      { id: 2, target: house },
      { id: 3, target: house },
      { id: 4, target: house },
    ]);
    await app.newEntries();
    await app.manager.save(Object.assign(saved, { target: stay }));
    await app.manager.update(Note, 2, { target: other });
    await app.manager.upsert(Note, { id: 3, target: other }, ['id']);

    expect(await pointers()).toEqual([`Stay ${stay.id}`, 'Home 2', 'Home 2', 'Home 1']);
    expect((await app.newChanges())[0]).toEqual([
      'update Note 1',
      { targetType: from('Home', 'Stay'), targetId: from('1', stay.id) },
    ]);
  });

  it('lets the columns be set directly on a row whose target is loaded or saved', async () => {
    const saved = await app.manager.save(note(1, house));
    await app.manager.save(Object.assign(saved, { targetId: '2' }));
    const [loaded] = await relations.load(await notes(), 'target');
    expect(loaded.target).toEqual(other);
    await app.manager.save(Object.assign(loaded, { targetId: '1' }));
    expect(await pointers()).toEqual(['Home 1']);
  });

  it.each([
    [
      'of another type',
      () => new Pin(),
      /Note\.target: the target must be an instance of House or Stay or Note, but is a Pin/,
    ],
    ['without an id', () => new Stay(), /the Stay has no id yet/],
  ])('refuses a target %s', async (_, target, message) => {
    await expect(app.manager.save(note(1, target()))).rejects.toThrow(message);
    await expect(app.manager.insert(Note, { id: 1, target: target() })).rejects.toThrow(message);
  });

  it('loads the targets of many rows with one query a type, and a missing one as null', async () => {
    await app.manager.save([note(1, house), note(2, stay), note(3, other), note(4, house)]);
    await app.manager.softDelete(House, 2);
    const strays = [
      ['Home', '99'],
      ['Home', 'no number'],
      ['Stay', 'no uuid'],
      ['Gone', '1'],
    ];
    await app.manager.insert(
      Note,
      strays.map(([targetType, targetId], at) => ({ id: at + 5, targetType, targetId })),
    );
    const rows = await notes();

    const queries = recordQueries(app.dataSource);
    await relations.load(rows, 'target');
    expect(queries).toHaveLength(2);
    expect(rows.map(({ target }) => target?.id ?? target)).toEqual([
      1,
      stay.id,
      null,
      1,
      null,
      null,
      null,
      null,
    ]);
    expect(rows[1].target).toBeInstanceOf(Stay);

    await app.manager.save(rows);
    expect(await pointers()).toHaveLength(8);
  });

  it("finds and joins from the target's side, without the rows of another type with the same id", async () => {
    const first = await app.manager.save(note(1, house));
    await app.manager.save([note(2, first), note(3, house), note(4, stay)]);
    const found = await relations.findFor(Note, 'target', [house, other, first, stay]);
    expect([...found.values()].map((rows) => rows.map(({ id }) => id))).toEqual([
      [1, 3],
      [],
      [2],
      [4],
    ]);

    for (const [entity, expected] of [
      [House, [[1, 3], []]],
      [Stay, [[4]]],
    ]) {
      const query = app.manager.createQueryBuilder(entity, 'owner');
      const condition = relations.joinCondition(query, {
        entity: Note,
        property: 'target',
        alias: 'note',
      });
      const owners = await query
        .leftJoinAndMapMany('owner.notes', Note, 'note', condition)
        .orderBy('owner.id')
        .addOrderBy('note.id')
        .getMany();
      expect(owners.map((owner) => owner.notes.map(({ id }) => id))).toEqual(expected);
    }
  });

  it.each([
    ['remove()', () => app.manager.remove(house)],
    ['delete()', () => app.manager.delete(House, 1)],
  ])(
    "removes a deleted target's rows, those of its cascades, and theirs, by %s",
    async (_, write) => {
      const first = await app.manager.save(note(5, house));
      await app.manager.save([note(1, other), note(2, stay), note(3, first)]);
      await app.manager.insert(Pin, { row: 1, place: 'a', pinned: house });
      await app.newEntries();

      await write();
      const entries = await app.newEntries();
      expect(await pointers()).toEqual(['Home 2']);
      expect(entries.map(({ title }) => title).sort()).toEqual([
        'Deleted Home 1',
        'Deleted Note 2',
        'Deleted Note 3',
        'Deleted Note 5',
        'Updated Pin {"place":"a","row":1}: kind, ref',
      ]);
      expect(new Set(entries.map(({ transactionId }) => transactionId)).size).toBe(1);
    },
  );

  it('follows a target whose key changes', async () => {
    await app.manager.save(note(1, other));
    await app.manager.update(House, 2, { id: 7 });
    expect(await pointers()).toEqual(['Home 7']);
  });

  it("loads the entries' entities with one query a type, soft-deleted ones included", async () => {
    await app.manager.insert(Pin, { row: 1, place: 'a' });
    await app.manager.softDelete(House, 1);
    await app.manager.delete(House, 2);
    await app.logger.log({ title: 'About nothing' });
    const entries = [
      ...(await app.newEntries()),
      { entityType: 'Dropped', entityId: '1' },
      { entityType: 'Pin', entityId: 'x' },
    ];

    const queries = recordQueries(app.dataSource);
    const loaded = await app.reader.loadEntities(entries);
    expect(queries).toHaveLength(2);
    expect(loaded).toEqual([
      expect.any(Pin),
      expect.objectContaining({ id: 1, deletedAt: expect.any(Date) }),
      null,
      null,
      null,
      null,
    ]);
  });
});
