import { Auditable, AuditIgnore } from 'nestjs-audit-trail';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryGeneratedColumn,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { from } from '../support/shop.js';

const number = { type: 'int', default: 0 };

class Place {
  @Column(number) floor;
  @Column(number) @AuditIgnore() latitude;
  @Column(number) longitude;
  @Column(number) syncedAt;
}

class Statistics {
  @Column(number) views;
}

@Entity()
class Reader {
  @PrimaryGeneratedColumn() id;
}

@Entity()
@Auditable({ ignoredProperties: ['rank', 'place.longitude', 'lastEditor'] })
class Article {
  @PrimaryGeneratedColumn() id;
  @Column(number) words;
  @Column(number) @AuditIgnore() hits;
  @Column(number) rank;
  @Column(number) syncedAt;
  @UpdateDateColumn() updatedAt;
  @VersionColumn() version;
  @Column(() => Place) place;
  @Column(() => Statistics) @AuditIgnore() statistics;
  @ManyToOne(() => Reader) @AuditIgnore() lastReader;
  @ManyToOne(() => Reader) lastEditor;
  @ManyToMany(() => Reader) @JoinTable() @AuditIgnore() readers;
}

describe('ignored properties', () => {
  const app = useApplication(SQLITE, {
    entities: [Article, Reader],
    audit: { ignoredProperties: ['syncedAt'] },
  });
  let id;

  beforeEach(async () => {
    await app.manager.save(Reader, { id: 1 });
    ({ id } = await app.manager.save(Article, {}));
    await app.newEntries();
  });

  it('are left out of a create and a delete', async () => {
    await app.manager.remove(Article, await app.manager.save(Article, { readers: [{ id: 1 }] }));
    const recorded = ['id', 'place.floor', 'updatedAt', 'version', 'words'];
    const entries = await app.newEntries();
    expect(entries.map(({ changes }) => Object.keys(changes).sort())).toEqual([recorded, recorded]);
  });

  it.each([
    { hits: 1 },
    { rank: 1 },
    { syncedAt: 1 },
    { place: { latitude: 1 } },
    { place: { longitude: 1 } },
    { place: { syncedAt: 1 } },
    { statistics: { views: 1 } },
    { lastReader: { id: 1 } },
    { lastEditor: { id: 1 } },
    { readers: [{ id: 1 }] },
  ])('give no entry when only %j changes', async (values) => {
    await app.manager.save(Article, { id, ...values });
    expect(await app.newEntries()).toEqual([]);
  });

  it('are left out of an update, as are the update date and the version', async () => {
    await app.manager.update(Article, id, { words: 5, hits: 1, place: { floor: 2, latitude: 1 } });
    expect(await app.newChanges()).toEqual([
      [`update Article ${id}`, { words: from(0, 5), 'place.floor': from(0, 2) }],
    ]);
  });
});
