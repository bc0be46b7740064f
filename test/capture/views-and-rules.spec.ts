import { Auditable } from 'nestjs-audit-trail';
import { Column, DataSource, Entity, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databasesNamed, mysqlServers, servers, SQLITE } from '../support/databases.js';
import { captureLog } from '../support/log.js';

@Entity({ synchronize: false })
@Auditable()
class Item {
  @PrimaryColumn('int') id;
  @Column('varchar') zone;
}

const COLUMNS = '(id int PRIMARY KEY, zone varchar(9))';

/** Boots on a database in which these statements have run. */
function bootOn(database, statements, audit, entity = Item) {
  async function create() {
    const made = await database.create();
    const setup = await new DataSource(made.options).initialize();
    for (const statement of statements) await setup.query(statement);
    await setup.destroy();
    return made;
  }
  return bootForTest({ create }, { entities: [entity], audit });
}

async function expectRecorded({ manager, newEntries }) {
  await manager.insert(Item, { id: 1, zone: 'a' });
  expect(await manager.update(Item, 1, { zone: 'b' })).toMatchObject({ affected: 1 });
  await manager.upsert(Item, { id: 1, zone: 'a' }, ['id']);
  expect(await manager.delete(Item, 1)).toMatchObject({ affected: 1 });
  expect((await newEntries()).map(({ action }) => action)).toEqual([
    'create',
    'update',
    'update',
    'delete',
  ]);
}

describe.each(databasesNamed('PostgreSQL'))(
  'tables that are more than tables on $name',
  (database) => {
    const trigger = (
      when,
      body,
    ) => `CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body} END $$;
    CREATE TRIGGER t ${when} ON item FOR EACH ROW EXECUTE FUNCTION f()`;
    const ROUTING = `CREATE TABLE item_1 () INHERITS (item); ${trigger('BEFORE INSERT', 'INSERT INTO item_1 VALUES (NEW.*); RETURN NULL;')}`;
    const behindView = (kind) =>
      `ALTER ${kind} item RENAME TO below; CREATE VIEW item AS SELECT * FROM below`;

    it.each([
      [
        'a view whose condition reads a view with triggers',
        `CREATE TABLE real ${COLUMNS}; CREATE VIEW item AS SELECT * FROM real; ${trigger('INSTEAD OF INSERT', 'RETURN NULL;')};
        ALTER VIEW item RENAME TO other; CREATE VIEW item AS SELECT * FROM real WHERE NOT EXISTS (SELECT FROM other WHERE id < 0)`,
      ],
      ['a simple view', `CREATE TABLE real ${COLUMNS}; CREATE VIEW item AS SELECT * FROM real`],
      [
        'a trigger that drops some rows',
        `CREATE TABLE item ${COLUMNS}; ${trigger('BEFORE INSERT', 'IF NEW.id < 0 THEN RETURN NULL; END IF; RETURN NEW;')}`,
      ],
      [
        'a DO ALSO rule',
        `CREATE TABLE item ${COLUMNS}; CREATE TABLE gone (id int); CREATE RULE r AS ON DELETE TO item DO ALSO INSERT INTO gone VALUES (OLD.id)`,
      ],
    ])('are recorded with %s', async (_, setup) => {
      await expectRecorded(await bootOn(database, [setup]));
    });

    it.each([
      [
        /written through triggers/,
        `CREATE TABLE real ${COLUMNS}; CREATE VIEW item AS SELECT * FROM real; ${trigger('INSTEAD OF UPDATE', 'RETURN NEW;')}`,
      ],
      [
        /DO INSTEAD rule/,
        `CREATE TABLE item ${COLUMNS}; CREATE RULE r AS ON DELETE TO item DO INSTEAD NOTHING`,
      ],
      [/routes new rows/, `CREATE TABLE item ${COLUMNS}; ${ROUTING}`],
      [/routes new rows/, `CREATE TABLE item ${COLUMNS}; ${ROUTING}; ${behindView('TABLE')}`],
      [
        /is a view that is written through/,
        `CREATE TABLE real ${COLUMNS}; CREATE VIEW item AS SELECT * FROM real; ${trigger('INSTEAD OF INSERT', 'RETURN NULL;')}; ${behindView('VIEW')}`,
      ],
    ])('are refused at boot by name: %s', async (problem, setup) => {
      const error = await bootOn(database, [setup]).catch((thrown) => thrown);
      expect(error.message).toMatch(/^Item \(item\) [^]*trigger capture[^]*ignoredEntities/);
      expect(error.message).toMatch(problem);
      await expect(bootOn(database, [setup], { ignoredEntities: [Item] })).resolves.toBeDefined();
    });

    const CHILD = 'CREATE TABLE item_1 () INHERITS (item)';
    const STORE = 'INSERT INTO item_1 VALUES (NEW.*);';

    it.each([
      [
        'by way of a variable',
        `${CHILD}; ${trigger('BEFORE INSERT', `${STORE} NEW := NULL; RETURN NEW;`)}`,
      ],
      [
        'to a table like it',
        `CREATE TABLE item_1 (LIKE item); ${trigger('BEFORE INSERT', `${STORE} RETURN NULL;`)}`,
      ],
      [
        'to a child that it creates',
        trigger(
          'BEFORE INSERT',
          `EXECUTE 'CREATE TABLE IF NOT EXISTS item_1 () INHERITS (item)'; ${STORE} RETURN NULL;`,
        ),
      ],
      [
        'back into the table',
        trigger(
          'BEFORE INSERT',
          'IF pg_trigger_depth() > 1 THEN RETURN NEW; END IF; INSERT INTO item VALUES (NEW.*); RETURN NULL;',
        ),
      ],
    ])('refuse every kind of insert that a trigger routes %s', async (_, setup) => {
      const { manager, context } = await bootOn(database, [
        `CREATE TABLE item ${COLUMNS}; ${setup}`,
      ]);
      const row = { id: 1, zone: 'a' };
      for (const write of [
        () => manager.insert(Item, row),
        () => manager.upsert(Item, row, ['id']),
        () => manager.createQueryBuilder().insert().into(Item).values(row).orIgnore().execute(),
      ]) {
        await expect(write()).rejects.toThrow(/Item has a trigger that routes/);
      }
      expect(await manager.count(Item)).toBe(0);
      await context.withoutAuditing(() => manager.insert(Item, row));
    });

    it('let a trigger drop a row and note that, while another keeps a copy of the rest', async () => {
      const { manager, newEntries } = await bootOn(database, [
        `CREATE TABLE item ${COLUMNS}; CREATE TABLE dropped (id int); CREATE TABLE copy (LIKE item);
        ${trigger('BEFORE INSERT', 'IF NEW.id > 0 THEN INSERT INTO copy VALUES (NEW.*); RETURN NEW; END IF; INSERT INTO dropped VALUES (NEW.id); RETURN NULL;')}`,
      ]);
      await manager.insert(
        Item,
        [-1, 1].map((id) => ({ id, zone: 'a' })),
      );
      await manager.insert(Item, { id: -2, zone: 'a' });
      expect((await newEntries()).map(({ title }) => title)).toEqual(['Created Item 1']);
    });

    it('refuse an insert that a later trigger routes to a child table', async () => {
      const { manager } = await bootOn(database, [`CREATE TABLE item ${COLUMNS}`]);
      await manager.query(ROUTING);
      await expect(manager.insert(Item, { id: 1, zone: 'a' })).rejects.toThrow(
        /Item has a trigger that routes/,
      );
      expect(await manager.count(Item)).toBe(0);
    });
  },
);

describe.each(mysqlServers)('tables that are more or less than tables on $name', (database) => {
  it('are recorded with a simple view', async () => {
    await expectRecorded(
      await bootOn(database, [
        `CREATE TABLE kept ${COLUMNS}`,
        'CREATE VIEW item AS SELECT * FROM kept',
      ]),
    );
  });

  it('are named at boot if they cannot roll back', async () => {
    const lines = captureLog();
    await bootOn(database, [`CREATE TABLE item ${COLUMNS} ENGINE=MyISAM`]);
    expect(lines).toEqual([expect.stringMatching(/^Item \(item\) uses the engine MyISAM/)]);
  });
});

it('refuses at boot a view of SQLite that is written through triggers', async () => {
  const booting = bootOn(SQLITE, [
    `CREATE TABLE kept ${COLUMNS}`,
    'CREATE VIEW item AS SELECT * FROM kept',
    'CREATE TRIGGER t INSTEAD OF INSERT ON item BEGIN INSERT INTO kept VALUES (NEW.id, NEW.zone); END',
  ]);
  await expect(booting).rejects.toThrow(
    /^Item \(item\) is a view that is written through triggers/,
  );
});

describe.each(servers)('a view with a condition on $name', (database) => {
  it('records the rows that an update takes out of it, and those that stay', async () => {
    const { manager, newChanges } = await bootOn(database, [
      `CREATE TABLE below ${COLUMNS}`,
      `INSERT INTO below VALUES (1, 'a'), (2, 'b')`,
      `CREATE VIEW item AS SELECT * FROM below WHERE zone <> 'aa'`,
    ]);
    expect(await manager.update(Item, [1, 2], { zone: () => 'CONCAT(zone, zone)' })).toMatchObject({
      affected: 2,
    });
    expect(await newChanges()).toEqual([
      ['update Item 1', { zone: { old: 'a', new: 'aa' } }],
      ['update Item 2', { zone: { old: 'b', new: 'bb' } }],
    ]);
  });
});

@Entity({ synchronize: false })
@Auditable()
class Phrase {
  @PrimaryGeneratedColumn({ name: 'rowid' }) id;
  @Column('varchar') text;
}

it('records a virtual table of SQLite, with the keys that it generates', async () => {
  const { manager, newChanges } = await bootOn(
    SQLITE,
    ['CREATE VIRTUAL TABLE phrase USING fts5(text)'],
    {},
    Phrase,
  );
  await manager.insert(Phrase, [{ text: 'one' }, { text: 'two' }]);
  const matching = manager
    .createQueryBuilder()
    .update(Phrase)
    .set({ text: 'three' })
    .where(`phrase MATCH 'two'`);
  expect(await matching.execute()).toMatchObject({ affected: 1 });
  await expect(manager.update(Phrase, 1, { id: 9 })).rejects.toThrow(
    /key of a virtual table \(on Phrase\)/,
  );
  expect(await manager.delete(Phrase, 1)).toMatchObject({ affected: 1 });
  expect((await newChanges()).map(([title, { text }]) => [title, text])).toEqual([
    ['create Phrase 1', { old: null, new: 'one' }],
    ['create Phrase 2', { old: null, new: 'two' }],
    ['update Phrase 2', { old: 'two', new: 'three' }],
    ['delete Phrase 1', { old: 'one', new: null }],
  ]);
});
