import { Auditable } from 'nestjs-audit-trail';
import { Column, Entity, ManyToOne, PrimaryColumn } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bootForTest } from '../support/application.js';
import { inEachMode, mysqlServers, servers } from '../support/databases.js';

@Entity()
class Folder {
  @PrimaryColumn('int') id;
}

@Entity()
@Auditable()
class File {
  @PrimaryColumn('int') disk;
  @PrimaryColumn('int') id;
  @Column('int', { default: 0 }) size;
  @ManyToOne(() => Folder, { onDelete: 'CASCADE' }) folder;
}

const range = (count) => Array.from({ length: count }, (_, at) => at + 1);

describe.each(inEachMode(servers))('locks on a small table on $title', (database) => {
  it.each([
    [
      'an update by a composite key',
      (manager) => manager.update(File, { disk: 1, id: 1 }, { size: 1 }),
    ],
    ['a delete that cascades', (manager) => manager.delete(Folder, 1)],
  ])('leave other rows free during %s', async (_, write) => {
    const { dataSource, manager } = await bootForTest(database, { entities: [Folder, File] });
    await manager.insert(
      Folder,
      range(3).map((id) => ({ id })),
    );
    await manager.insert(
      File,
      range(9).map((id) => ({ disk: 1, id, folder: { id: id < 8 ? 1 : id - 6 } })),
    );

    const holder = dataSource.createQueryRunner();
    onTestFinished(() => holder.rollbackTransaction().then(() => holder.release()));
    await holder.startTransaction();
    await write(holder.manager);
    const stranger = 'SELECT id FROM file WHERE disk = 1 AND id = 9 FOR UPDATE NOWAIT';
    expect(await manager.query(stranger)).toEqual([{ id: 9 }]);
  });
});

describe.each(mysqlServers)('statements tied to keys on $name', (database) => {
  it('run in parts on 10,000 rows, with the whole count', async () => {
    const { manager, reader } = await bootForTest(database, { entities: [Folder, File] });
    const rows = Array.from({ length: 10_010 }, (_, at) => `(${at + 1})`);
    await manager.query(`INSERT INTO folder VALUES ${rows.join()}`);
    await manager.query('INSERT INTO file VALUES (1, 1, 0, 1), (1, 2, 0, 10010)');
    expect(await manager.createQueryBuilder().delete().from(Folder).execute()).toEqual({
      raw: [],
      affected: 10_010,
    });
    expect(await reader.query().count()).toBe(2);
  });

  it('go on after the index that they use has been renamed', async () => {
    const { manager, reader } = await bootForTest(database, { entities: [Folder, File] });
    await manager.query('INSERT INTO folder VALUES (1), (2)');
    await manager.query('INSERT INTO file VALUES (1, 1, 0, 1), (1, 2, 0, 2)');
    await manager.delete(Folder, 1);
    const [{ Key_name: name }] = await manager.query(
      "SHOW INDEX FROM file WHERE Column_name = 'folderId'",
    );
    await manager.query(`ALTER TABLE file RENAME INDEX ${name} TO renamed`);
    await manager.delete(Folder, 2);
    expect(await reader.query().count()).toBe(2);
  });
});
