import { Auditable, Slug, Slugger } from 'nestjs-audit-trail';
import {
  Column,
  DeleteDateColumn,
  Entity,
  In,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { databases, servers } from '../support/databases.js';
import { from } from '../support/shop.js';
import { insertsFromSelect } from '../support/typeorm-features.js';
import { recordQueries } from './queries.js';

@Entity()
@Auditable()
class Article {
  @PrimaryGeneratedColumn() id;
  @Column('varchar') title;
  @Column('varchar', { length: 20, unique: true }) @Slug({ from: ['title'] }) slug;
  @DeleteDateColumn() deletedAt;
}

@Entity()
class Site {
  @PrimaryColumn('int') id;
}

/** Unaudited, and without an index to lean on. */
@Entity()
class Page {
  @PrimaryGeneratedColumn() id;
  @Column('varchar') city;
  @Column('int', { default: 2027 }) year;
  @ManyToOne(() => Site) site;
  @Column('varchar')
  @Slug({ from: ['city', 'year'], scope: 'site', updatable: true, separator: '_' })
  slug;
}

const entities = [Article, Site, Page];
const slugsOf = (rows) => rows.map(({ slug }) => slug);

describe.each(databases)('@Slug() on $name', (database) => {
  const app = useApplication(database, { entities });
  const stored = async (entity = Article) =>
    slugsOf(await app.manager.find(entity, { order: { id: 'ASC' }, withDeleted: true }));

  beforeEach(async () => {
    for (const table of ['article', 'page', 'site'])
      await app.dataSource.query(`DELETE FROM ${table}`);
    await app.manager.insert(Site, [{ id: 1 }, { id: 2 }]);
    await app.newEntries();
  });

  it.each([
    ['Crème Brûlée', 'creme-brulee'],
    ['Привет мир', 'privet-mir'],
    ['北京 2027', 'bei-jing-2027'],
    ['𝐁𝐢𝐠 news新闻', 'big-news-xin-wen'],
    ['🎉', 'article'],
    ["  Don't -- stop?! ", 'dont-stop'],
    ['A title that is much too long', 'a-title-that-is-much'],
    ['Nineteen characters and more', 'nineteen-characters'],
  ])('makes %s into %s, and shows it on the saved object', async (title, slug) => {
    expect((await app.manager.save(Article, { title })).slug).toBe(slug);
    expect(await stored()).toEqual([slug]);
    expect((await app.newEntries()).map(({ changes }) => changes.slug)).toEqual([from(null, slug)]);
  });

  it('cuts a long slug so that its number fits', async () => {
    const rows = await app.manager.save(
      Article,
      Array.from({ length: 10 }, () => ({ title: 'A title that is much too long' })),
    );
    expect([rows[1].slug, rows[9].slug]).toEqual(['a-title-that-is-mu-2', 'a-title-that-is-m-10']);
  });

  it('keeps clear of a soft-deleted row, which can then be restored', async () => {
    const first = await app.manager.save(Article, { title: 'News' });
    await app.manager.softDelete(Article, first.id);
    await app.manager.save(Article, { title: 'News' });
    await app.manager.restore(Article, first.id);
    expect(await stored()).toEqual(['news', 'news-2']);
  });

  it('gives out the slug of a deleted row again', async () => {
    await app.manager.remove(Article, await app.manager.save(Article, { title: 'News' }));
    expect((await app.manager.save(Article, { title: 'News' })).slug).toBe('news');
  });

  it.each(['save', 'insert'])(
    'stays unique within one array given to %s(), and keeps given slugs',
    async (method) => {
      const rows = [
        { title: 'News' },
        { title: 'News' },
        { title: 'News 2' },
        { title: 'x', slug: 'news-3' },
        { title: 'x', slug: 'My Own' },
      ];
      await app.manager[method](Article, rows);
      expect(slugsOf(rows)).toEqual(['news', 'news-2', 'news-2-2', 'news-3', 'My Own']);
      expect(await stored()).toEqual(slugsOf(rows));
    },
  );

  it('stays as it is when the title changes', async () => {
    const { id } = await app.manager.save(Article, { title: 'One' });
    await app.manager.save(Article, { id, title: 'Two' });
    await app.manager.update(Article, id, { title: 'Three' });
    await app.manager.upsert(Article, { title: 'Four', slug: 'one' }, ['slug']);
    expect(await stored()).toEqual(['one']);
  });

  it.each(['', null, '-'])('makes a new one for %j, by save() and by update()', async (slug) => {
    const [a, b, c] = await app.manager.save(
      Article,
      ['A', 'B', 'C'].map((title) => ({ title, slug })),
    );
    await app.newEntries();
    expect((await app.manager.save(Article, { ...a, title: 'New', slug })).slug).toBe('new');
    await app.manager.update(Article, { id: In([b.id, c.id]) }, { title: 'New', slug });
    expect(await stored()).toEqual(['new', 'new-2', 'new-3']);
    expect((await app.newEntries()).map(({ changes }) => changes.slug)).toEqual([
      from('a', 'new'),
      from('b', 'new-2'),
      from('c', 'new-3'),
    ]);

    expect((await app.manager.save(Article, { id: b.id, slug })).slug).toBe('new-2');
    expect(await app.newEntries()).toEqual([]);
  });

  it('slugs rows whose source only the database knows', async ({ skip }) => {
    const builder = () => app.manager.createQueryBuilder().insert().into(Article, ['title']);
    await builder()
      .values([{ title: () => "UPPER('sql')" }, { title: () => "'Sql'" }])
      .execute();
    expect(await stored()).toEqual(['sql', 'sql-2']);
    skip(!insertsFromSelect, 'The rest needs inserts from a select');
    await builder()
      .valuesFromSelect((query) => query.select('a.title').from(Article, 'a'))
      .execute();
    await builder()
      .valuesFromSelect((query) => query.select("'Sql'", 'title').distinct().from(Site, 's'))
      .execute();
    const slugs = ['sql', 'sql-2', 'sql-3', 'sql-4', 'sql-5'];
    expect(await stored()).toEqual(slugs);
    expect((await app.newEntries()).map(({ changes }) => changes.slug)).toEqual(
      slugs.map((slug) => from(null, slug)),
    );
  });

  it('slugs the new rows of an upsert, and leaves the old', async () => {
    const { id } = await app.manager.save(Page, { city: 'Rome', year: 1 });
    await app.manager
      .createQueryBuilder()
      .insert()
      .into(Page, ['id', 'city', 'year'])
      .values([
        { id, city: 'Rome', year: 1 },
        { id: id + 500, city: 'Rome', year: 1 },
      ])
      .orUpdate(['city'], ['id'])
      .execute();
    expect((await stored(Page))[0]).toBe('rome_1');
    expect(new Set(await stored(Page)).size).toBe(2);
  });

  it('is unique within its scope, which may be null', async () => {
    const pages = [1, 1, 2, null, null].map((id) => ({ city: 'São Paulo', site: id && { id } }));
    await app.manager.save(Page, pages);
    await app.manager.save(Page, { city: 'São Paulo', year: 2027, site: { id: 2 } });
    const [first, second] = ['sao_paulo_2027', 'sao_paulo_2027_2'];
    expect(slugsOf(pages)).toEqual([first, second, first, first, second]);
    expect((await stored(Page)).at(-1)).toBe(second);
  });

  it('follows its sources if updatable, unless the caller gives a slug or the words are the same', async () => {
    const [a, b] = await app.manager.save(Page, [{ city: 'Rome' }, { city: 'Rome' }]);
    await app.manager.save(Page, { id: b.id, city: 'ROME!' });
    expect(await stored(Page)).toEqual(['rome_2027', 'rome_2027_2']);

    await app.manager.increment(Page, { id: In([a.id, b.id]) }, 'year', 1);
    expect(await stored(Page)).toEqual(['rome_2028', 'rome_2028_2']);
    expect(
      (await app.manager.save(Page, Object.assign(a, { city: 'Oslo', year: 2028 }))).slug,
    ).toBe('oslo_2028');
    await app.manager.update(Page, b.id, { city: 'Oslo', slug: 'mine' });
    expect(await stored(Page)).toEqual(['oslo_2028', 'mine']);
  });

  it('costs neither many queries nor many rows for 1,000 equal titles, or for one more', async () => {
    const queries = recordQueries(app.dataSource);
    const rows = Array.from({ length: 1000 }, () => ({ title: 'Same' }));
    await app.manager
      .createQueryBuilder()
      .insert()
      .into(Article)
      .values(rows)
      .updateEntity(false)
      .execute();
    expect(rows.at(-1).slug).toBe('same-1000');
    expect(queries.length).toBeLessThan(40);

    queries.length = 0;
    expect((await app.manager.save(Article, { title: 'Same' })).slug).toBe('same-1001');
    const reads = queries.filter(({ query }) => /^SELECT .slug. AS slug/.test(query));
    expect(reads.length).toBeLessThan(8);
    expect(reads.reduce((sum, { rows }) => sum + rows, 0)).toBeLessThan(100);
  });

  it('stays unique under concurrent writers, and fails none', async () => {
    await Promise.all(
      Array.from({ length: 24 }, (_, at) =>
        at % 2
          ? app.manager.save(Article, { title: 'Race' })
          : app.manager.insert(Page, { city: 'Race', year: 1 }),
      ),
    );
    expect(new Set(await stored()).size).toBe(12);
    expect(new Set(await stored(Page)).size).toBe(12);
  });

  it("can be a primary key, need not be unique, and uses the module's slugger", async () => {
    @Entity()
    class Topic {
      @PrimaryColumn('varchar') @Slug({ from: 'name' }) key;
      @Column('varchar') name;
      @Column('varchar', { nullable: true }) @Slug({ from: 'name', unique: false }) group;
    }
    class Shouting extends Slugger {
      slug = (text) => text.toUpperCase();
    }
    const { manager } = await bootForTest(database, {
      entities: [Topic],
      audit: { slugger: Shouting, enabled: false },
    });
    const topics = await manager.save(Topic, [{ name: 'a' }, { name: 'a' }]);
    expect(topics).toEqual([
      { key: 'A', name: 'a', group: 'A' },
      { key: 'A-2', name: 'a', group: 'A' },
    ]);
    expect(await manager.find(Topic, { order: { key: 'ASC' } })).toEqual(topics);
  });
});

describe.each(servers)('@Slug() in open transactions on $name', (database) => {
  const app = useApplication(database, { entities });

  async function begin(isolation) {
    const runner = app.dataSource.createQueryRunner();
    onTestFinished(() => runner.release());
    await runner.startTransaction(isolation);
    await runner.manager.count(Article);
    const add = async (title) => (await runner.manager.save(Article, { title })).slug;
    return { add, commit: () => runner.commitTransaction() };
  }

  it.each(['READ COMMITTED', 'REPEATABLE READ'])(
    'neither waits nor deadlocks under %s when two take the same titles crosswise',
    async (isolation) => {
      const [a, b] = ['a', 'b'].map((letter) => `${letter}${isolation.length}`);
      const [one, other] = [await begin(isolation), await begin(isolation)];
      const slugs = [await one.add(a), await other.add(b), await one.add(b), await other.add(a)];
      await Promise.all([one.commit(), other.commit()]);
      expect(slugs).toEqual([a, b, `${b}-2`, `${a}-2`]);
    },
  );

  it("keeps clear of a slug that was committed after the transaction's snapshot", async () => {
    const late = await begin('REPEATABLE READ');
    await app.manager.save(Article, { title: 'Unseen' });
    expect(await late.add('Unseen')).toBe('unseen-2');
    await late.commit();
  });

  it('fails none of many transactions, some of which roll back', async () => {
    const outcomes = await Promise.allSettled(
      Array.from({ length: 30 }, (_, at) =>
        app.dataSource.transaction(async (manager) => {
          await manager.save(
            Article,
            (at % 2 ? ['x', 'y'] : ['y', 'x']).map((title) => ({ title })),
          );
          await manager.save(Article, { title: 'x' });
          if (at % 5 === 0) throw new Error('on purpose');
        }),
      ),
    );
    expect(outcomes.flatMap(({ reason }) => reason?.message ?? [])).toEqual(
      Array(6).fill('on purpose'),
    );
    expect(await app.manager.countBy(Article, { title: In(['x', 'y']) })).toBe(72);
  });
});
