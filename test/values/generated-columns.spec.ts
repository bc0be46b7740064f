import { describe, expect, it } from 'vitest';
import { databases, databasesNamed } from '../support/databases.js';
import { from } from '../support/shop.js';
import { bootWith, sampleWith } from './settings.js';

const int = { type: 'int' };
const readOnly = { ...int, insert: false, update: false };

async function bootOnTable(database, columns, definition) {
  const Sample = sampleWith(columns, { synchronize: false });
  const app = await bootWith(database, [Sample]);
  await app.sql(`CREATE TABLE sample (${definition})`);
  return Object.assign(app, { Sample, rows: () => app.sql('SELECT * FROM sample') });
}

describe.each(databases)('generated columns on $name', (database) => {
  const kinds = database.name === 'PostgreSQL' ? ['STORED'] : ['STORED', 'VIRTUAL'];
  const declarations = {
    declared: { ...readOnly, generatedType: 'STORED', asExpression: 'net * 2' },
    'only read-only in the entity': readOnly,
    'required in the entity': { ...readOnly, nullable: false },
  };

  describe.each(kinds)('that are %s', (kind) => {
    it.each(Object.keys(declarations))(
      'are recorded, and follow a revert, when %s',
      async (how) => {
        const app = await bootOnTable(
          database,
          { net: int, gross: declarations[how] },
          `id int PRIMARY KEY, net int, gross int GENERATED ALWAYS AS (net * 2) ${kind}`,
        );
        const { Sample, manager } = app;
        await manager.insert(Sample, { id: 1, net: 1 });
        const creation = await app.last();
        await manager.upsert(Sample, { id: 1, net: 5 }, ['id']);
        expect((await app.last()).changes).toEqual({ net: from(1, 5), gross: from(2, 10) });

        expect((await app.revertLast()).skipped).toEqual([]);
        await manager.delete(Sample, 1);
        await app.revertLast();
        expect(await app.rows()).toEqual([{ id: 1, net: 1, gross: 2 }]);
        await app.revert(creation);
        expect(await app.rows()).toEqual([]);
      },
    );
  });

  it('are told from read-only columns that hold values of their own', async () => {
    const app = await bootOnTable(
      database,
      { code: readOnly },
      'id int PRIMARY KEY, code int DEFAULT 0',
    );
    await app.sql('INSERT INTO sample VALUES (1, 7)');
    await app.manager.delete(app.Sample, 1);
    await app.revertLast();
    expect(await app.rows()).toEqual([{ id: 1, code: 7 }]);
  });

  it('are noticed when a migration makes them after the boot', async () => {
    const app = await bootOnTable(
      database,
      { net: int, gross: readOnly },
      'id int PRIMARY KEY, net int, gross int',
    );
    await app.sql('INSERT INTO sample VALUES (1, 1, 7)');
    await app.manager.delete(app.Sample, 1);
    const deletion = await app.last();
    await app.revert(deletion, { dryRun: true });
    await app.sql('DROP TABLE sample');
    await app.sql(
      'CREATE TABLE sample (id int PRIMARY KEY, net int, gross int GENERATED ALWAYS AS (net * 2) STORED)',
    );
    await app.revert(deletion);
    expect(await app.rows()).toEqual([{ id: 1, net: 1, gross: 2 }]);
  });
});

describe.each(databasesNamed('PostgreSQL'))('generated columns of $name', (database) => {
  it('keep an identity in a row that comes back, and skip it in one that is updated', async () => {
    const app = await bootOnTable(
      database,
      { net: int, number: { ...int, insert: false } },
      'id int PRIMARY KEY, net int, number int GENERATED ALWAYS AS IDENTITY',
    );
    await app.manager.insert(app.Sample, { id: 1, net: 1 });
    await app.manager.update(app.Sample, 1, { net: 2, number: () => 'DEFAULT' });
    expect((await app.revertLast()).skipped).toMatchObject([
      { field: 'number', reason: 'derived' },
    ]);
    await app.manager.delete(app.Sample, 1);
    await app.revertLast();
    expect(await app.rows()).toEqual([{ id: 1, net: 1, number: 2 }]);
  });

  it('may be the key', async () => {
    const app = await bootOnTable(
      database,
      { id: { ...readOnly, primary: true }, net: int },
      'id int GENERATED ALWAYS AS (net * 2) STORED PRIMARY KEY, net int',
    );
    await app.sql('INSERT INTO sample (net) VALUES (1)');
    await app.manager.update(app.Sample, 2, { net: 5 });
    await app.revertLast();
    await app.manager.delete(app.Sample, 2);
    await app.revertLast();
    expect(await app.rows()).toEqual([{ id: 2, net: 1 }]);
  });
});
