import { Auditable, AuditCondition } from 'nestjs-audit-trail';
import {
  ChildEntity,
  Column,
  Entity,
  EntitySchema,
  JoinTable,
  ManyToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
  Tree,
  TreeChildren,
  TreeParent,
  ViewColumn,
  ViewEntity,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, SQLITE } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { created } from '../support/shop.js';

@Entity()
class Label {
  @PrimaryGeneratedColumn() id;
}

@Entity()
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Page {
  @PrimaryGeneratedColumn() id;
  @ManyToMany(() => Label, { cascade: true }) @JoinTable() labels;
}

@ChildEntity()
class Post extends Page {}

@Entity()
@Tree('closure-table')
class Folder {
  @PrimaryGeneratedColumn() id;
  @TreeParent() parent;
  @TreeChildren() children;
}

@ViewEntity({ expression: 'SELECT id FROM label' })
class LabelView {
  @ViewColumn() id;
}

const schemaOf = (name, columns, options?) =>
  new EntitySchema({
    name,
    columns: { id: { type: 'int', primary: true }, ...columns },
    ...options,
  });
const bootWith = (entities, audit?) =>
  bootForTest(SQLITE, { entities, audit: { entities: 'all', ...audit } });
const titlesOf = async (app) => (await app.newEntries()).map(({ title }) => title);

describe("entities: 'all'", () => {
  it.each(databases)(
    "records every entity, and none of TypeORM's tables, on $name",
    async (database) => {
      const log = captureLog();
      const cache = schemaOf('Cached', { result: { type: 'text' } }, { tableName: 'results' });
      const app = await bootForTest(database, {
        entities: [Label, Page, Post, Folder, cache],
        typeorm: { cache: { tableName: 'results' } },
        audit: { entities: 'all' },
      });
      await app.manager.save(Post, { labels: [{}] });
      const parent = await app.manager.save(new Folder());
      await app.manager.save(app.manager.create(Folder, { parent }));
      await app.manager.insert(cache, { id: 1, result: 'a copy' });

      expect((await titlesOf(app)).sort()).toEqual([
        'Created Folder 1',
        'Created Folder 2',
        'Created Label 1',
        'Created Post 1',
      ]);
      expect(log).toEqual([]);
    },
  );

  it('leaves out ignored entities with their children, and obeys decorators', async () => {
    @Entity()
    @Auditable({ enabled: false })
    class Off {
      @PrimaryColumn('int') id;
    }
    @Entity()
    @AuditCondition(({ entityId }) => entityId === '2')
    class Picky {
      @PrimaryColumn('int') id;
    }
    const app = await bootWith([Label, Page, Post, Off, Picky], { ignoredEntities: [Page] });
    for (const entity of [Post, Off, Picky])
      await app.manager.insert(entity, [{ id: 1 }, { id: 2 }]);
    expect(await titlesOf(app)).toEqual(['Created Picky 2']);
  });

  it('takes options for entities that cannot be decorated', async () => {
    @Entity()
    class Theirs {
      @PrimaryColumn('int') id;
      @Column('int') floor;
    }
    Auditable({ name: 'Ours', ignoredProperties: ['floor'] })(Theirs);
    const badge = schemaOf('Badge', { floor: { type: 'int' } });
    const app = await bootWith([Theirs, badge, Label], {
      entities: ['all', { target: badge, sensitiveProperties: ['floor'] }],
    });
    for (const entity of [Theirs, badge, Label])
      await app.manager.insert(entity, { id: 1, floor: 3 });
    expect(await app.newChanges()).toEqual([
      ['create Ours 1', created({ id: 1 })],
      ['create Badge 1', created({ id: 1, floor: '****' })],
      ['create Label 1', created({ id: 1 })],
    ]);
  });

  it('warns once of a view, however often the data source is initialized', async () => {
    const log = captureLog();
    const app = await bootWith([Label, LabelView]);
    await app.dataSource.destroy();
    await app.dataSource.initialize();
    expect(log).toEqual([expect.stringMatching(/skips views: LabelView\..*"ignoredEntities"/)]);
  });

  it('does not warn of a view that is ignored', async () => {
    const log = captureLog();
    await bootWith([Label, LabelView], { ignoredEntities: [LabelView] });
    expect(log).toEqual([]);
  });

  it('names every entity that cannot be audited in one error, each with its remedy', async () => {
    const keyedBy = (name, key) =>
      new EntitySchema({ name, columns: { [key]: { type: 'varchar', primary: true } } });
    const [invite, client] = [keyedBy('Invite', 'token'), keyedBy('Client', 'apiKey')];
    const twin = schemaOf('Twin', {});
    const entities = ['all', { target: twin, name: 'Label' }];
    const all = [invite, client, Label, twin];

    const error = await bootWith(all, { entities }).catch((error) => error);
    expect(error.message.split('\n').slice(1)).toEqual([
      expect.stringMatching(/label and twin would both be recorded as "Label".*ignoredEntities/),
      expect.stringMatching(/Invite.token counts as a secret.*ignoredEntities/),
      expect.stringMatching(/Client.apiKey counts as a secret.*ignoredEntities/),
    ]);
    await bootWith(all, { entities, ignoredEntities: [invite, client, twin] });
  });

  it('refuses another word', async () => {
    await expect(bootWith([Label], { entities: 'every' })).rejects.toThrow(
      /"entities" must be 'all' or an array/,
    );
  });
});
