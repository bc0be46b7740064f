import { Auditable, Blameable } from 'nestjs-audit-trail';
import {
  Column,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { beforeAll, describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { from } from '../support/shop.js';
import { updateAll } from '../support/typeorm-features.js';
import { recordQueries } from './queries.js';
import { updatesIn, useTimeline } from './timeline.js';

@Entity()
@Auditable()
class Note {
  @PrimaryColumn('int') id;
  @Column('varchar', { default: '' }) text;
  @Column('varchar', { nullable: true }) @Blameable({ on: 'create' }) createdBy;
  @Column('varchar', { nullable: true, length: 8 }) @Blameable() updatedBy;
  @Column('int', { nullable: true })
  @Blameable({ on: 'change', field: 'text', value: 'ok' })
  approvedBy;
  @Column('varchar', { nullable: true }) @Blameable({ on: 'softDelete' }) deletedBy;
  @DeleteDateColumn() deletedAt;
}

@Entity()
class Member {
  @PrimaryColumn('int') id;
  @Column('varchar', { default: '' }) name;
}

@Entity()
class Account {
  @PrimaryGeneratedColumn('uuid') id;
}

@Entity()
@Auditable()
class Ticket {
  @PrimaryColumn('int') id;
  @Column('varchar', { default: '' }) text;
  @ManyToOne(() => Member) @Blameable({ on: 'create' }) author;
  @ManyToOne(() => Member, { onDelete: 'SET NULL' }) @Blameable() editor;
  @Column('int', { nullable: true }) ownerId;
  @ManyToOne(() => Member) @Blameable() owner;
  @Column('int', { nullable: true }) @Blameable() handlerId;
  @ManyToOne(() => Member) handler;
  @ManyToOne(() => Account) @Blameable() account;
}

@Entity()
class Draft {
  @PrimaryColumn('int') id;
  @Column('varchar', { default: '' }) text;
  @ManyToOne(() => Member, { lazy: true }) @Blameable() editor;
}

const setup = { entities: [Note, Member, Account, Ticket, Draft] };
const relations = { author: true, editor: true, owner: true, handler: true, account: true };

describe.each(databases)('@Blameable() on $name', (database) => {
  const { app, all, column, as } = useTimeline(database, setup, ['note', 'ticket']);
  const tickets = () => all(Ticket, { relations });
  const editedBy = (id) => ({ editor: { id }, owner: { id }, ownerId: id, handlerId: id });
  beforeAll(() => app.manager.insert(Member, [{ id: 1, name: 'Ann' }, { id: 2 }, { id: 3 }]));

  it('stores who created, changed and approved, and logs all but the on-update one', async () => {
    const note = await as('1', () => app.manager.save(Note, { id: 1 }));
    expect(note).toMatchObject({ createdBy: '1', updatedBy: '1', approvedBy: null });
    await app.newEntries();
    await as('2', () => app.manager.save(Note, Object.assign(note, { text: 'ok' })));
    for (const each of [note, ...(await all(Note))])
      expect(each).toMatchObject({ createdBy: '1', updatedBy: '2', approvedBy: 2 });
    expect(await app.newChanges()).toEqual([
      ['update Note 1', { text: from('', 'ok'), approvedBy: from(null, 2) }],
    ]);
  });

  it('blames only for the rows that an upsert or an update changes', async () => {
    await as('a', () => app.manager.insert(Note, [{ id: 1 }, { id: 2, text: 'x' }]));
    const rows = [1, 2, 3].map((id) => ({ id, text: 'x' }));
    await as('b', () => app.manager.upsert(Note, rows, ['id']));
    await as('c', () => updateAll(app.manager, Note, { text: 'x' }));
    expect(await column(Note, 'createdBy')).toEqual(['a', 'a', 'b']);
    expect(await column(Note, 'updatedBy')).toEqual(['b', 'a', 'b']);
  });

  it('holds the actor after softRemove(), and null after recover(), by anybody', async () => {
    const note = await app.manager.save(Note, { id: 1 });
    await as('a', () => app.manager.softRemove(Note, note));
    expect([note.deletedBy, ...(await column(Note, 'deletedBy'))]).toEqual(['a', 'a']);
    await app.manager.recover(Note, note);
    expect([note.deletedBy, ...(await column(Note, 'deletedBy'))]).toEqual([null, null]);
  });

  it('leaves a column alone without an actor, without stamps, or if the id does not fit', async () => {
    await as('a', () => app.manager.insert(Note, { id: 1 }));
    await app.manager.update(Note, 1, { text: 'x' });
    await as('b', () =>
      app.context.withoutStamps(() => app.manager.update(Note, 1, { text: 'y' })),
    );
    await as('far-too-long', () => app.manager.update(Note, 1, { text: 'ok' }));
    expect(await all(Note)).toMatchObject([{ text: 'ok', updatedBy: 'a', approvedBy: null }]);
  });

  it('keeps concurrent actors apart', async () => {
    const ids = [1, 2, 3, 4, 5, 6];
    await Promise.all(ids.map((id) => as(`${id}`, () => app.manager.save(Note, { id }))));
    expect(await column(Note, 'createdBy')).toEqual(ids.map(String));
  });

  it('sets relations, with or without an id column, in the same statement', async () => {
    const queries = recordQueries(app.dataSource);
    const ticket = await as('1', () => app.manager.save(Ticket, { id: 1 }));
    expect(ticket).toMatchObject({ author: { id: 1 }, editor: { id: 1 }, ownerId: 1 });
    await as('2', () => app.manager.save(Ticket, Object.assign(ticket, { text: 'New' })));
    expect(ticket).toMatchObject({ author: { id: 1 }, editor: { id: 2 }, ownerId: 2 });
    expect(updatesIn(queries)).toHaveLength(1);
    expect(await tickets()).toMatchObject([{ author: { id: 1 }, ...editedBy(2), account: null }]);
    expect((await app.newChanges())[1]).toEqual(['update Ticket 1', { text: from('', 'New') }]);
  });

  it('replaces a loaded user without changing that object, and never writes it back', async () => {
    await as('1', () => app.manager.insert(Ticket, { id: 1 }));
    const [[ticket], [stale]] = [await tickets(), await tickets()];
    const { editor } = ticket;
    await as('2', () => app.manager.save(Object.assign(ticket, { text: 'New' })));
    expect(ticket).toMatchObject({ ...editedBy(2), handler: { id: 2 }, author: { name: 'Ann' } });
    expect(editor).toEqual({ id: 1, name: 'Ann' });
    await app.manager.save(Object.assign(stale, { text: 'Newer' }));
    expect(await tickets()).toMatchObject([editedBy(2)]);
  });

  it('sets a lazy relation, though it has been read before', async () => {
    await as('1', () => app.manager.save(app.manager.create(Draft, { id: 1 })));
    const [draft] = await all(Draft);
    expect(await draft.editor).toMatchObject({ id: 1 });
    await as('2', () => app.manager.save(Object.assign(draft, { text: 'New' })));
    for (const each of [draft, ...(await all(Draft))])
      expect(await each.editor).toMatchObject({ id: 2 });
  });

  it('keeps a user that the caller gives, as an object or as an id', async () => {
    const given = (id) => ({ editor: { id }, owner: { id }, handlerId: id });
    await as('1', () => app.manager.save(Ticket, { id: 1, ...given(2) }));
    const [ticket] = await tickets();
    expect(ticket).toMatchObject(editedBy(2));
    delete ticket.handler;
    await as('1', () => app.manager.save(Object.assign(ticket, { text: 'New', ...given(3) })));
    expect(await tickets()).toMatchObject([editedBy(3)]);
  });

  it('sets a relation with a uuid key, and leaves those that the actor has no row in', async () => {
    const { id } = await app.manager.save(Account, {});
    await as('1', () => app.manager.insert(Ticket, { id: 1 }));
    for (const actor of [id, '99', 'cron', '00000000-0000-4000-8000-000000000000'])
      await as(actor, () => app.manager.update(Ticket, 1, { text: actor }));
    expect(await tickets()).toMatchObject([{ ...editedBy(1), account: { id } }]);
  });

  it('lets a blamed user be deleted without blaming anybody for it', async () => {
    await app.manager.insert(Member, { id: 9 });
    await as('1', () => app.manager.insert(Ticket, { id: 1, editor: { id: 9 } }));
    await as('2', () => app.manager.delete(Member, 9));
    expect(await tickets()).toMatchObject([{ editor: null, ownerId: 1 }]);
  });
});
