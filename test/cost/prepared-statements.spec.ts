import { Auditable } from 'nestjs-audit-trail';
import { Column, Entity, LessThan, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databasesNamed } from '../support/databases.js';
import { behindPgBouncer, PGBOUNCER } from '../support/pgbouncer.js';
import { from } from '../support/shop.js';

@Entity()
@Auditable()
class Item {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { nullable: true }) value;
}

@Entity('point')
@Auditable()
class Point {
  @PrimaryGeneratedColumn() id;
  @Column('int') x;
}

async function start(database, typeorm = {}) {
  const app = await bootForTest(database, {
    entities: [Item, Point],
    typeorm: { poolSize: 1, ...typeorm },
  });
  await app.manager.query('INSERT INTO item DEFAULT VALUES');
  /** The prepared writes to a table, on the one connection. */
  const prepared = async (table = 'item') => {
    const all = await app.manager.query('SELECT statement, name FROM pg_prepared_statements');
    return all.filter(({ statement }) => statement.match(`^(INSERT|UPDATE|DELETE)[^(]*${table}"`));
  };
  const stored = async (table = 'item') =>
    (await app.manager.query(`SELECT CAST(value AS text) FROM ${table} WHERE id = 1`))[0].value;
  return { ...app, prepared, stored, set: (value) => app.manager.update(Item, 1, { value }) };
}

describe.each(databasesNamed('PostgreSQL'))('prepared statements', (database) => {
  it('are made once for an entry, and for each write by key', async () => {
    const { manager, prepared, set } = await start(database);
    for (const value of ['a', 'b', 'c']) {
      await set(value);
      await manager.delete(Item, (await manager.save(Item, { value })).id);
    }
    const verbs = (await prepared()).map(({ statement }) => statement.split(' ')[0]);
    expect(verbs.sort()).toEqual(['DELETE', 'INSERT', 'UPDATE']);
    expect(await prepared('audit_entry')).toHaveLength(1);
  });

  it('are not made where the plan or a constant depends on the moment or the values', async () => {
    const { manager, prepared } = await start(database);
    const update = () => manager.createQueryBuilder().update(Item).set({ value: 'a' });
    await manager.update(Item, { value: 'a' }, { value: 'b' });
    await manager.update(Item, { id: LessThan(5) }, { value: 'b' });
    await manager.update(Item, [{ id: 1 }, { value: 'a' }], { value: 'b' });
    await update().where('NOT "id" = :id', { id: 1 }).execute();
    await manager.update(Item, 1, { value: () => "CAST('now' AS timestamp)" });
    await manager.update(Item, 1, { value: () => '(SELECT max(x) FROM point)' });
    await manager.insert(
      Item,
      Array.from({ length: 50 }, () => ({ value: 'a' })),
    );
    expect(await prepared()).toEqual([]);
  });

  it('are bounded in number', async () => {
    const { manager, stored } = await start(database);
    for (let number = 0; number < 80; number++)
      await manager.update(Item, 1, { value: () => `${number}` });
    expect(await stored()).toBe('79');
    const [{ count }] = await manager.query('SELECT count(*) FROM pg_prepared_statements');
    // Each write has a second statement, which checks its table.
    expect(Number(count)).toBe(50 + 49);
  });

  it.each([
    ['real', 'double precision', '0.123456789012', '0.123456789012'],
    ['timestamp', 'timestamptz', '2031-01-02 03:00+02', '2031-01-02 01:00:00+00'],
    ['integer', 'bigint', '9000000000', '9000000000'],
    ['integer', 'text', '007', '007'],
    ['text', 'uuid', 'A0EEBC999C0B4EF8BB6D6BB9BD380A11', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
    ['mood', 'text', 'new', 'new'],
  ])('follow a column from %s to %s, inside a transaction', async (before, after, value, text) => {
    const { manager, set, stored, newEntries } = await start(database, {
      extra: { options: '-c timezone=UTC' },
    });
    const retype = (type) => manager.query(`ALTER TABLE item ALTER value TYPE ${type} USING NULL`);
    await manager.query("CREATE TYPE mood AS ENUM ('old')");
    await retype(before);
    await set(null);
    await retype(after);
    await manager.query('DROP TYPE mood');
    await manager.transaction(async (inside) => {
      await inside.insert(Point, { x: 1 });
      await inside.update(Item, 1, { value });
    });
    expect(await stored()).toBe(text);
    expect((await newEntries()).map(({ entityType }) => entityType)).toEqual(['Point', 'Item']);
  });

  it('follow a new table that hides the old one on the search_path', async () => {
    const { manager, set, stored } = await start(database);
    await manager.query('CREATE SCHEMA north; SET search_path = north, public');
    await set('shared');
    await manager.query('CREATE TABLE north.item AS TABLE public.item');
    await set('own');
    expect([await stored('public.item'), await stored('north.item')]).toEqual(['shared', 'own']);
  });

  it('survive DISCARD ALL and DEALLOCATE, and are given up where that is the habit', async () => {
    const { manager, set, prepared, newEntries } = await start(database);
    await set('a');
    await manager.query('DISCARD ALL');
    await set('b');
    await set('c');
    expect(await prepared()).toHaveLength(1);
    for (const value of ['d', 'e', 'f']) {
      await manager.transaction(async (inside) => {
        await inside.query("DO $$ BEGIN EXECUTE 'DEALLOCATE ALL'; END $$");
        await inside.update(Item, 1, { value });
      });
      await set(value.toUpperCase());
    }
    expect(await prepared()).toEqual([]);
    expect((await newEntries()).map(({ changes }) => changes.value.new).join('')).toBe('abcdDeEfF');
  });

  it('leave a bad value its own error, and no savepoint behind', async () => {
    const { manager, prepared, newEntries } = await start(database);
    await manager.insert(Item, { value: 'a' });
    for (let turn = 0; turn < 5; turn++) {
      await manager.update(Item, 1, { value: `${turn}` });
      await expect(manager.update(Item, 'x', { value: 'b' })).rejects.toMatchObject({
        code: '22P02',
      });
    }
    expect(await prepared()).toHaveLength(2);
    expect(await newEntries()).toHaveLength(6);
  });

  it('do not try again after a lock timeout', async () => {
    const { dataSource, manager, set } = await start(database, { poolSize: 2 });
    const holder = dataSource.createQueryRunner();
    onTestFinished(() => holder.release());
    await holder.connect();
    await set('a');
    await holder.query('BEGIN; LOCK item');
    await manager.query("SET lock_timeout = '10ms'");
    await expect(set('b')).rejects.toMatchObject({ code: '55P03' });
    await holder.query('ROLLBACK');
    await expect(set('c')).resolves.toMatchObject({ affected: 1 });
  });

  it('write in the transaction itself, and not in a subtransaction', async () => {
    const { manager, set } = await start(database);
    await set('a');
    await manager.transaction(async (inside) => {
      await inside.update(Item, 1, { value: 'b' });
      const isOwn = 'CAST(xmin AS text) = CAST(txid_current() % 4294967296 AS text) AS own';
      expect(await inside.query(`SELECT ${isOwn} FROM item`)).toEqual([{ own: true }]);
    });
  });

  it('are not needed for a table with the name of a built-in type', async () => {
    const { manager, newChanges } = await start(database);
    await manager.query('INSERT INTO point (x) VALUES (0)');
    for (const x of [1, 2]) await manager.update(Point, 1, { x });
    expect(await newChanges()).toEqual([
      ['update Point 1', { x: from(0, 1) }],
      ['update Point 1', { x: from(1, 2) }],
    ]);
  });

  it.runIf(PGBOUNCER)('are not made behind PgBouncer', async () => {
    const { manager, set, newEntries } = await start(behindPgBouncer(database, 1), { poolSize: 4 });
    await Promise.all(['a', 'b', 'c', 'd', 'e', 'f'].map(set));
    expect(await manager.query('SELECT name FROM pg_prepared_statements')).toEqual([]);
    expect(await newEntries()).toHaveLength(6);
  });
});
