import { Timestampable } from 'nestjs-audit-trail';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { databases, databasesNamed, servers } from '../support/databases.js';
import { from } from '../support/shop.js';
import { bootWith, sampleWith } from './settings.js';

const [TIMESTAMP, TIMESTAMP_ARRAY] = [1114, 1115];
const inUtc = (text) => new Date(`${text.replace(' ', 'T')}Z`);
const allInUtc = (text) => JSON.parse(`[${text.slice(1, -1)}]`).map(inUtc);

const summer = new Date('2027-06-01T09:00:00.120Z');
/** As a wall time, New York skips the first, and reads it as the second. */
const [skipped, hourLater] = [new Date('2027-03-14T02:30:00Z'), new Date('2027-03-14T03:30:00Z')];

beforeAll(() => void vi.stubEnv('TZ', 'America/New_York'));
afterAll(() => void vi.unstubAllEnvs());

function writeInUtc() {
  pg.defaults.parseInputDatesAsUTC = true;
  onTestFinished(() => void (pg.defaults.parseInputDatesAsUTC = false));
}

function parseGlobally(oid, parser) {
  const usual = pg.types.getTypeParser(oid);
  pg.types.setTypeParser(oid, parser);
  onTestFinished(() => pg.types.setTypeParser(oid, usual));
}

function withParser(parser) {
  writeInUtc();
  const getTypeParser = (oid) => (oid === TIMESTAMP ? parser : pg.types.getTypeParser(oid));
  return { extra: { types: { getTypeParser } } };
}

const SETTINGS = {
  SQLite: { 'the defaults': () => ({}) },
  PostgreSQL: {
    'the defaults': () => ({}),
    'a global parser for UTC': () => (writeInUtc(), parseGlobally(TIMESTAMP, inUtc), {}),
    'a parser in extra.types': () => withParser(inUtc),
    'a parser that gives ISO text': () => withParser((text) => inUtc(text).toISOString()),
    'a session in Tokyo': () => ({ extra: { options: '-c TimeZone=Asia/Tokyo' } }),
  },
  MySQL: {
    'the defaults': () => ({}),
    'timezone Z': () => ({ timezone: 'Z' }),
    'timezone +09:30 in extra': () => ({ extra: { timezone: '+09:30' } }),
    dateStrings: () => ({ dateStrings: true }),
    'a typeCast for UTC': () => ({
      timezone: 'Z',
      extra: {
        typeCast(field, next) {
          if (field.type !== 'DATETIME') return next();
          const text = field.string();
          return text && inUtc(text);
        },
      },
    }),
  },
};

const wallTimeOn = ({ name }) => ({
  type: name === 'PostgreSQL' ? 'timestamp' : 'datetime',
  precision: 6,
});

describe.each(databases)('times without a zone on $name', (database) => {
  const wallTime = wallTimeOn(database);

  describe.each(Object.entries(SETTINGS[database.family]))('with %s', (_name, settings) => {
    it('are recorded, stamped and reverted as the application reads them', async () => {
      const Sample = sampleWith({ at: wallTime, changedAt: [wallTime, Timestampable()] });
      const app = await bootWith(database, [Sample], settings());
      const load = () => app.manager.findOneBy(Sample, { id: 1 });

      const saved = await app.manager.save(Sample, { id: 1, at: summer });
      expect([saved.changedAt, (await load()).changedAt]).toEqual([
        app.clock.now(),
        app.clock.now(),
      ]);
      for (const at of [skipped, hourLater]) await app.manager.update(Sample, 1, { at });
      expect((await app.newEntries()).map(({ changes }) => changes.at.new)).toEqual(
        [summer, skipped, hourLater].map((at) => at.toISOString()),
      );

      await app.revertLast();
      expect((await load()).at).toEqual(skipped);
      await app.manager.delete(Sample, 1);
      await app.revertLast();
      expect((await load()).at).toEqual(skipped);
    });

    it('serve as keys', async () => {
      const Sample = sampleWith({ at: { ...wallTime, primary: true }, note: { type: 'varchar' } });
      const app = await bootWith(database, [Sample], settings());
      await app.manager.insert(Sample, { at: skipped, note: 'old' });
      await app.manager.update(Sample, { at: skipped }, { note: 'new' });

      const entry = await app.reader.forEntity(Sample, skipped).getFirst();
      expect(entry.entityId).toBe(skipped.toISOString());
      await app.revert(entry);
      expect(await app.reader.loadEntities([entry])).toEqual([{ at: skipped, note: 'old' }]);
    });
  });
});

describe.each(servers)('stored times on $name', (database) => {
  it.each([
    ['skipped', '2027-03-14 02:30:00', '2027-03-14 03:30:00'],
    ['after a skipped one', '2027-03-14 03:30:00', '2027-03-14 02:30:00'],
    ['repeated', '2027-11-07 01:30:00', '2027-11-07 02:30:00'],
    ['a microsecond off', '2027-06-01 09:00:00.123', '2027-06-01 09:00:00.123004'],
    ['in local mean time', '1850-01-01 00:00:00', '9999-12-31 12:00:00'],
  ])('show a change, and come back, when they are %s', async (_kind, first, second) => {
    const Sample = sampleWith({ at: wallTimeOn(database) });
    const app = await bootWith(database, [Sample]);
    const stored = () => app.sql('SELECT CAST(at AS char(30)) AS text FROM sample');
    const read = async () => (await app.manager.findOneBy(Sample, { id: 1 })).at;
    await app.manager.insert(Sample, { id: 1, at: () => `'${first}'` });
    const [before, old] = [await stored(), await read()];

    await app.manager.update(Sample, 1, { at: () => `'${second}'` });
    const { action, changes } = await app.last();
    expect([action, new Date(changes.at.old), new Date(changes.at.new)]).toEqual([
      'update',
      old,
      await read(),
    ]);
    await app.revertLast();
    expect(await stored()).toEqual(before);
    await app.manager.delete(Sample, 1);
    await app.revertLast();
    expect(await stored()).toEqual(before);
  });
});

describe.each(databasesNamed('PostgreSQL'))('the times of $name', (database) => {
  it('follow a parser that is set after the boot, and that of arrays', async () => {
    const Sample = sampleWith({
      at: { type: 'timestamp' },
      all: { type: 'timestamp', array: true },
    });
    const app = await bootWith(database, [Sample]);
    writeInUtc();
    parseGlobally(TIMESTAMP, inUtc);
    parseGlobally(TIMESTAMP_ARRAY, allInUtc);

    const row = { id: 1, at: skipped, all: [skipped, summer] };
    await app.manager.insert(Sample, row);
    await app.manager.delete(Sample, 1);
    expect((await app.last()).changes).toMatchObject({
      at: from(skipped.toISOString(), null),
      all: from([skipped.toISOString(), summer.toISOString()], null),
    });
    await app.revertLast();
    expect(await app.manager.find(Sample)).toEqual([row]);
  });

  it('mean what was written if the parser gives the bare text', async () => {
    const Sample = sampleWith({ at: { type: 'timestamp' } });
    const app = await bootWith(database, [Sample], withParser(String));
    await app.manager.insert(Sample, { id: 1, at: skipped });
    expect((await app.last()).changes.at.new).toBe(skipped.toISOString());
  });

  it('show a microsecond in an array, and put it back', async () => {
    const Sample = sampleWith({ times: { type: 'timestamptz', array: true } });
    const app = await bootWith(database, [Sample]);
    await app.manager.insert(Sample, { id: 1, times: () => "'{2027-01-01T00:00:00.000001Z}'" });
    await app.manager.update(Sample, 1, { times: () => "'{2027-01-01T00:00:00.000002Z}'" });
    expect((await app.revertLast()).changes[0].changes).toEqual({
      times: from(['2027-01-01T00:00:00.000002Z'], ['2027-01-01T00:00:00.000001Z']),
    });
  });

  it.each([
    ['timestamp', 'timestamptz'],
    ['timestamptz', 'timestamp'],
  ])('come back into a %s property whose column is a %s', async (type, actual) => {
    const Sample = sampleWith({ at: { type } });
    const app = await bootWith(database, [Sample], {
      extra: { options: '-c TimeZone=Asia/Tokyo' },
    });
    await app.sql(`ALTER TABLE sample ALTER at TYPE ${actual}`);
    await app.manager.insert(Sample, { id: 1, at: summer });
    await app.manager.delete(Sample, 1);
    await app.revertLast();
    expect(await app.manager.find(Sample)).toEqual([{ id: 1, at: summer }]);
  });

  it("keep both passes of a repeated hour apart, and read the session's old offsets", async () => {
    const Sample = sampleWith({ at: { type: 'timestamptz' } });
    const typeorm = { extra: { options: '-c TimeZone=America/New_York' } };
    const app = await bootWith(database, [Sample], typeorm);
    const times = [
      '1850-01-01T00:00:00.000Z',
      '2027-11-07T06:30:00.000Z',
      '2027-11-07T05:30:00.000Z',
    ];
    for (const time of times)
      await app.manager.upsert(Sample, { id: 1, at: () => `'${time}'` }, ['id']);
    await app.revertLast();
    expect((await app.newEntries()).map(({ changes }) => changes.at.new)).toEqual([
      ...times,
      times[1],
    ]);
  });
});
