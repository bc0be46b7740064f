import { Auditable } from 'nestjs-audit-trail';
import {
  Column,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { databases, databasesNamed, inEachMode } from '../support/databases.js';
import { created, from } from '../support/shop.js';

@Entity()
@Auditable()
class Ticket {
  @PrimaryGeneratedColumn('uuid') id;
  @Column('int') n;
}

@Entity()
@Auditable()
class Big {
  @PrimaryColumn('bigint') id;
  @Column('int') n;
}

@Entity()
@Auditable()
class Seat {
  @PrimaryColumn('varchar') zone;
  @PrimaryColumn('int') number;
  @Column('int', { default: 0 }) n;
  @OneToMany(() => Claim, (claim) => claim.seat, { cascade: true }) claims;
}

@Entity()
@Auditable()
class Claim {
  @PrimaryColumn('int') id;
  @ManyToOne(() => Seat, (seat) => seat.claims, { onDelete: 'CASCADE', onUpdate: 'CASCADE' }) seat;
}

describe.each(inEachMode(databases))('keys on $title', (database) => {
  const app = useApplication(database, { entities: [Ticket, Big, Seat, Claim] });

  it('names a row by its generated UUID', async () => {
    const { id } = await app.manager.save(Ticket, { n: 1 });
    await app.manager.update(Ticket, id, { n: 2 });
    expect(await app.newChanges()).toEqual([
      [`create Ticket ${id}`, created({ id, n: 1 })],
      [`update Ticket ${id}`, { n: from(1, 2) }],
    ]);
  });

  it('finds the history under any spelling of a UUID that finds the row', async () => {
    const id = (await app.manager.save(Ticket, { n: 1 })).id.toUpperCase();
    await app.newEntries();
    expect(await app.reader.forEntity(Ticket, id).count()).toBe(
      await app.manager.countBy(Ticket, { id }),
    );
  });

  it('tells apart bigint keys that are the same double', async () => {
    await app.manager.insert(Big, [
      { id: '9007199254740992', n: 1 },
      { id: '9007199254740993', n: 2 },
    ]);
    await app.newEntries();
    await app.manager.update(Big, { n: 2 }, { n: 3 });
    expect(await app.newChanges()).toEqual([['update Big 9007199254740993', { n: from(2, 3) }]]);
    expect(await app.reader.forEntity(Big, 9007199254740993n).count()).toBe(2);
  });

  it('writes a composite key as canonical JSON, and a composite foreign key as an object', async () => {
    const key = { zone: `it's "A"?`, number: 1 };
    const id = JSON.stringify({ number: 1, zone: key.zone });
    await app.manager.save(Seat, { ...key, claims: [{ id: 1 }] });
    await app.manager.update(Seat, key, { n: 1 });
    expect(await app.reader.forEntity(Seat, { ...key, number: '1' }).count()).toBe(2);
    await app.manager.delete(Seat, key);
    expect(await app.newChanges()).toEqual([
      [`create Seat ${id}`, { ...created({ ...key, n: 0 }), claims: { added: [1], removed: [] } }],
      ['create Claim 1', created({ id: 1, seat: key })],
      [`update Seat ${id}`, { n: from(0, 1) }],
      [`delete Seat ${id}`, expect.anything()],
      ['delete Claim 1', { id: from(1, null), seat: from(key, null) }],
    ]);
  });

  it('pairs each row with its new key when keys change, and follows the cascade', async () => {
    await app.manager.insert(Seat, [
      { zone: 'B', number: 1, n: 7 },
      { zone: 'B', number: 2, n: 7 },
    ]);
    await app.manager.insert(Claim, { id: 2, seat: { zone: 'B', number: 2 } });
    await app.newEntries();

    const { affected } = await app.manager.update(
      Seat,
      { zone: 'B' },
      { number: () => '30 - number * 10' },
    );
    expect(affected).toBe(2);
    expect(await app.newChanges()).toEqual([
      ['update Seat {"number":20,"zone":"B"}', { number: from(1, 20) }],
      ['update Seat {"number":10,"zone":"B"}', { number: from(2, 10) }],
      ['update Claim 2', { seat: from({ zone: 'B', number: 2 }, { zone: 'B', number: 10 }) }],
    ]);
  });

  it('leaves nothing behind when one of several key changes fails in a transaction', async () => {
    await app.manager.insert(
      Seat,
      [1, 2, 12].map((number) => ({ zone: 'C', number, n: number < 10 ? 1 : 0 })),
    );
    await app.newEntries();
    await app.dataSource.transaction(async (manager) => {
      await expect(
        manager.update(Seat, { zone: 'C', n: 1 }, { number: () => 'number + 10' }),
      ).rejects.toThrow(/unique|duplicate/i);
    });
    const seats = await app.manager.find(Seat, { where: { zone: 'C' }, order: { number: 'ASC' } });
    expect(seats.map(({ number }) => number)).toEqual([1, 2, 12]);
    expect(await app.newChanges()).toEqual([]);
  });

  it('takes an update that writes the same key again for an ordinary one', async () => {
    const ticket = await app.manager.save(Ticket, { n: 1 });
    await app.newEntries();
    await app.manager.update(Ticket, ticket.id, { ...ticket, n: 5 });
    expect(await app.newChanges()).toEqual([[`update Ticket ${ticket.id}`, { n: from(1, 5) }]]);
  });

  it('follows binary keys, and an upsert that overwrites the key', async () => {
    @Entity()
    @Auditable()
    class Blob {
      @PrimaryColumn(
        database.family === 'MySQL'
          ? { type: 'varbinary', length: 8 }
          : { type: database.types.binary },
      )
      id;
      @Column('varchar', { unique: true }) name;
    }
    @Entity()
    @Auditable()
    class Part {
      @PrimaryColumn('int') id;
      @Column(
        database.family === 'MySQL'
          ? { type: 'varbinary', length: 8 }
          : { type: database.types.binary },
      )
      blobId;
      @ManyToOne(() => Blob, { onDelete: 'CASCADE', onUpdate: 'CASCADE' }) blob;
    }
    const { manager, newChanges } = await bootForTest(database, { entities: [Blob, Part] });
    await manager.insert(Blob, { id: Buffer.from([255]), name: 'a' });
    await manager.insert(Part, { id: 1, blobId: Buffer.from([255]) });
    await newChanges();

    await manager.upsert(Blob, { id: Buffer.from([254]), name: 'a' }, ['name']);
    await manager.update(Blob, { name: 'a' }, { id: Buffer.from([253]) });
    await manager.delete(Blob, { name: 'a' });
    expect(await newChanges()).toEqual([
      ['update Blob /g==', { id: from('/w==', '/g==') }],
      ['update Part 1', { blobId: from('/w==', '/g==') }],
      ['update Blob /Q==', { id: from('/g==', '/Q==') }],
      ['update Part 1', { blobId: from('/g==', '/Q==') }],
      ['delete Blob /Q==', expect.anything()],
      ['delete Part 1', expect.anything()],
    ]);
  });
});

describe.each(databasesNamed('SQLite', 'MariaDB', 'MySQL'))(
  'an upsert that meets a row twice on $name',
  (database) => {
    const app = useApplication(database, { entities: [Big] });

    it('gives one entry for the row', async () => {
      await app.manager.upsert(
        Big,
        [
          { id: 1, n: 1 },
          { id: 1, n: 2 },
        ],
        ['id'],
      );
      await app.manager.upsert(
        Big,
        [
          { id: 1, n: 3 },
          { id: 1, n: 4 },
        ],
        ['id'],
      );
      expect(await app.newChanges()).toEqual([
        ['create Big 1', created({ id: '1', n: 2 })],
        ['update Big 1', { n: from(2, 4) }],
      ]);
    });
  },
);
