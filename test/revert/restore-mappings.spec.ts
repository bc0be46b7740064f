import { Auditable } from 'nestjs-audit-trail';
import {
  Column,
  Entity,
  JoinColumn,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { Invoice, Line, useOffice } from '../past/model.js';
import { useApplication } from '../support/application.js';
import { databases, SQLITE } from '../support/databases.js';
import { estateIn } from './estate.js';

const CASCADE = { onDelete: 'CASCADE' };

@Entity()
@Auditable({ tenantBy: 'owner' })
class Folder {
  @PrimaryColumn('bigint') id;
  @Column('varchar', { unique: true }) name;
  @Column('varchar') owner;
  @Column('bigint', { nullable: true }) parentId;
  @ManyToOne(() => Folder, CASCADE) parent;
}

/** Its key includes a reference to a column that is not the folder's key. */
@Entity()
@Auditable({ tenantBy: 'owner' })
class Sheet {
  @PrimaryColumn('varchar') folderName;
  @PrimaryColumn('int') page;
  @Column('varchar') owner;
  @ManyToOne(() => Folder, CASCADE)
  @JoinColumn({ name: 'folderName', referencedColumnName: 'name' })
  folder;
}

@Entity()
@Auditable({ tenantBy: 'owner' })
class Bookmark {
  @PrimaryGeneratedColumn('uuid') id;
  @Column('varchar') owner;
  @ManyToOne(() => Sheet, CASCADE) sheet;
  @ManyToOne(() => Sheet, { onDelete: 'SET NULL' }) seeAlso;
}

/** It has no tenant of its own, so its entries have their writer's. */
@Entity()
@Auditable()
class Memo {
  @PrimaryColumn('int') id;
  @ManyToOne(() => Folder, CASCADE) folder;
  @ManyToOne(() => Folder, { onDelete: 'SET NULL' }) seeAlso;
  @ManyToOne(() => Memo, CASCADE) replyTo;
}

@Entity()
@Auditable({ tenantBy: 'owner' })
class Star {
  @PrimaryColumn('int') id;
  @Column('varchar') owner;
  @ManyToOne(() => Memo, CASCADE) memo;
}

describe.each(databases)('restoring on $name', (database) => {
  const app = useApplication(database, { entities: [Folder, Sheet, Bookmark, Memo, Star] });
  const { reverter, tables, listed } = estateIn(app);

  it("follows a tree and composite keys, in the rows' tenant, after a job deleted them", async () => {
    const { manager } = app;
    const owner = 'acme';
    for (const [id, name, parentId] of [
      ['3', 'top', null],
      ['2', 'middle', '3'],
      ['1', 'low', '2'],
      ['4', 'apart', null],
    ])
      await manager.insert(Folder, { id, name, parentId, owner });
    const [low, apart] = ['low', 'apart'].map((folderName) => ({ folderName, page: 1 }));
    await manager.insert(Sheet, [
      { ...low, owner },
      { ...apart, owner },
    ]);
    await manager.save(Bookmark, [
      { owner, sheet: low },
      { owner, sheet: apart, seeAlso: low },
    ]);
    const before = await tables();
    await manager.delete(Folder, '3');
    expect(await listed()).toEqual([]);

    await app.context.run({ tenantId: owner }, async () => {
      expect(await listed()).toEqual([['top', false, 'Bookmark 1+1', 'Folder 2+0', 'Sheet 1+0']]);
      const { id } = await app.reader.forEntity(Folder, '3').getFirst();
      await reverter().revert(id, { withRelated: true });
      expect(await listed()).toEqual([]);
    });
    expect(await tables()).toEqual(before);
  });

  it.each([
    [null, 10],
    ['staff', 20],
  ])('brings back children without `tenantBy` that the tenant %s deleted', async (tenantId, id) => {
    const { manager } = app;
    const owner = `owner ${id}`;
    const asOwner = (work) => app.context.run({ tenantId: owner }, work);
    const folder = { id: String(id), name: `memos ${id}`, owner };
    await asOwner(async () => {
      await manager.insert(Folder, folder);
      await manager.insert(Memo, { id, folder });
      await manager.insert(Memo, { id: id + 1, replyTo: { id } });
      await manager.insert(Memo, { id: id + 2, seeAlso: folder });
    });
    const before = await tables();
    await manager.insert(Star, { id, owner: tenantId ?? 'other', memo: { id } });
    await app.context.run({ tenantId }, () => manager.delete(Folder, folder.id));

    await asOwner(async () => {
      expect(await listed()).toEqual([[folder.name, false, 'Memo 2+1']]);
      const entry = await app.reader.forEntity(Folder, folder.id).getFirst();
      expect((await reverter().revert(entry.id)).related).toHaveLength(3);
      await reverter().revert(entry.id, { withRelated: true });
      expect(await listed()).toEqual([]);
    });
    // The star is another tenant's, and stays deleted.
    expect(await tables()).toEqual(before);
  });
});

describe('a parent that was restored alone', () => {
  const app = useOffice(SQLITE);

  it('gets its total back with its children', async () => {
    const { id } = await app.invoice({ lines: [{ quantity: 2 }, { quantity: 3 }] });
    await app.manager.delete(Invoice, id);
    const entry = await app.last(Invoice, id);
    await app.reverts().revert(entry.id);
    expect(await app.load(Invoice, id)).toMatchObject({ total: 0 });
    await app.reverts().revert(entry.id, { withRelated: true });
    expect(await app.load(Invoice, id)).toMatchObject({ total: 5 });
    expect(await app.manager.count(Line)).toBe(2);
  });
});
