import { Auditable, AuditReverter, Slug } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, inEachMode } from '../support/databases.js';

@Entity()
@Auditable()
class Reading {
  @PrimaryColumn('int') id;
  @Column('varchar') note;
  @Column('varchar', { nullable: true }) @Slug({ from: 'note' }) slug;
}

describe.each(inEachMode(databases))(
  'an entity that is pointed at another table on $title',
  (database) => {
    async function bootWithShard() {
      const app = await bootForTest(database, { entities: [Reading] });
      await app.manager.query(
        'CREATE TABLE shard (id int PRIMARY KEY, note varchar(20), slug varchar(20))',
      );
      for (const table of ['reading', 'shard']) {
        await app.unrecorded(
          `INSERT INTO ${table} VALUES (1, '${table}', 'a'), (2, '${table}', 'b')`,
        );
      }
      const metadata = app.dataSource.getMetadata(Reading);
      const pointAt = (tablePath) => Object.assign(metadata, { tablePath, tableName: tablePath });
      const notes = async (table) =>
        (await app.manager.query(`SELECT note FROM ${table} ORDER BY id`)).map(({ note }) => note);
      pointAt('shard');
      return { ...app, pointAt, notes };
    }

    it.each([
      ['update()', (m) => m.update(Reading, 1, { note: 'x' }), ['x', 'shard']],
      ['a change of the key', (m) => m.update(Reading, 1, { id: 3, note: 'x' }), ['shard', 'x']],
      [
        'save()',
        (m) =>
          m.save(Reading, [
            { id: 1, note: 'x' },
            { id: 3, note: 'y' },
          ]),
        ['x', 'shard', 'y'],
      ],
      ['upsert()', (m) => m.upsert(Reading, { id: 1, note: 'x' }, ['id']), ['x', 'shard']],
      ['delete()', (m) => m.delete(Reading, 1), ['shard']],
      ['clear()', (m) => m.clear(Reading), []],
    ])('is written there by %s, and its entries say so', async (_, write, expected) => {
      const { manager, notes, newEntries } = await bootWithShard();
      await write(manager);
      expect([await notes('reading'), await notes('shard')]).toEqual([
        ['reading', 'reading'],
        expected,
      ]);
      const entries = await newEntries();
      expect(new Set(entries.map(({ entityTable }) => entityTable))).toEqual(new Set(['shard']));
      expect(JSON.stringify(entries)).not.toContain('"reading"');
    });

    it('stays where its statement was built, though another request points it back', async () => {
      const { manager, dataSource, notes, pointAt } = await bootWithShard();
      dataSource.subscribers.push({ beforeQuery: () => void pointAt('reading') });
      await manager.update(Reading, 1, { note: 'x' });
      pointAt('shard');
      await manager.insert(Reading, { id: 3, note: 'y' });
      expect([await notes('reading'), await notes('shard')]).toEqual([
        ['reading', 'reading'],
        ['x', 'shard', 'y'],
      ]);
    });

    it('has a history and reverts of its own in each table', async () => {
      const { manager, reader, nest, notes, pointAt, newEntries, unrecorded } =
        await bootWithShard();
      await manager.delete(Reading, 2);
      await manager.update(Reading, 1, { note: 'x' });
      const [deletion] = await newEntries();
      pointAt('reading');
      await unrecorded('DELETE FROM reading WHERE id = 2');
      expect(await reader.blame(Reading, 1)).toEqual({});
      await expect(nest.get(AuditReverter).revert(deletion.id)).rejects.toThrow(
        /about the table 'shard'/,
      );
      pointAt('shard');
      await nest.get(AuditReverter).revert(deletion.id);
      expect([await notes('reading'), await notes('shard')]).toEqual([['reading'], ['x', 'shard']]);
    });
  },
);
