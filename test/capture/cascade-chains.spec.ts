import { Auditable } from 'nestjs-audit-trail';
import { Column, Entity, JoinColumn, ManyToOne, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, inEachMode } from '../support/databases.js';

@Entity()
class Owner {
  @PrimaryColumn('int') id;
  @Column('int', { unique: true }) code;
}

@Entity()
class Licence {
  @PrimaryColumn('int') id;
  @Column('int', { unique: true, nullable: true }) code;
  @ManyToOne(() => Owner, { onDelete: 'SET NULL', onUpdate: 'CASCADE' })
  @JoinColumn({ name: 'code', referencedColumnName: 'code' })
  owner;
}

@Entity()
@Auditable()
class Seat {
  @PrimaryColumn('int') id;
  @Column('int', { unique: true, nullable: true }) code;
  @ManyToOne(() => Licence, { onUpdate: 'CASCADE' })
  @JoinColumn({ name: 'code', referencedColumnName: 'code' })
  licence;
}

@Entity()
@Auditable()
class Badge {
  @PrimaryColumn('int') id;
  @Column('int', { unique: true, nullable: true }) code;
  @ManyToOne(() => Seat, { onUpdate: 'SET NULL' })
  @JoinColumn({ name: 'code', referencedColumnName: 'code' })
  seat;
}

@Entity()
@Auditable()
class Scan {
  @PrimaryColumn('int') id;
  @Column('int', { nullable: true }) code;
  @ManyToOne(() => Badge, { onUpdate: 'CASCADE' })
  @JoinColumn({ name: 'code', referencedColumnName: 'code' })
  badge;
}

describe.each(inEachMode(databases))('a chain of foreign key actions on $title', (database) => {
  async function bootWithRows() {
    const app = await bootForTest(database, { entities: [Owner, Licence, Seat, Badge, Scan] });
    for (const table of ['owner', 'licence', 'seat', 'badge', 'scan'])
      await app.unrecorded(`INSERT INTO ${table} (id, code) VALUES (1, 10), (2, 20)`);
    const moves = async () =>
      (await app.newChanges()).map(([title, changes]) => [title, ...Object.values(changes)]);
    return { ...app, moves };
  }
  const RESET = [
    ['update Badge 1', { old: 10, new: null }],
    ['update Scan 1', { old: 10, new: null }],
  ];

  it('is recorded where ON DELETE SET NULL sets off ON UPDATE actions', async () => {
    const { manager, moves } = await bootWithRows();
    await manager.delete(Owner, 1);
    expect(await moves()).toEqual([['update Seat 1', { old: 10, new: null }], ...RESET]);
  });

  it('is recorded where ON UPDATE CASCADE sets off SET NULL', async () => {
    const { manager, moves } = await bootWithRows();
    await manager.update(Owner, 1, { code: 11 });
    expect(await moves()).toEqual([['update Seat 1', { old: 10, new: 11 }], ...RESET]);
  });

  it.runIf(database.capture === 'triggers')('is recorded where an upsert sets it off', async () => {
    const { manager, moves } = await bootWithRows();
    await manager.upsert(Owner, { id: 1, code: 11 }, ['id']);
    expect(await moves()).toEqual([['update Seat 1', { old: 10, new: 11 }], ...RESET]);
  });

  it.runIf(database.capture === 'statements')(
    'refuses an upsert only if it does change the referenced value',
    async () => {
      const { manager, moves } = await bootWithRows();
      await manager.upsert(
        Owner,
        [
          { id: 1, code: 10 },
          { id: 3, code: 30 },
        ],
        ['id'],
      );
      await expect(manager.upsert(Owner, { id: 1, code: 11 }, ['id'])).rejects.toThrow(
        /ON UPDATE SET NULL \(on Owner\)/,
      );
      expect(await manager.countBy(Scan, { code: 10 })).toBe(1);
      expect(await moves()).toEqual([]);
    },
  );
});
