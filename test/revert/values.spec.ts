import { IsPositive, ValidateNested } from 'class-validator';
import { Auditable } from 'nestjs-audit-trail';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { bootOffice } from '../past/model.js';
import { databases } from '../support/databases.js';

class Money {
  constructor(cents) {
    this.cents = cents;
  }
}

const money = { to: (value) => value?.cents, from: (cents) => cents && new Money(cents) };
const reversed = (text) => text && [...text].reverse().join('');
const instant = new Date('2031-01-02T03:04:05.678Z');

/** A column's options, and a value for it. */
const columnsOn = ({ name, family, types }) => ({
  price: [{ type: 'int', transformer: money }, new Money(1250)],
  mirrored: [{ type: 'varchar', transformer: { to: reversed, from: reversed } }, "it's ? $1 \\ 🎉"],
  exact: [{ type: 'decimal', precision: 12, scale: 4 }, '7.5000'],
  big: [{ type: 'bigint' }, '9007199254740993'],
  ratio: [{ type: 'double precision' }, 0.1 + 0.2],
  flag: [{ type: 'boolean' }, false],
  at: [{ type: types.instant, precision: 3 }, instant],
  day: [{ type: 'date' }, '2031-01-02'],
  time: [{ type: 'time' }, '03:04:05'],
  data: [{ type: types.json }, { a: [1, 'two', null], b: { c: '"' } }],
  word: [{ type: 'simple-json' }, 'text'],
  list: [{ type: 'simple-array' }, ['a', 'b']],
  size: [{ type: 'simple-enum', enum: ['s', 'm'] }, 'm'],
  bytes: [{ type: types.binary }, Buffer.from([0, 255, 39])],
  ...(name === 'PostgreSQL' && {
    local: [{ type: 'timestamp' }, instant],
    texts: [{ type: 'text', array: true }, ['a,"b"\\', null, 'NULL']],
    grid: [
      { type: 'int', array: true },
      [
        [1, 2],
        [3, 4],
      ],
    ],
    instants: [{ type: 'timestamptz', array: true }, [instant]],
    blobs: [{ type: 'bytea', array: true }, [Buffer.from([1, 2])]],
    span: [{ type: 'interval' }, '1 day 2 hours'],
    spot: [{ type: 'point' }, '(1,2)'],
  }),
  ...(family === 'MySQL' && {
    stamp: [{ type: 'timestamp', precision: 3 }, instant],
    single: [{ type: 'float' }, 1.1],
    bits: [{ type: 'bit' }, 1],
    options: [{ type: 'set', enum: ['a', 'b'] }, ['a', 'b']],
    spot: [{ type: 'point' }, 'POINT(1 2)'],
  }),
});

describe.each(databases)('reverted values on $name', (database) => {
  const zones = database.family === 'MySQL' ? [{}, { timezone: '-03:00' }] : [{}];

  it.each(zones)('regain their types, through transformers too (%o)', async (typeorm) => {
    const columns = Object.entries(columnsOn(database));
    @Entity()
    @Auditable()
    class Sample {
      @(database.name === 'PostgreSQL'
        ? PrimaryGeneratedColumn('identity', { generatedIdentity: 'ALWAYS' })
        : PrimaryGeneratedColumn())
      id;
    }
    for (const [name, [options]] of columns)
      Column({ ...options, nullable: true })(Sample.prototype, name);
    const app = await bootOffice(database, { entities: [Sample], typeorm });
    const { id } = await app.manager.save(
      Sample,
      Object.fromEntries(columns.map(([name, [, value]]) => [name, value])),
    );
    const read = async () => [
      await app.load(Sample, id),
      await app.dataSource.query('SELECT * FROM sample'),
    ];
    const before = await read();
    const revertLast = async () => app.reverts().revert((await app.last(Sample, id)).id);

    await app.manager.update(
      Sample,
      id,
      Object.fromEntries(columns.map(([name]) => [name, () => 'NULL'])),
    );
    await revertLast();
    expect(await read()).toStrictEqual(before);
    await app.manager.delete(Sample, id);
    await revertLast();
    expect(await read()).toStrictEqual(before);
    expect(before[0].price).toStrictEqual(new Money(1250));
    expect((await revertLast()).changes).toMatchObject([{ action: 'delete' }]);
  });

  it("take JSON's null for SQL's, unless the column is required", async () => {
    @Entity()
    @Auditable()
    class Form {
      @PrimaryGeneratedColumn() id;
      @Column('simple-json') required;
      @Column('simple-json', { nullable: true }) optional;
    }
    const app = await bootOffice(database, { entities: [Form] });
    const jsonNull = () => "'null'";
    const { identifiers } = await app.manager.insert(Form, {
      required: jsonNull,
      optional: jsonNull,
    });
    const [{ id }] = identifiers;
    await app.manager.delete(Form, id);
    await app.reverts().revert((await app.last(Form, id)).id);
    expect(await app.dataSource.query('SELECT * FROM form')).toEqual([
      { id, required: 'null', optional: null },
    ]);
  });

  it('are validated as the application sees them, in embedded objects too', async () => {
    class Size {
      @Column('int') @IsPositive() width;
    }
    @Entity()
    @Auditable()
    class Parcel {
      @PrimaryGeneratedColumn() id;
      @Column('decimal', { precision: 8, scale: 2 }) @IsPositive() weight;
      @Column(() => Size) @ValidateNested() size;
      @IsPositive() transient;
    }
    Reflect.defineMetadata('design:type', Number, Parcel.prototype, 'weight');
    const app = await bootOffice(database, { entities: [Parcel] });
    const { id } = await app.manager.save(Parcel, { weight: 1.5, size: { width: -1 } });
    await app.manager.update(Parcel, id, { size: { width: 1 } });
    const widened = await app.last(Parcel, id);
    await app.manager.update(Parcel, id, { weight: 2 });

    expect((await app.reverts().revert((await app.last(Parcel, id)).id)).applied).toBe(true);
    await expect(app.reverts().revert(widened.id)).rejects.toThrow(
      /size\.width: width must be a positive/,
    );
  });
});
