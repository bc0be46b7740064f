import { AuditDelivery, AuditRetention, Sequence } from 'nestjs-audit-trail';
import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { MANUAL } from '../delivery/delivering.js';
import { bootForTest } from '../support/application.js';
import { databasesNamed, mysqlServers, servers } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { mysqlDriver } from '../support/mysql-driver.js';
import { from } from '../support/shop.js';
import { bootWith, inSqlMode, sampleWith } from './settings.js';

const HARD = `Zoë's "€" \\ → 北京 🦊`;
const text = { type: 'varchar' };

/** Changes whatever it is given, as no real one would all at once. */
function meddle(field, next) {
  const value = next();
  if (Buffer.isBuffer(value)) return value.toString('latin1');
  return field.type === 'LONGLONG' && value !== null ? BigInt(value) : value;
}

const withParsers = (getTypeParser) => ({ extra: { types: { getTypeParser } } });
const PARSERS = {
  16: (value) => (value === 't' ? 1 : 0),
  20: BigInt,
  114: String,
  1043: (value) => value.toUpperCase(),
  1700: parseFloat,
  2950: (value) => Buffer.from(value),
};

const SETTINGS = {
  PostgreSQL: {
    'parsers of its own': withParsers((oid) => PARSERS[oid] ?? pg.types.getTypeParser(oid)),
    'no parsers at all': withParsers(() => String),
  },
  MySQL: {
    utf8mb3: { charset: 'utf8' },
    latin1: { charset: 'latin1' },
    'SET NAMES latin1': { driver: mysqlDriver((each) => each.query('SET NAMES latin1')) },
    'a typeCast': { extra: { typeCast: meddle } },
    'no big numbers': { supportBigNumbers: false, bigNumberStrings: false },
    ...Object.fromEntries(
      [
        'NO_BACKSLASH_ESCAPES',
        'ANSI',
        'PAD_CHAR_TO_FULL_LENGTH',
        'TRADITIONAL,ONLY_FULL_GROUP_BY,HIGH_NOT_PRECEDENCE',
        '',
      ].map((mode) => [`sql_mode '${mode}'`, inSqlMode(mode)]),
    ),
  },
};
const MARIADB_SETTINGS = {
  "sql_mode 'EMPTY_STRING_IS_NULL'": inSqlMode('EMPTY_STRING_IS_NULL'),
  "sql_mode 'ORACLE'": inSqlMode('ORACLE'),
};

describe.each(servers)('a connection to $name', (database) => {
  const settings = {
    ...SETTINGS[database.family],
    ...(database.name === 'MariaDB' && MARIADB_SETTINGS),
  };

  describe.each(Object.entries(settings))('with %s', (_name, typeorm) => {
    it("records and reverts the rows' very values", async () => {
      const Sample = sampleWith({
        name: text,
        blank: text,
        big: { type: 'bigint' },
        data: { type: database.types.json },
        bytes: { type: database.types.binary },
      });
      const app = await bootWith(database, [Sample], typeorm);
      const stored = () => app.sql('SELECT * FROM sample');
      const marks = database.family === 'MySQL' ? '?, ?, ?' : '$1, $2, $3';
      await app.sql(
        `INSERT INTO sample (id, blank, big, name, data, bytes) VALUES (1, '', 9007199254740993, ${marks})`,
        [HARD, JSON.stringify([HARD]), Buffer.from([0, 255])],
      );
      const before = await stored();

      await app.manager.update(Sample, 1, { id: 2, name: 'plain' });
      await app.revertLast();
      await app.manager.upsert(Sample, { id: 1, name: 'other' }, ['id']);
      await app.revertLast();
      await app.manager.delete(Sample, 1);
      await app.revertLast();

      const changes = await app.newChanges();
      expect([changes[0], changes[2], changes[4]]).toEqual([
        ['update Sample 2', { id: from(1, 2), name: from(HARD, 'plain') }],
        ['update Sample 1', { name: from(HARD, 'other') }],
        [
          'delete Sample 1',
          {
            id: from(1, null),
            name: from(HARD, null),
            blank: from('', null),
            big: from('9007199254740993', null),
            data: from([HARD], null),
            bytes: from('AP8=', null),
          },
        ],
      ]);
      expect(await stored()).toEqual(before);
      expect(await app.problems()).toEqual([]);
    });

    it('stores what it signs, and finds, delivers and erases it', async () => {
      const Sample = sampleWith({ number: [{ type: 'int' }, Sequence({ name: HARD })] });
      const transport = { name: 'down', send: () => Promise.reject(new Error(HARD)) };
      const app = await bootWith(database, [Sample], typeorm, {
        transports: [transport],
        delivery: MANUAL,
      });
      const actor = { id: HARD, name: HARD };
      await app.context.run({ actor }, async () => {
        await app.manager.insert(Sample, [{ id: 1 }, { id: 2 }]);
        await app.logger.log({ title: HARD });
      });

      expect(await app.reader.byActor(HARD).getMany()).toMatchObject([
        { actor, title: HARD, description: '' },
        { actor, changes: { number: from(null, 2) } },
        { actor, changes: { number: from(null, 1) } },
      ]);
      expect(await app.sql('SELECT DISTINCT actor_name FROM audit_entry')).toEqual([
        { actor_name: HARD },
      ]);
      const period = {
        since: app.clock.now(),
        until: new Date(+app.clock.now() + 1),
        intervalMs: 1000,
      };
      const [{ byAction }] = await app.reader.query().countOverTime(period);
      expect(byAction).toEqual({ create: 2, log: 1 });
      captureLog();
      const delivery = app.nest.get(AuditDelivery);
      await delivery.flush();
      expect((await delivery.status())[0].lastError.message).toContain(HARD);
      expect(await app.problems()).toEqual([]);
      await app.nest.get(AuditRetention).erase({ actorId: HARD });
      expect(await app.problems()).toEqual([]);
    });
  });
});

describe.each(mysqlServers)('the settings of $name', (database) => {
  // MySQL refuses an emoji over utf8mb3, and has neither RETURNING nor simultaneous assignments.
  const onMariaDb = it.runIf(database.name === 'MariaDB');

  onMariaDb.each(['utf8mb3', 'utf8mb4'])(
    'keep the form in which a utf8mb3 connection writes an emoji to %s columns',
    async (charset) => {
      const Sample = sampleWith({
        id: { ...text, charset, primary: true },
        name: { ...text, charset },
      });
      const app = await bootWith(database, [Sample], { charset: 'utf8' });
      await app.manager.insert(Sample, { id: '🦊', name: HARD });
      await app.manager.update(Sample, '🦊', { name: 'plain' });
      expect((await app.newChanges())[1]).toEqual([
        'update Sample 🦊',
        { name: from(HARD, 'plain') },
      ]);
      await app.revertLast();
      await app.manager.delete(Sample, '🦊');
      await app.revertLast();
      expect(await app.manager.find(Sample)).toEqual([{ id: '🦊', name: HARD }]);
    },
  );

  onMariaDb(
    'verify an entry that an earlier version stored over a utf8mb3 connection',
    async () => {
      const app = await bootWith(database, [], { charset: 'utf8' });
      await app.logger.log({ title: HARD });
      await app.dataSource.query('UPDATE audit_entry SET title = ?', [HARD]);
      expect([(await app.last()).title, await app.problems()]).toEqual([HARD, []]);
    },
  );

  onMariaDb("leave the application's own results to its typeCast", async () => {
    const Sample = sampleWith({ bytes: { type: 'blob' } });
    const app = await bootWith(database, [Sample], { extra: { typeCast: meddle } });
    const insert = app.manager.createQueryBuilder().insert().into(Sample);
    const { raw } = await insert
      .values({ id: 1, bytes: Buffer.from('é') })
      .returning('bytes')
      .execute();
    expect(raw).toEqual([{ bytes: 'Ã©' }]);
    expect(await app.dataSource.query('SELECT bytes FROM sample')).toEqual(raw);
  });

  it('keep dates that the calendar does not have', async () => {
    const Sample = sampleWith({ at: { type: 'datetime' } });
    const app = await bootWith(database, [Sample], inSqlMode('ALLOW_INVALID_DATES'));
    await app.manager.insert(Sample, { id: 1, at: () => "'2031-02-31'" });
    await app.manager.update(Sample, 1, { at: () => "'0000-00-00'" });
    expect((await app.revertLast()).changes[0].changes).toEqual({
      at: from('0000-00-00 00:00:00', '2031-02-31 00:00:00'),
    });
  });

  it('take a backslash at the end of a literal as NO_BACKSLASH_ESCAPES does', async () => {
    const Sample = sampleWith({ name: text });
    const app = await bootWith(database, [Sample], inSqlMode('NO_BACKSLASH_ESCAPES'));
    await app.manager.insert(Sample, [
      { id: 1, name: 'a' },
      { id: 2, name: 'b' },
    ]);
    await app.newEntries();
    const update = app.manager.createQueryBuilder().update(Sample, { name: () => "'C:\\'" });
    await update.where("name = 'a'").execute();
    expect(await app.newChanges()).toEqual([['update Sample 1', { name: from('a', 'C:\\') }]]);
  });

  onMariaDb(
    'follow a key that is swapped with another column in simultaneous assignments',
    async () => {
      const key = { ...text, primary: true };
      const Sample = sampleWith({ kind: key, code: key, name: text });
      const app = await bootWith(database, [Sample], inSqlMode('SIMULTANEOUS_ASSIGNMENT'));
      await app.manager.insert(Sample, { kind: 'é', code: 'a', name: 'b' });
      await app.manager.update(Sample, { kind: 'é' }, { name: () => 'code', code: () => 'name' });
      expect((await app.last()).changes).toEqual({ code: from('a', 'b'), name: from('b', 'a') });
    },
  );

  it.each([
    [{ type: 'varchar' }, 'a long name', 'varchar(4)'],
    [{ type: 'decimal', precision: 9, scale: 2 }, '12345.00', 'decimal(4, 2)'],
    [{ type: 'int' }, 1000, 'tinyint'],
  ])('refuse a revert that would cut %o outside strict mode', async (column, value, narrower) => {
    const Sample = sampleWith({ value: column });
    const app = await bootWith(database, [Sample], inSqlMode(''));
    await app.manager.insert(Sample, { id: 1, value });
    await app.manager.update(Sample, 1, { value: null });
    await app.sql(`ALTER TABLE sample MODIFY value ${narrower}`);
    await expect(app.revertLast()).rejects.toThrow('value of Sample 1 no longer fits its column');
    expect(await app.sql('SELECT value FROM sample')).toEqual([{ value: null }]);
  });
});

describe.each(databasesNamed('PostgreSQL'))('the settings of $name', (database) => {
  it.each([
    'extra_float_digits=0',
    'extra_float_digits=-5',
    'bytea_output=escape',
    'IntervalStyle=sql_standard',
    'IntervalStyle=iso_8601',
    'DateStyle=SQL,DMY',
    'standard_conforming_strings=off',
  ])('leave every value whole under %s', async (setting) => {
    const values = {
      double: [{ type: 'float8' }, 0.1 + 0.2],
      single: [{ type: 'real' }, 1.2345678],
      endless: [{ type: 'float8' }, 'Infinity'],
      doubles: [{ type: 'float8', array: true }, [1 / 3, null]],
      day: [{ type: 'date' }, '2031-02-01'],
    };
    const others = {
      blobs: [{ type: 'bytea', array: true }, [Buffer.from('\\x\0é')]],
      span: [{ type: 'interval' }, '-1 year 2 days -03:00:00'],
      period: [{ type: 'daterange' }, '[2031-02-01,2031-03-01)'],
      boxes: [{ type: 'box', array: true }, '{(1,1),(0,0);(2,2),(1,1)}'],
    };
    const each = (columns, pick) =>
      Object.fromEntries(Object.entries(columns).map(([name, pair]) => [name, pick(pair)]));
    const Sample = sampleWith(each({ ...values, ...others }, ([options]) => options));
    const app = await bootWith(database, [Sample], { extra: { options: `-c ${setting}` } });
    const stored = () => app.sql('SELECT CAST(sample AS text) FROM sample');
    await app.manager.insert(Sample, {
      id: 1,
      ...each({ ...values, ...others }, ([, value]) => value),
    });
    const before = await stored();

    expect((await app.last()).changes).toMatchObject({
      ...each(values, ([, value]) => from(null, value)),
      blobs: from(null, [others.blobs[1][0].toString('base64')]),
    });
    await app.manager.delete(Sample, 1);
    await app.revertLast();
    expect([await stored(), await app.problems()]).toEqual([before, []]);
  });

  it('fail the boot if the database cannot hold every character', async () => {
    const name = `audit_trail_test_latin1_${process.pid}`;
    await database.run(`CREATE DATABASE ${name} TEMPLATE template0 ENCODING 'LATIN1' LOCALE 'C'`);
    onTestFinished(() => database.run(`DROP DATABASE ${name} WITH (FORCE)`));
    const typeorm = ({ url }) => ({ url: Object.assign(new URL(url), { pathname: name }).href });
    await expect(bootForTest(database, { typeorm })).rejects.toThrow('encoding is LATIN1');
  });

  it('fail the boot if the connections misread the driver', async () => {
    const onConnect = (client) => client.query("SET client_encoding = 'LATIN1'");
    await expect(bootForTest(database, { typeorm: { extra: { onConnect } } })).rejects.toThrow(
      'client_encoding to LATIN1',
    );
  });

  it('fail the boot if a parser changes plain text', async () => {
    const typeorm = withParsers((oid) => (oid === 25 ? (value) => value.trim() : String));
    await expect(bootForTest(database, { typeorm })).rejects.toThrow('type parser for "text"');
  });
});
