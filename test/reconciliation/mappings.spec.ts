import { Auditable } from 'nestjs-audit-trail';
import {
  ChildEntity,
  Column,
  Entity,
  EntitySchema,
  PrimaryColumn,
  TableInheritance,
  UpdateDateColumn,
  VersionColumn,
  ViewColumn,
  ViewEntity,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { sharedLog } from '../integrity/signed-log.js';
import { captureLog } from '../support/log.js';
import { databases, databasesNamed, servers } from '../support/databases.js';
import { from } from '../support/shop.js';
import { bootSigned, listed, reconciling, unchecked } from './reconciling.js';

class Address {
  @Column('varchar', { default: '' }) city;
}

@Entity()
@Auditable()
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Pet {
  @PrimaryColumn('int') id;
  @Column(() => Address, { prefix: false }) address;
  @UpdateDateColumn() updatedAt;
  @VersionColumn({ default: 1 }) version;
}

@ChildEntity('cat')
class Cat extends Pet {
  @Column('int', { nullable: true }) lives;
}

@ChildEntity('dog')
class Dog extends Pet {}

@ChildEntity('stray')
@Auditable({ enabled: false })
class Stray extends Pet {}

@ViewEntity({ expression: 'SELECT id FROM pet' })
class PetId {
  @ViewColumn() id;
}

const ALL = { entities: 'all' };
const key = (type, options?) => ({ type, primary: true, ...options });
const table = (name, columns, options?) =>
  new EntitySchema({ name, columns: { ...columns, n: { type: 'int', default: 0 } }, ...options });

describe.each(databases)('reconciling the mappings on $name', (database) => {
  it('knows inheritance, embedded objects and views, and leaves out bookkeeping', async () => {
    captureLog();
    const { manager, raw, differences, record } = await bootSigned(
      database,
      [Pet, Cat, Dog, Stray, PetId],
      ALL,
    );
    await manager.insert(Cat, [{ id: 1, lives: 9 }, { id: 2 }]);
    await manager.insert(Dog, [{ id: 3 }, { id: 4 }, { id: 5 }]);
    await manager.insert(Stray, { id: 6 });
    await manager.update(Pet, 4, { kind: 'stray' });
    await manager.delete(Pet, 4);
    await raw('UPDATE pet SET version = 7');
    expect(await differences()).toEqual([]);

    await raw(
      "UPDATE pet SET lives = 8, city = 'Oslo' WHERE id IN (1, 6)",
      "UPDATE pet SET kind = 'dog' WHERE id = 2",
      "UPDATE pet SET kind = 'stray' WHERE id = 5",
      'DELETE FROM pet WHERE id = 3',
    );
    expect(await differences({ entity: Cat })).toEqual(['changed Cat 1: lives, address.city']);
    expect(await record({ entity: Pet })).toEqual([
      [
        'delete Dog 3',
        { id: from(3, null), kind: from('dog', null), 'address.city': from('', null) },
      ],
      ['update Cat 1', { lives: from(9, 8), 'address.city': from('', 'Oslo') }],
      ['update Dog 2', { kind: from('cat', 'dog') }],
      ['update Dog 5', { kind: from('dog', 'stray') }],
    ]);
  });

  it('pages through composite, transformed, binary, dated and enumerated keys', async () => {
    const [isSqlite, isPostgres] = ['SQLite', 'PostgreSQL'].map((name) => database.name === name);
    const prefixed = { to: (id) => id && `k${id}`, from: (id) => id?.slice(1) };
    const zones = ['west', 'east', 'north'];
    const keys = {
      Seat: [
        { zone: key('varchar'), place: key('int') },
        (at) => ({ zone: `Z"${at % 3}'`, place: at }),
      ],
      Code: [{ id: key('varchar', { transformer: prefixed }) }, (at) => ({ id: `${at}é` })],
      Hash: [
        {
          id: isSqlite || isPostgres ? key(database.types.binary) : key('varbinary', { length: 4 }),
        },
        (at) => ({ id: Buffer.from([255 - at, 0, at]) }),
      ],
      Tick: [{ id: key(database.types.instant) }, (at) => ({ id: new Date(2e12 + at * 1000) })],
      Spot: [
        { zone: key('simple-enum', { enum: zones }), place: key('int') },
        (at) => ({ zone: zones[at % 3], place: at }),
      ],
    };
    const entities = Object.entries(keys).map(([name, [columns]]) => table(name, columns));
    const { manager, raw, reconcile, record } = await bootSigned(database, entities, ALL);
    for (const [name, [, keyAt]] of Object.entries(keys))
      await manager.insert(
        name,
        Array.from({ length: 60 }, (_, n) => ({ ...keyAt(n), n })),
      );
    expect(await reconcile()).toMatchObject({ ok: true, checked: 300, unchecked: [] });

    for (const name of Object.keys(keys).map((each) => each.toLowerCase()))
      await raw(`DELETE FROM ${name} WHERE n = 20`, `UPDATE ${name} SET n = -1 WHERE n = 50`);
    expect(await reconcile()).toMatchObject({ found: { changed: 5, deleted: 5, unrecorded: 0 } });
    expect(await record()).toHaveLength(10);
  });

  it('goes on after a migration that adds, drops and widens columns', async () => {
    const id = key('int');
    const before = table('Item', { id, gone: { type: 'int' }, size: { type: 'int' } });
    const after = table('Item', { id, added: { type: 'int' }, size: { type: 'bigint' } });
    const boot = await sharedLog(database, [before]);
    await (await boot(ALL)).manager.insert('Item', { id: 1, gone: 1, size: 5 });
    const { raw, reconcile, record, differences } = reconciling(
      await boot(ALL, { entities: [after] }),
    );
    await raw(
      'ALTER TABLE item DROP COLUMN gone',
      'ALTER TABLE item ADD COLUMN added int DEFAULT 3',
    );

    const report = await reconcile();
    expect([listed(report), unchecked(report)]).toEqual([[], ['no_baseline Item ×1: added']]);
    expect(await record()).toEqual([['update Item 1', { added: from(3, 3) }]]);
    await raw('UPDATE item SET added = 4, size = 6');
    expect(await differences()).toEqual(['changed Item 1: added, size']);

    await raw('DROP TABLE item');
    expect(unchecked(await reconcile())).toEqual(['no_table Item ×0']);
  });
});

describe.each(servers)('reconciling on $name', (database) => {
  it('finds a row whose key has more digits than its id, and says if two share an id', async () => {
    const Tick = table('Tick', { at: key(database.types.instant, { precision: 6 }) });
    const { raw, reconcile, record } = await bootSigned(database, [Tick], ALL);
    await raw("INSERT INTO tick (at) VALUES ('2031-01-01 00:00:00.123456')");
    expect(await record()).toHaveLength(1);

    await raw("INSERT INTO tick VALUES ('2031-01-01 00:00:00.123999', 1)");
    const report = await reconcile({ record: true });
    expect(report).toMatchObject({ ok: true, recorded: 0 });
    expect(unchecked(report)).toEqual([expect.stringMatching(/^ambiguous Tick/)]);
  });

  it('does not take a row that has left a view for deleted', async () => {
    const Open = table('Open', { id: key('int') }, { synchronize: false, tableName: 'open_task' });
    const { manager, raw, reconcile } = await bootSigned(database, [Open], ALL);
    await raw(
      'CREATE TABLE task (id int PRIMARY KEY, n int DEFAULT 0)',
      'CREATE VIEW open_task AS SELECT id, n FROM task WHERE n < 5',
    );
    await manager.insert('Open', [{ id: 1 }, { id: 2 }]);
    await raw('UPDATE task SET n = 5 WHERE id = 1', 'UPDATE task SET n = 1 WHERE id = 2');

    const report = await reconcile({ record: true });
    expect([listed(report), unchecked(report)]).toEqual([
      ['changed Open 2: n'],
      ['hidden Open ×1'],
    ]);
    expect(report.recorded).toBe(1);
  });
});

describe.each(databasesNamed('SQLite', 'PostgreSQL'))('reconciling on $name', (database) => {
  it('compares a row whose id is too long for an entry, and cannot say if it is gone', async () => {
    const { manager, raw, reconcile } = await bootSigned(
      database,
      [table('Url', { id: key('text') })],
      ALL,
    );
    await manager.insert('Url', { id: 'x'.repeat(600) });
    await raw('UPDATE url SET n = 1');

    const report = await reconcile({ record: true });
    expect(report).toMatchObject({ found: { changed: 1, deleted: 0 }, recorded: 1 });
    expect(unchecked(report)).toEqual(['ambiguous Url ×1']);
  });
});
