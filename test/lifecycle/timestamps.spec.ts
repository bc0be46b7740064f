import { Auditable, AuditIgnore, Timestampable } from 'nestjs-audit-trail';
import {
  Column,
  DeleteDateColumn,
  Entity,
  In,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { databases } from '../support/databases.js';
import { from } from '../support/shop.js';
import { insertsFromSelect, softDeletesOnce } from '../support/typeorm-features.js';
import { recordQueries } from './queries.js';
import { at, instant, updatesIn, useTimeline } from './timeline.js';

class Stamped {
  @PrimaryColumn('int') id;
  @Column('varchar', { default: '' }) title;
  @Column({ ...instant, nullable: false }) @Timestampable({ on: 'create' }) createdAt;
  @Column(instant) @Timestampable() updatedAt;
}

@Entity()
class Blog extends Stamped {
  @OneToMany(() => Post, (post) => post.blog, { cascade: true }) posts;
}

@Entity()
@Auditable()
class Post extends Stamped {
  @Column('int', { default: 0 }) views;
  @Column(instant) @AuditIgnore() lastSeenAt;
  @Column(instant) @Timestampable({ on: 'softDelete' }) binnedAt;
  @DeleteDateColumn() deletedAt;
  @ManyToOne(() => Blog, (blog) => blog.posts, { onDelete: 'SET NULL' }) blog;
  @ManyToMany(() => Topic, (topic) => topic.posts) @JoinTable() topics;
}

@Entity()
class Topic extends Stamped {
  @ManyToMany(() => Post, (post) => post.topics) posts;
}

const entities = [Blog, Post, Topic];
const tables = ['post', 'blog', 'topic'];
const stamps = (created, updated) => ({ createdAt: at(created), updatedAt: at(updated) });
const cases = databases.flatMap((database) => [
  { ...database, recording: 'on', enabled: true },
  { ...database, recording: 'off', enabled: false },
]);

describe.each(cases)('@Timestampable() on $name, with recording $recording', (database) => {
  const audit = { enabled: database.enabled };
  const { app, all, column, tick } = useTimeline(database, { entities, audit }, tables);

  it.each([{}, { listeners: false }, { transaction: false }, { reload: false }, { chunk: 1 }])(
    'stamps what save(%o) creates and changes, and shows it on the objects',
    async (options) => {
      const posts = await app.manager.save(Post, [{ id: 1 }, { id: 2 }], options);
      expect(posts).toMatchObject([stamps(0, 0), stamps(0, 0)]);
      tick();
      posts[0].title = 'New';
      await app.manager.save(Post, posts, options);
      expect(posts).toMatchObject([stamps(0, 1), stamps(0, 0)]);
      expect(await all(Post)).toMatchObject([stamps(0, 1), stamps(0, 0)]);
    },
  );

  it('stamps through cascades, and a partial object gains the stamp that moved', async () => {
    const blog = await app.manager.save(Blog, { id: 1, posts: [{ id: 1 }] });
    expect(blog).toMatchObject({ ...stamps(0, 0), posts: [stamps(0, 0)] });
    tick();
    const saved = await app.manager.save(Blog, { id: 1, posts: [{ id: 1, title: 'New' }] });
    expect(saved.posts[0].updatedAt).toEqual(at(1));
    expect(saved.posts[0].createdAt).toBeUndefined();
    expect(await all(Blog)).toMatchObject([stamps(0, 0)]);
  });

  it('needs no statement of its own for a plain write', async () => {
    const queries = recordQueries(app.dataSource);
    const post = await app.manager.save(Post, { id: 1 });
    await app.manager.insert(Post, { id: 2 });
    expect(updatesIn(queries)).toEqual([]);
    for (const write of [
      () => app.manager.save(Post, Object.assign(post, { title: 'New' })),
      () => app.manager.update(Post, 1, { title: 'Newer' }),
      () => app.manager.increment(Post, { id: 1 }, 'views', 1),
      () => app.manager.softDelete(Post, 1),
      () => app.manager.restore(Post, 1),
    ]) {
      tick();
      queries.length = 0;
      await write();
      expect(updatesIn(queries)).toHaveLength(1);
      expect((await all(Post))[0].updatedAt).toEqual(app.clock.now());
    }
  });

  it('stamps only the rows that an update really changes', async () => {
    await app.manager.insert(Post, [{ id: 1 }, { id: 2, title: 'Same' }, { id: 3 }]);
    tick();
    const { affected } = await app.manager.update(Post, { id: In([1, 2]) }, { title: 'Same' });
    expect(affected).toBe(2);
    expect(await column(Post, 'updatedAt')).toEqual([at(1), at(0), at(0)]);
  });

  it('tells new, changed and identical rows apart in an upsert, and skips an ignored one', async () => {
    await app.manager.insert(Post, [{ id: 1 }, { id: 2, title: 'Same' }]);
    tick();
    const rows = [1, 2, 3].map((id) => ({ id, title: 'Same' }));
    await app.manager.upsert(Post, rows, ['id']);
    expect(await all(Post)).toMatchObject([stamps(0, 1), stamps(0, 0), stamps(1, 1)]);
    tick();
    const insert = app.manager.createQueryBuilder().insert().into(Post);
    await insert
      .values([{ id: 3, title: 'Other' }, { id: 4 }])
      .orIgnore()
      .execute();
    expect((await all(Post)).slice(2)).toMatchObject([stamps(1, 1), stamps(2, 2)]);
  });

  it('keeps the creation time of an upserted row when only another row gives one', async () => {
    await app.manager.insert(Post, [{ id: 1 }, { id: 2 }]);
    tick();
    const rows = [
      { id: 1, title: 'A', createdAt: at(-9) },
      { id: 2, title: 'B' },
    ];
    await app.manager.upsert(Post, rows, ['id']);
    expect(await all(Post)).toMatchObject([stamps(-9, 1), stamps(0, 1)]);
  });

  it('stamps an insert that lists its columns', async () => {
    await app.manager.createQueryBuilder().insert().into(Blog, ['id']).values({ id: 7 }).execute();
    expect(await all(Blog)).toMatchObject([stamps(0, 0)]);
  });

  it.runIf(insertsFromSelect)('stamps an insert from a select', async () => {
    await app.manager.insert(Blog, { id: 7 });
    tick();
    await app.manager
      .createQueryBuilder()
      .insert()
      .into(Post, ['id'])
      .valuesFromSelect((select) => select.select('blog.id').from(Blog, 'blog'))
      .execute();
    expect([await all(Blog), await all(Post)]).toMatchObject([[stamps(0, 0)], [stamps(1, 1)]]);
  });

  it('keeps a value that the caller gives, on insert and on update', async () => {
    const post = await app.manager.save(Post, { id: 1, ...stamps(-9, -8) });
    await app.manager.insert(Post, { id: 2, createdAt: at(-7), updatedAt: null });
    expect(await all(Post)).toMatchObject([stamps(-9, -8), stamps(-7, 0)]);
    await app.manager.save(Post, Object.assign(post, { title: 'New', updatedAt: at(-5) }));
    await app.manager.update(Post, 2, { title: 'New', updatedAt: at(-4) });
    expect(await all(Post)).toMatchObject([stamps(-9, -5), stamps(-7, -4)]);
  });

  it.each([
    ['save', (post) => app.manager.save(post)],
    ['update', (post) => app.manager.update(Topic, 1, post)],
    ['upsert', (post) => app.manager.upsert(Topic, post, ['id'])],
  ])('never lets %s() write back a stamp that an object has merely held', async (_, write) => {
    await app.manager.insert(Topic, { id: 1 });
    const [stale] = await all(Topic);
    tick();
    await app.manager.update(Topic, 1, { title: 'Theirs', createdAt: at(-1) });
    tick();
    await write(Object.assign(stale, { title: 'Theirs' }));
    expect(await all(Topic)).toMatchObject([stamps(-1, 1)]);
    await write(Object.assign(stale, { title: 'Ours' }));
    expect(await all(Topic)).toMatchObject([stamps(-1, 2)]);
  });

  it('stamps nothing and records nothing when only an ignored field changes', async () => {
    const post = await app.manager.save(Post, { id: 1 });
    await app.newEntries();
    tick();
    await app.manager.save(Post, Object.assign(post, { lastSeenAt: at(1) }));
    await app.manager.update(Post, 1, { lastSeenAt: at(2) });
    expect([post, ...(await all(Post))]).toMatchObject([stamps(0, 0), stamps(0, 0)]);
    expect(await app.newEntries()).toEqual([]);
  });

  it('sets a soft-delete stamp once, and lifts it on a restore', async () => {
    const post = await app.manager.save(Post, { id: 1 });
    tick();
    expect(await app.manager.softRemove(Post, post)).toMatchObject({ binnedAt: at(1) });
    const [{ deletedAt }] = await all(Post);
    tick();
    await app.manager.softDelete(Post, 1);
    // Where TypeORM gives the row a new deletion date, that is an update.
    const isRedated =
      !softDeletesOnce(app.manager.getRepository(Post)) &&
      +(await all(Post))[0].deletedAt !== +deletedAt;
    expect(await all(Post)).toMatchObject([{ binnedAt: at(1), updatedAt: at(isRedated ? 2 : 1) }]);
    expect(await app.manager.recover(Post, post)).toMatchObject({
      binnedAt: null,
      ...stamps(0, 2),
    });
    await app.manager.update(Post, 1, { deletedAt: at(9) });
    expect(await column(Post, 'binnedAt')).toEqual([at(2)]);
  });

  it('stamps the side of a collection that it was written through', async () => {
    await app.manager.insert(Post, { id: 1 });
    await app.manager.insert(Topic, [{ id: 1 }, { id: 2 }]);
    const updated = async () => [await column(Post, 'updatedAt'), await column(Topic, 'updatedAt')];
    tick();
    const post = await app.manager.save(Post, { id: 1, topics: [{ id: 1 }] });
    expect(post.updatedAt).toEqual(at(1));
    expect(await updated()).toEqual([[at(1)], [at(0), at(0)]]);
    tick();
    await app.manager.createQueryBuilder().relation(Topic, 'posts').of(2).add(1);
    expect(await updated()).toEqual([[at(1)], [at(0), at(2)]]);
  });

  it('stamps a row whose key the relation builder or the database changes', async () => {
    await app.manager.insert(Blog, { id: 1 });
    await app.manager.insert(Post, { id: 1 });
    tick();
    await app.manager.createQueryBuilder().relation(Post, 'blog').of(1).set(1);
    expect(await column(Post, 'updatedAt')).toEqual([at(1)]);
    expect(await column(Blog, 'updatedAt')).toEqual([at(0)]);
    tick();
    await app.manager.delete(Blog, 1);
    expect(await column(Post, 'updatedAt')).toEqual([at(2)]);
  });

  it("stamps in the caller's transaction, and is rolled back with it", async () => {
    await app.manager.insert(Post, { id: 1 });
    tick();
    const failing = app.manager.transaction(async (manager) => {
      await manager.update(Post, 1, { title: 'New' });
      expect(await manager.find(Post)).toMatchObject([stamps(0, 1)]);
      throw new Error('Undo');
    });
    await expect(failing).rejects.toThrow('Undo');
    expect(await all(Post)).toMatchObject([stamps(0, 0)]);
  });

  it('fills only required stamps inside withoutStamps(), and only in that scope', async () => {
    await app.manager.insert(Post, [{ id: 1 }, { id: 2 }]);
    tick();
    await Promise.all([
      app.context.withoutStamps(async () => {
        await app.manager.save(Post, [{ id: 1, title: 'Quiet' }, { id: 3 }]);
        await app.manager.softDelete(Post, 1);
      }),
      app.manager.update(Post, 2, { title: 'Loud' }),
    ]);
    expect(await all(Post)).toMatchObject([
      { ...stamps(0, 0), binnedAt: null },
      stamps(0, 1),
      { createdAt: at(1), updatedAt: null },
    ]);
  });

  it.runIf(database.enabled)('logs stamps, apart from on-update ones in updates', async () => {
    await app.manager.insert(Post, { id: 1 });
    tick();
    await app.manager.update(Post, 1, { title: 'New' });
    await app.manager.softDelete(Post, 1);
    const [start, next] = [at(0), at(1)].map((time) => from(null, time.toISOString()));
    expect(await app.newChanges()).toEqual([
      ['create Post 1', expect.objectContaining({ createdAt: start, updatedAt: start })],
      ['update Post 1', { title: from('', 'New') }],
      ['soft_delete Post 1', { binnedAt: next, deletedAt: expect.anything() }],
    ]);
  });
});
