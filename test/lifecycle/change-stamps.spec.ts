import { Auditable, Rollup, Timestampable } from 'nestjs-audit-trail';
import { Column, Entity, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { from } from '../support/shop.js';
import { updateAll } from '../support/typeorm-features.js';
import { recordQueries } from './queries.js';
import { at, instant, updatesIn, useTimeline } from './timeline.js';

const onChange = (field, value?) => Timestampable({ on: 'change', field, value });

@Entity()
class Section {
  @PrimaryColumn('int') id;
  @Column({ type: Boolean, default: false }) archived;
  @Column('int') @Rollup({ of: 'stories' }) size;
  @Column(instant) @Timestampable() updatedAt;
  @Column(instant) @onChange('stories') regroupedAt;
  @OneToMany(() => Story, (story) => story.section) stories;
}

@Entity()
@Auditable()
class Story {
  @PrimaryColumn('int') id;
  @Column('varchar', { default: '' }) title;
  @Column('varchar', { default: '' }) body;
  @Column('varchar', { default: 'draft' }) status;
  @Column('decimal', { precision: 6, scale: 2, default: 1 }) price;
  @ManyToOne(() => Section, (section) => section.stories) section;
  @Column(instant) @onChange('title') renamedAt;
  @Column(instant) @onChange(['title', 'body']) editedAt;
  @Column(instant) @onChange('status', 'live') publishedAt;
  @Column(instant) @onChange('status', 'draft') draftedAt;
  @Column(instant) @onChange('price', 0) freedAt;
  @Column(instant) @onChange('section') movedAt;
  @Column(instant) @onChange('section.archived', true) archivedAt;
}

const setup = { entities: [Section, Story] };

describe.each(databases)('on-change stamps on $name', (database) => {
  const { app, all, column, tick } = useTimeline(database, setup, ['story', 'section']);
  beforeEach(async () => {
    await app.manager.insert(Section, [{ id: 1 }, { id: 2, archived: true }]);
    await app.manager.insert(Story, [
      { id: 1, section: { id: 1 } },
      { id: 2, title: 'Same', status: 'live' },
    ]);
    await app.newEntries();
    tick();
  });

  it('stamps a new row only for a value that it is created with, by default too', async () => {
    expect(await all(Story)).toMatchObject([
      { renamedAt: null, movedAt: null, archivedAt: null, publishedAt: null, draftedAt: at(0) },
      { renamedAt: null, editedAt: null, publishedAt: at(0), draftedAt: null },
    ]);
  });

  it('follows one field or any of several, in the same statement and in the entry', async () => {
    const queries = recordQueries(app.dataSource);
    const story = await app.manager.save(Story, { id: 1, body: 'Text' });
    expect(updatesIn(queries)).toHaveLength(1);
    expect(story.editedAt).toEqual(at(1));
    expect(await app.newChanges()).toEqual([
      ['update Story 1', { body: from('', 'Text'), editedAt: from(null, at(1).toISOString()) }],
    ]);
  });

  it.each([
    ['update', (values) => updateAll(app.manager, Story, values)],
    [
      'upsert',
      (values) =>
        app.manager.upsert(
          Story,
          [1, 2].map((id) => ({ id, ...values })),
          ['id'],
        ),
    ],
    [
      'save',
      (values) =>
        app.manager.save(
          Story,
          [1, 2].map((id) => ({ id, ...values })),
        ),
    ],
  ])('moves only where %s() really changed the field', async (_, write) => {
    await write({ title: 'Same', status: 'live' });
    expect(await all(Story)).toMatchObject([
      { renamedAt: at(1), publishedAt: at(1), draftedAt: at(0) },
      { renamedAt: null, publishedAt: at(0), draftedAt: null },
    ]);
    expect(await app.newEntries()).toMatchObject([{ entityId: '1' }]);
  });

  it('stays when the field leaves the value, and moves when it comes back', async () => {
    await app.manager.update(Story, 2, { status: 'gone' });
    expect(await column(Story, 'publishedAt')).toEqual([null, at(0)]);
    await app.manager.update(Story, 2, { status: 'live' });
    expect(await column(Story, 'publishedAt')).toEqual([null, at(1)]);
  });

  it('sees a value that only the database works out', async () => {
    await updateAll(app.manager, Story, { price: () => 'id - 1' });
    expect(await column(Story, 'freedAt')).toEqual([at(1), null]);
  });

  it('keeps what the caller gives, an emptying too', async () => {
    await app.manager.update(Story, 1, { status: 'live', publishedAt: at(-3) });
    await app.manager.save(Story, { id: 2, publishedAt: null });
    expect(await column(Story, 'publishedAt')).toEqual([at(-3), null]);
  });

  it("follows a dotted path when the parent's field changes", async () => {
    await app.manager.update(Section, 1, { archived: true });
    expect(await app.newChanges()).toEqual([
      ['update Story 1', { archivedAt: from(null, at(1).toISOString()) }],
    ]);
    tick();
    await app.manager.update(Section, 1, { archived: false });
    expect(await column(Story, 'archivedAt')).toEqual([at(1), null]);
  });

  it('follows a dotted path when the row moves, or is created there', async () => {
    const story = await app.manager.save(Story, { id: 1, section: { id: 2 } });
    expect(story).toMatchObject({ movedAt: at(1), archivedAt: at(1) });
    await app.manager.update(Story, 2, { section: { id: 1 } });
    await app.manager.insert(Story, { id: 3, section: { id: 2 } });
    expect(await column(Story, 'archivedAt')).toEqual([at(1), null, at(1)]);
  });

  it("follows a one-to-many collection written through its owner, but no rollup's change", async () => {
    await app.manager.update(Story, 2, { section: { id: 2 } });
    expect((await all(Section))[1]).toMatchObject({ size: 1, regroupedAt: null, updatedAt: at(0) });
    await app.manager.createQueryBuilder().relation(Section, 'stories').of(2).add(1);
    expect((await all(Section))[1]).toMatchObject({
      size: 2,
      regroupedAt: at(1),
      updatedAt: at(1),
    });
  });
});
