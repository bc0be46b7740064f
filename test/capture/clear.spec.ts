import { Auditable } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, databasesNamed, inEachMode, servers } from '../support/databases.js';
import { Category, deleted, Product, shop } from '../support/shop.js';
import { clearCascades } from '../support/typeorm-features.js';

@Entity()
@Auditable()
class Draft {
  @PrimaryGeneratedColumn() id;
  @Column('varchar') text;
}

async function bootWithRows(database) {
  const app = await bootForTest(database, { entities: [Draft, ...shop] });
  await app.manager.insert(Draft, [{ text: 'a' }, { text: 'b' }]);
  await app.manager.save(Category, { name: 'c', products: [{ sku: 'p', tags: [{ name: 't' }] }] });
  await app.newEntries();
  return app;
}

describe.each(inEachMode(databases))('clear() on $title', (database) => {
  it('records a delete for every row, and restarts ids only where it does unaudited', async () => {
    const { manager, newChanges } = await bootWithRows(database);
    await manager.getRepository(Draft).clear();
    expect(await newChanges()).toEqual([
      ['delete Draft 1', deleted({ id: 1, text: 'a' })],
      ['delete Draft 2', deleted({ id: 2, text: 'b' })],
    ]);
    expect((await manager.save(Draft, { text: 'c' })).id).toBe(database.family === 'MySQL' ? 1 : 3);
  });
});

describe.each(inEachMode(servers))('clear() of a referenced table on $title', (database) => {
  it("fails with the database's own error, and records nothing", async () => {
    const { manager, newChanges } = await bootWithRows(database);
    await expect(manager.clear(Category)).rejects.toThrow(/cannot truncate/i);
    expect(await manager.count(Category)).toBe(1);
    expect(await newChanges()).toEqual([]);
  });
});

describe.each(inEachMode(databasesNamed('PostgreSQL')))('TRUNCATE on $title', (database) => {
  it.runIf(clearCascades)('records every table that a cascade empties', async () => {
    const { manager, newChanges } = await bootWithRows(database);
    await manager.clear(Category, { cascade: true });
    expect(await manager.count(Product)).toBe(0);
    expect((await newChanges()).map(([what]) => what)).toEqual([
      'delete Category 1',
      'delete Product 1',
      'update Tag 1',
    ]);
  });

  it.runIf(database.capture === 'statements')(
    'is refused where a snapshot could hide rows from the log',
    async () => {
      const { dataSource, manager } = await bootWithRows(database);
      await expect(
        dataSource.transaction('REPEATABLE READ', (inner) => inner.clear(Draft)),
      ).rejects.toThrow(/clear\(\) in a REPEATABLE READ transaction.*withoutAuditing/);
      expect(await manager.count(Draft)).toBe(2);
    },
  );
});
