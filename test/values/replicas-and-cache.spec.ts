import { Auditable, PolymorphicRelation, PolymorphicRelations } from 'nestjs-audit-trail';
import { Column, DataSource, Entity, ManyToOne, PrimaryColumn } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { databases, servers } from '../support/databases.js';
import { bootWith } from './settings.js';

@Entity()
@Auditable()
class Author {
  @PrimaryColumn('int') id;
  @Column('varchar') name;
}

@Entity()
@Auditable()
class Page {
  @PrimaryColumn('int') id;
  @Column('varchar') title;
  @ManyToOne(() => Author, { eager: true }) author;
}

@Entity()
class Remark {
  @PrimaryColumn('int') id;
  @Column('varchar') text;
  @Column('varchar') subjectType;
  @Column('varchar') subjectId;
  @PolymorphicRelation({
    typeProperty: 'subjectType',
    idProperty: 'subjectId',
    targets: () => [Page],
  })
  subject;
}

const entities = [Author, Page, Remark];

async function expectCurrentReads(app) {
  const relations = app.nest.get(PolymorphicRelations);
  const page = Object.assign(new Page(), { id: 1 });
  const remark = Object.assign(new Remark(), { id: 1, subjectType: 'Page', subjectId: '1' });
  for (const text of ['first', 'second']) {
    await app.manager.upsert(Author, { id: 1, name: text }, ['id']);
    await app.manager.upsert(Page, { id: 1, title: text, author: { id: 1 } }, ['id']);
    await app.manager.upsert(Remark, { id: 1, subjectType: 'Page', subjectId: '1', text }, ['id']);

    const current = { title: text, author: { name: text } };
    expect(await app.reader.loadEntities([await app.last()])).toMatchObject([current]);
    expect(await relations.load([remark], 'subject')).toMatchObject([{ subject: current }]);
    expect((await relations.findFor(Remark, 'subject', [page])).get(page)).toMatchObject([
      { text },
    ]);
    expect((await app.reader.stateAt(Page, 1, app.clock.now())).values.title).toBe(text);
  }
  expect((await app.revertLast()).applied).toBe(true);
  expect(await app.problems()).toEqual([]);
}

describe.each(['join', 'query'])('with relations loaded by %s', (relationLoadStrategy) => {
  it.each(databases)('the library reads past the query cache on $name', async (database) => {
    const cache = { alwaysEnabled: true, duration: 600_000 };
    await expectCurrentReads(await bootWith(database, entities, { cache, relationLoadStrategy }));
  });

  it.each(servers)('the library reads from the primary on $name', async (database) => {
    const stale = await database.create();
    onTestFinished(stale.drop);
    await (
      await new DataSource({ ...stale.options, entities, synchronize: true }).initialize()
    ).destroy();
    const typeorm = ({ url }) => ({
      url: undefined,
      relationLoadStrategy,
      replication: { master: { url }, slaves: [{ url: stale.url }] },
    });
    await expectCurrentReads(await bootWith(database, entities, typeorm));
  });
});
