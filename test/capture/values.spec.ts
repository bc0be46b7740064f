import { createHash } from 'node:crypto';
import { Auditable } from 'nestjs-audit-trail';
import {
  Column,
  Entity,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  UpdateDateColumn,
  VersionColumn,
  VirtualColumn,
} from 'typeorm';
import { beforeEach, describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { databases, databasesNamed, inEachMode, mysqlServers } from '../support/databases.js';
import { from } from '../support/shop.js';

enum Size {
  Small = 1,
  Large = 2,
}

class Address {
  @Column('varchar', { nullable: true }) city;
}

const cents = { to: (euros) => euros && euros * 100, from: (stored) => stored && stored / 100 };

function sampleFor({ types }) {
  const nullable = true;
  @Entity()
  @Auditable()
  class Sample {
    @PrimaryColumn('int') id;
    @Column('int', { nullable }) count;
    @Column('bigint', { nullable }) big;
    @Column('decimal', { nullable, precision: 12, scale: 4 }) price;
    @Column('double precision', { nullable }) ratio;
    @Column('float', { nullable }) weight;
    @Column({ type: Boolean, nullable }) flag;
    @Column(types.instant, { nullable, precision: 6 }) at;
    @Column({ type: Date, nullable }) wallTime;
    @Column('date', { nullable }) day;
    @Column('time', { nullable }) hour;
    @Column(types.json, { nullable }) data;
    @Column('simple-json', { nullable }) simple;
    @Column('simple-array', { nullable }) list;
    @Column('simple-enum', { nullable, enum: Size }) size;
    @Column(types.binary, { nullable }) bytes;
    @Column(types.longText, { nullable }) body;
    @Column('int', { nullable, transformer: cents }) euros;
    @Column('varchar', { nullable, select: false }) resetToken;
    @Column(() => Address) address;
    @VirtualColumn('int', { query: () => 'SELECT 1' }) computed;
    @UpdateDateColumn() updatedAt;
    @VersionColumn() version;
  }
  return Sample;
}

describe.each(inEachMode(databases))('values on $title', (database) => {
  const Sample = sampleFor(database);
  const app = useApplication(database, { entities: [Sample] });
  let id = 0;

  beforeEach(async () => {
    await app.manager.save(Sample, { id: ++id });
    await app.newEntries();
  });

  async function changesOf(values) {
    await app.manager.update(Sample, id, values);
    return (await app.newEntries()).map(({ changes }) => changes);
  }

  it.each([
    ['count', -2147483648, -2147483648],
    ['big', '9223372036854775807', '9223372036854775807'],
    ['price', 7.5, '7.5000'],
    ['price', '-12', '-12.0000'],
    ['ratio', 0.1 + 0.2, 0.30000000000000004],
    ['weight', 1.2345678, 1.2345678],
    ['flag', false, false],
    ['flag', true, true],
    ['at', new Date('2031-06-30T23:30:00.120+02:00'), '2031-06-30T21:30:00.120Z'],
    ['wallTime', new Date('2031-01-01T00:00:01Z'), '2031-01-01T00:00:01.000Z'],
    ['day', '2031-02-28', '2031-02-28'],
    ['hour', '13:14:15', '13:14:15'],
    ['data', { a: [1, 'é', null], b: { c: 1.5 } }, { a: [1, 'é', null], b: { c: 1.5 } }],
    ['data', '12', '12'],
    ['simple', { list: [true] }, { list: [true] }],
    ['list', ['a', 'b'], ['a', 'b']],
    ['size', Size.Large, 2],
    ['bytes', Buffer.from([0, 255, 254]), 'AP/+'],
    ['body', 'a "quote", a \\, a \n, a ? and a 😀 ', 'a "quote", a \\, a \n, a ? and a 😀 '],
    ['body', '', ''],
    ['euros', 12, 1200],
  ])('records %s = %o exactly, by update, upsert and delete', async (name, value, expected) => {
    expect(await changesOf({ [name]: value })).toEqual([{ [name]: from(null, expected) }]);

    await app.manager.upsert(Sample, { id, [name]: null }, ['id']);
    await app.manager.upsert(Sample, { id, [name]: value }, ['id']);
    await app.manager.delete(Sample, id);
    const entries = await app.newEntries();
    expect(entries.map(({ changes }) => changes[name])).toEqual([
      from(expected, null),
      from(null, expected),
      from(expected, null),
    ]);
  });

  it.each([
    ['price', '7.5000', 7.5],
    ['count', 123, '123'],
    ['big', 123, '123'],
    ['at', new Date('2031-01-01T12:00:00Z'), '2031-01-01T17:30:00+05:30'],
    ['day', '2031-01-01', new Date(2031, 0, 1, 23, 59)],
    ['data', { a: 1, b: { c: 2, d: 3 } }, { b: { d: 3, c: 2 }, a: 1 }],
    ['simple', { a: 1, b: 2 }, { b: 2, a: 1 }],
    ['bytes', Buffer.from('same'), Buffer.from('same')],
  ])('sees no change in %s from %o to %o', async (name, first, second) => {
    expect(await changesOf({ [name]: first })).toHaveLength(1);
    expect(await changesOf({ [name]: second })).toEqual([]);
  });

  it.each([
    ['price', '7.5000', '7.5001'],
    ['big', '9007199254740992', '9007199254740993'],
    ['at', new Date(1e12), new Date(1e12 + 1)],
    ['weight', 1.2345678, 1.2345679],
    ['data', [1, 2], [2, 1]],
    ['body', 'a', 'A'],
    ['body', 'a', 'a '],
  ])('sees the change in %s from %o to %o', async (name, first, second) => {
    const [earlier] = await changesOf({ [name]: first });
    const [later] = await changesOf({ [name]: second });
    expect(later[name].old).toEqual(earlier[name].new);
    expect(later[name].new).not.toEqual(later[name].old);
  });

  it('shows microseconds when they are all that changed', async () => {
    await changesOf({ at: () => "'2031-01-01 12:00:00.000001'" });
    const [{ at }] = await changesOf({ at: () => "'2031-01-01 12:00:00.000002'" });
    expect([at.old, at.new].map((text) => text.slice(-10))).toEqual(['00.000001Z', '00.000002Z']);
  });

  it('keeps the digits of a JSON number that a double would round', async () => {
    const changes = await changesOf({ simple: () => `'{"n": 12345678901234567890, "m": 0.5}'` });
    expect(changes).toEqual([{ simple: from(null, { n: '12345678901234567890', m: 0.5 }) }]);
  });

  it('records JSON that was mutated in place', async () => {
    const sample = await app.manager.save(Sample, { id, data: { list: [1] } });
    await app.newEntries();
    sample.data.list.push(2);
    await app.manager.save(Sample, sample);
    expect((await app.newChanges())[0][1]).toEqual({ data: from({ list: [1] }, { list: [1, 2] }) });
  });

  it('keys an embedded column by its property path', async () => {
    expect(await changesOf({ address: { city: 'Oslo' } })).toEqual([
      { 'address.city': from(null, 'Oslo') },
    ]);
  });

  it('masks a change to a hidden token, and records nothing when it is saved as it is', async () => {
    await changesOf({ resetToken: 'first' });
    await app.manager.save(Sample, { id, resetToken: 'second' });
    await app.manager.save(Sample, { id, resetToken: 'second' });
    expect(await app.newChanges()).toEqual([
      [`update Sample ${id}`, { resetToken: from('****', '****') }],
    ]);
  });

  it('lists version and update date in a create, and no virtual column', async () => {
    await app.manager.save(Sample, { id: ++id });
    const [{ changes }] = await app.newEntries();
    expect(changes).toMatchObject({
      version: from(null, 1),
      updatedAt: from(null, expect.any(String)),
    });
    expect(changes).not.toHaveProperty('computed');
  });

  it('writes 2 MB of text and a blob, and marks the values as shortened', async () => {
    const body = 'é'.repeat(2 ** 20);
    await changesOf({ body: "'".repeat(2 ** 21), bytes: Buffer.alloc(2 ** 21, 1) });
    const [changes] = await changesOf({ body, bytes: Buffer.alloc(2 ** 21, 2) });

    const digest = createHash('sha256').update(body).digest('hex');
    expect(
      changes.body.new ===
        `${'é'.repeat(2 ** 19)}… [shortened from 2097152 bytes, sha256 ${digest}]`,
    ).toBe(true);
    expect(changes.bytes.old.slice(-120)).toContain('[shortened from');
    expect((await app.manager.findOneBy(Sample, { id })).body === body).toBe(true);
  });
});

describe.each(inEachMode(databasesNamed('PostgreSQL')))('the types of $title', (database) => {
  it('records arrays, enums, intervals and ranges', async () => {
    @Entity()
    @Auditable()
    class Rich {
      @PrimaryGeneratedColumn() id;
      @Column('int', { array: true }) grid;
      @Column('numeric', { array: true }) amounts;
      @Column('text', { array: true }) words;
      @Column('timestamptz', { array: true }) times;
      @Column('bytea', { array: true }) blobs;
      @Column('enum', { array: true, enum: ['a', 'b c'] }) letters;
      @Column('interval') span;
      @Column('int4range') range;
      @Column('inet') address;
      @Column('timestamptz') forever;
    }
    const { manager, newEntries } = await bootForTest(database, { entities: [Rich] });
    const values = {
      grid: [
        [1, 2],
        [3, null],
      ],
      amounts: ['1.10', '12345678901234567890.5'],
      words: ['a,b', '{"}', 'NULL', '7'],
      letters: ['b c'],
      span: '1 day 02:00:00',
      range: '[1,5)',
      address: '10.0.0.1',
    };
    await manager.insert(Rich, {
      ...values,
      times: () => 'ARRAY[to_timestamp(0)]',
      blobs: [Buffer.from('hi')],
      forever: () => "'infinity'",
    });
    const [{ changes }] = await newEntries();
    expect(
      Object.fromEntries(Object.entries(changes).map(([name, change]) => [name, change.new])),
    ).toEqual({
      ...values,
      id: 1,
      times: ['1970-01-01T00:00:00.000Z'],
      blobs: ['aGk='],
      forever: 'infinity',
    });
  });
});

describe.each(mysqlServers)('the driver options of $name', (database) => {
  it('reads times in the zone of the connection, and is not misled by number settings', async () => {
    const Sample = sampleFor(database);
    const typeorm = {
      timezone: 'Z',
      dateStrings: true,
      bigNumberStrings: false,
      extra: { decimalNumbers: true },
    };
    const { manager, newEntries } = await bootForTest(database, { entities: [Sample], typeorm });
    await manager.insert(Sample, {
      id: 1,
      at: new Date('2031-01-01T12:00:00Z'),
      price: 1.5,
      big: 5,
    });
    expect((await newEntries())[0].changes).toMatchObject({
      at: from(null, '2031-01-01T12:00:00.000Z'),
      price: from(null, '1.5000'),
      big: from(null, '5'),
    });
  });
});
