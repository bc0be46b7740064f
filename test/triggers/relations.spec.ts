import { AuditCapture } from 'nestjs-audit-trail';
import { EntitySchema } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { withTriggers } from '../support/databases.js';
import { created, deleted, from } from '../support/shop.js';
import { connect, createRole } from './other-client.js';

const Item = new EntitySchema({
  name: 'Item',
  synchronize: false,
  columns: { id: { type: 'int', primary: true }, zone: { type: 'text' }, note: { type: 'text' } },
});

const COLUMNS = 'id int, zone text, note text';
const PARTITIONED = `CREATE TABLE item (${COLUMNS}) PARTITION BY LIST (zone);
  CREATE TABLE item_a PARTITION OF item FOR VALUES IN ('a');
  CREATE SCHEMA cold; CREATE TABLE cold.item_b (note text, zone text, id int);
  ALTER TABLE item ATTACH PARTITION cold.item_b FOR VALUES IN ('b')`;
const JOINED = `CREATE TABLE head (id int PRIMARY KEY, zone text); CREATE TABLE "Tail" (id int PRIMARY KEY, note text);
  CREATE VIEW item AS SELECT head.id, zone, note FROM head LEFT JOIN "Tail" USING (id);
  CREATE FUNCTION write() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF TG_OP <> 'INSERT' THEN DELETE FROM "Tail" WHERE id = OLD.id; DELETE FROM head WHERE id = OLD.id; END IF;
    IF TG_OP = 'DELETE' THEN RETURN OLD; END IF;
    INSERT INTO head VALUES (NEW.id, NEW.zone); INSERT INTO "Tail" VALUES (NEW.id, NEW.note); RETURN NEW; END $$;
  CREATE TRIGGER write INSTEAD OF INSERT OR UPDATE OR DELETE ON item FOR EACH ROW EXECUTE FUNCTION write()`;

const SHAPES = {
  'a partitioned table': PARTITIONED,
  'a view': `CREATE TABLE base (id int, area text, note text); CREATE VIEW item AS SELECT id, area AS zone, note FROM base`,
  'a view of a view': `CREATE TABLE base (${COLUMNS}); CREATE VIEW base_view AS TABLE base; CREATE VIEW item AS TABLE base_view`,
  'a joined view with triggers': JOINED,
  'a view with rules': `CREATE TABLE base (${COLUMNS}); CREATE VIEW item AS TABLE base;
    CREATE RULE add AS ON INSERT TO item DO INSTEAD INSERT INTO base VALUES (NEW.*)`,
  'a table that routes its rows': `CREATE TABLE item (${COLUMNS}); CREATE TABLE item_1 () INHERITS (item);
    CREATE FUNCTION route() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO item_1 VALUES (NEW.*); RETURN NULL; END $$;
    CREATE TRIGGER route BEFORE INSERT ON item FOR EACH ROW EXECUTE FUNCTION route()`,
  'a table with a rule': `CREATE TABLE item (${COLUMNS}); CREATE TABLE big (LIKE item);
    CREATE RULE big AS ON INSERT TO item WHERE NEW.id > 1000 DO INSTEAD INSERT INTO big VALUES (NEW.*)`,
};

describe.each(withTriggers)('an entity on $title', (database) => {
  const row = { id: 1, zone: 'a', note: 'x' };

  async function bootOn(definition) {
    const app = await bootForTest(database, { entities: [Item], audit: { entities: 'all' } });
    const psql = await connect(app);
    await psql.query(definition);
    const capture = app.nest.get(AuditCapture);
    await capture.installTriggers();
    return { ...app, psql, capture };
  }

  it.each(Object.entries(SHAPES))('is recorded in %s', async (_, definition) => {
    const app = await bootOn(definition);
    await app.manager.insert(Item, row);
    await app.manager.update(Item, 1, { zone: 'b' });
    await app.manager.delete(Item, 1);
    const entries = await app.newEntries();
    expect(entries.map(({ changes }) => changes)).toEqual([
      created(row),
      { zone: from('a', 'b') },
      deleted({ ...row, zone: 'b' }),
    ]);
    expect(entries.filter(({ entityTable }) => entityTable)).toEqual([]);
  });

  it("is recorded when another client writes to a view's tables", async () => {
    const app = await bootOn(JOINED);
    await app.manager.insert(Item, [row, { ...row, id: 2 }]);
    await app.newEntries();
    await app.psql
      .query(`UPDATE "Tail" SET note = 'y' WHERE id = 1; DELETE FROM "Tail" WHERE id = 2;
      INSERT INTO "Tail" VALUES (3, 'stray'); UPDATE head SET id = 4 WHERE id = 2`);
    expect(await app.newChanges()).toEqual([
      ['update Item 1', { note: from('x', 'y') }],
      ['update Item 2', { note: from('x', null) }],
      ['update Item 4', { id: from(2, 4) }],
    ]);
  });

  it("has all its values in a delete that cascades to a view's other table", async () => {
    const app = await bootOn(
      `${JOINED}; ALTER TABLE "Tail" ADD FOREIGN KEY (id) REFERENCES head ON DELETE CASCADE`,
    );
    await app.manager.insert(Item, [row, { ...row, id: 2 }]);
    await app.newEntries();
    await app.psql.query('DELETE FROM head');
    expect(await app.newChanges()).toEqual([
      ['delete Item 1', deleted(row)],
      ['delete Item 2', deleted({ ...row, id: 2 })],
    ]);
  });

  it.each([
    ['an aggregate', "SELECT id, min(zone) AS zone, '' AS note FROM base GROUP BY id"],
    ['LIMIT', 'SELECT * FROM base LIMIT 5'],
    [
      'reads a table twice',
      'SELECT one.id, one.zone, other.note FROM base one JOIN base other USING (id)',
    ],
  ])('is refused by name in a view whose rows depend on each other: %s', async (cause, query) => {
    const booting = bootOn(`CREATE TABLE base (${COLUMNS}); CREATE VIEW item AS ${query}`);
    await expect(booting).rejects.toThrow(new RegExp(`^Item \\(item\\) is a view.*${cause}`));
  });

  it('is recorded once for a write to a partition, and for a TRUNCATE of old and new partitions', async () => {
    const app = await bootOn(PARTITIONED);
    const titles = async () => (await app.newChanges()).map(([title]) => title).sort();
    await app.psql.query(`CREATE TABLE item_c PARTITION OF item FOR VALUES IN ('c');
      INSERT INTO item_a VALUES (1, 'a', 'x'); INSERT INTO item VALUES (2, 'b', 'x'), (3, 'c', 'x')`);
    expect(await titles()).toEqual(['create Item 1', 'create Item 2', 'create Item 3']);
    expect((await app.capture.status()).problems).toEqual([
      expect.stringContaining('item_c is missing'),
    ]);
    await app.psql.query(
      "UPDATE item SET zone = 'c' WHERE id < 3; UPDATE item SET zone = 'a' WHERE id = 1",
    );
    expect(await titles()).toEqual(['update Item 1', 'update Item 1', 'update Item 2']);
    await app.psql.query('TRUNCATE item_a');
    expect(await titles()).toEqual(['delete Item 1']);
    await app.psql.query("INSERT INTO item VALUES (4, 'b', 'x'); TRUNCATE item");
    expect(await titles()).toEqual([
      'create Item 4',
      'delete Item 2',
      'delete Item 3',
      'delete Item 4',
    ]);
    await app.psql.query(
      "ALTER TABLE item DETACH PARTITION item_a; INSERT INTO item_a VALUES (5, 'a', 'x'); TRUNCATE item_a",
    );
    expect(await titles()).toEqual([]);
  });

  it('is recorded in a table that another client creates after the boot', async () => {
    const app = await bootOn('SELECT');
    await app.psql.query(`CREATE TABLE item (${COLUMNS})`);
    await app.manager.insert(Item, row);
    expect(await app.newChanges()).toEqual([['create Item 1', created(row)]]);
  });

  it('is recorded under an insert-only policy, without the right to read', async () => {
    const app =
      await bootOn(`CREATE TABLE item (${COLUMNS}); ALTER TABLE item ENABLE ROW LEVEL SECURITY;
      CREATE POLICY add ON item FOR INSERT WITH CHECK (true)`);
    const role = await createRole(app);
    await app.psql.query(`GRANT INSERT ON item TO ${role}`);
    await app.dataSource.transaction(async (manager) => {
      await manager.query(`SET LOCAL ROLE ${role}`);
      await manager.insert(Item, row);
    });
    expect(await app.newChanges()).toEqual([['create Item 1', created(row)]]);
  });

  it('is recorded as its usual table, although PostgreSQL has cut the name of that', async () => {
    const Long = new EntitySchema({
      ...Item.options,
      tableName: 'é'.repeat(40),
      synchronize: true,
    });
    const app = await bootForTest(database, { entities: [Long], audit: { entities: 'all' } });
    await app.manager.insert(Long, row);
    expect((await app.newEntries()).map(({ entityTable }) => entityTable)).toEqual([undefined]);
  });

  describe("in a tenant's schema", () => {
    const tenant = (name) => `CREATE SCHEMA ${name}; CREATE TABLE ${name}.item (${COLUMNS});`;
    const tablesOf = async (app) => (await app.newEntries()).map(({ entityTable }) => entityTable);
    const writeIn = (app, schema, first = 'SELECT') =>
      app.dataSource.transaction(async (manager) => {
        await manager.query(first);
        await manager.query("SELECT set_config('search_path', $1, true)", [schema]);
        await manager.query("INSERT INTO item VALUES (1, 'a', 'x')");
      });

    it('is recorded for any client, but a table that only shares its name is not', async () => {
      const app = await bootOn(
        `${tenant('north')} CREATE SCHEMA other; CREATE TABLE other.item (id int)`,
      );
      await app.psql.query(
        "INSERT INTO north.item VALUES (1, 'a', 'x'); INSERT INTO other.item VALUES (1)",
      );
      expect(await tablesOf(app)).toEqual(['north.item']);
    });

    it("gets its triggers before the application's first write there, also after a rollback", async () => {
      const app = await bootOn(tenant('north'));
      await app.psql.query(tenant('south'));
      const undone = app.dataSource.transaction(async (manager) => {
        await manager.query("SELECT set_config('search_path', $1, true)", ['south']);
        await manager.insert(Item, row);
        throw new Error('undone');
      });
      await expect(undone).rejects.toThrow('undone');
      await writeIn(app, 'south');
      expect(await tablesOf(app)).toEqual(['south.item']);
    });

    it("is recorded, or refused by name, under a role that may not use the log's schema", async () => {
      const app = await bootOn(tenant('north'));
      const role = await createRole(app);
      await app.psql.query(`${tenant('south')} REVOKE ALL ON SCHEMA public FROM PUBLIC;
        GRANT USAGE ON SCHEMA north, south TO ${role}; GRANT INSERT ON north.item, south.item TO ${role}`);
      const write = (schema) => writeIn(app, schema, `SET LOCAL ROLE ${role}`);
      await write('north');
      await expect(write('south')).rejects.toThrow(/south.item.*may not use the schema public/);
      expect(await tablesOf(app)).toEqual(['north.item']);
    });

    it.each([
      ['names the schema', `INSERT INTO "south".item VALUES (1, 'a', 'x')`],
      [
        'sets the path itself',
        "SET LOCAL search_path TO South, public; INSERT INTO item VALUES (1, 'a', 'x')",
      ],
    ])('gets them before raw SQL that %s', async (_, text) => {
      const app = await bootOn(`CREATE TABLE item (${COLUMNS})`);
      await app.psql.query(tenant('south'));
      await app.manager.query(text);
      expect(await tablesOf(app)).toEqual(['south.item']);
    });

    it("is not taken to be in another program's table that has more columns", async () => {
      const app = await bootOn(
        `CREATE TABLE item (${COLUMNS}); CREATE SCHEMA auth; CREATE TABLE auth.item (${COLUMNS}, more int)`,
      );
      await app.manager.query('INSERT INTO auth.item VALUES (1)');
      await app.psql.query('INSERT INTO auth.item VALUES (2)');
      expect(await tablesOf(app)).toEqual([]);
    });

    it('is refused by name, with the remedy, if the role cannot add them', async () => {
      const app = await bootOn(tenant('north'));
      const role = await createRole(app);
      await app.psql.query(
        `${tenant('south')} GRANT USAGE ON SCHEMA south TO ${role}; GRANT INSERT ON south.item TO ${role}`,
      );
      const write = () => writeIn(app, 'south', `SET LOCAL ROLE ${role}`);
      const { message } = await write().catch((error) => error);
      expect(message).toMatch(/Cannot audit a write to .*item \(Item\)/);
      await app.psql.query(message.split('run: ')[1]);
      await write();
      expect(await tablesOf(app)).toEqual(['south.item']);
    });
  });
});
