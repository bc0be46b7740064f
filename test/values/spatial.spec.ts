import pg from 'pg';
import { describe, expect, it } from 'vitest';
import { databasesNamed, mysqlServers } from '../support/databases.js';
import { from } from '../support/shop.js';
import { bootWith, sampleWith } from './settings.js';

async function hasPostgis({ variable }) {
  const client = new pg.Client(process.env[variable]);
  await client.connect();
  const { rowCount } = await client
    .query("SELECT 1 FROM pg_available_extensions WHERE name = 'postgis'")
    .finally(() => client.end());
  return rowCount > 0;
}

const [postgres] = databasesNamed('PostgreSQL');
const withPostgis = postgres && (await hasPostgis(postgres)) ? [postgres] : [];

async function bootSpatial(database, column) {
  const Sample = sampleWith({ name: { type: 'varchar' }, shape: { select: false, ...column } });
  const app = await bootWith(database, [Sample], {}, { integrity: undefined });
  const bytes = database.family === 'MySQL' ? 'HEX(shape)' : 'CAST(shape AS text)';
  return Object.assign(app, {
    Sample,
    stored: (id) => app.sql(`SELECT ${bytes} AS bytes FROM sample WHERE id = ${id}`),
    /** Gives the last entry the values that version 0.1 would have. */
    async backdate(old, current) {
      const changes = JSON.stringify({ shape: from(old, current) });
      const [first, second] = database.family === 'MySQL' ? ['?', '?'] : ['$1', '$2'];
      const { id } = await app.last();
      await app.sql(`UPDATE audit_entry SET changes = ${first} WHERE id = ${second}`, [
        changes,
        id,
      ]);
    },
  });
}

/** Each shape takes the place of the one before: a change, which a revert undoes to the byte. */
async function expectRoundTrips(app, shapes) {
  const { Sample, manager } = app;
  for (const [id, [expression, recorded]] of shapes.entries()) {
    const [other] = shapes.at(id - 1);
    await manager.insert(Sample, { id, shape: () => expression });
    const before = await app.stored(id);
    await manager.update(Sample, id, { name: 'renamed' });
    await manager.update(Sample, id, { shape: () => other });
    expect((await app.last()).changes.shape.old).toEqual(recorded);
    await app.revertLast();
    expect(await app.stored(id), expression).toEqual(before);
    await manager.delete(Sample, id);
    await app.revertLast();
    expect(await app.stored(id), expression).toEqual(before);
  }
}

describe.each(mysqlServers)('spatial values on $name', (database) => {
  const shape = (wkt, srid = 0) => `ST_GeomFromText('${wkt}', ${srid})`;

  it('keep their SRID and all digits', async () => {
    const digits =
      'LINESTRING(0.3333333333333333 -1.2345678901234568e-300,0.30000000000000004 1e300)';
    await expectRoundTrips(await bootSpatial(database, { type: 'geometry' }), [
      [shape('POINT(1 2)'), 'POINT(1 2)'],
      [shape('POINT(1 2)', 4326), 'SRID=4326;POINT(1 2)'],
      [shape('POINT(1 2)', 3857), 'SRID=3857;POINT(1 2)'],
      [shape(digits), digits],
      [shape('GEOMETRYCOLLECTION EMPTY', 4326), 'SRID=4326;GEOMETRYCOLLECTION EMPTY'],
    ]);
  });

  it('name an SRID only where it is not the declared one', async () => {
    const Sample = sampleWith({ shape: { type: 'point', srid: 4326 } }, { synchronize: false });
    const app = await bootWith(database, [Sample]);
    await app.sql('CREATE TABLE sample (id int PRIMARY KEY, shape point)');
    await app.manager.insert(Sample, { id: 1, shape: 'POINT(1 2)' });
    await app.manager.update(Sample, 1, { shape: () => shape('POINT(1 2)') });
    expect((await app.last()).changes.shape).toEqual(from('POINT(1 2)', 'SRID=0;POINT(1 2)'));
    await app.revertLast();
    const [{ srid }] = await app.sql('SELECT ST_SRID(shape) AS srid FROM sample');
    expect(Number(srid)).toBe(4326);
  });

  it('revert from an entry that has no SRID, unless a later entry has changed that', async () => {
    const app = await bootSpatial(database, { type: 'point' });
    await app.manager.insert(app.Sample, { id: 1, shape: 'POINT(1 2)' });
    await app.manager.update(app.Sample, 1, { shape: () => shape('POINT(3 4)', 4326) });
    await app.backdate('POINT(1 2)', 'POINT(3 4)');
    const entry = await app.last();
    const { changes } = await app.revert(entry, { dryRun: true });
    expect(changes[0].changes.shape).toEqual(from('SRID=4326;POINT(3 4)', 'POINT(1 2)'));

    await app.manager.update(app.Sample, 1, { shape: () => shape('POINT(3 4)', 3857) });
    await expect(app.revert(entry)).rejects.toMatchObject({ fields: ['shape'] });
  });
});

describe.each(withPostgis)('spatial values on PostGIS', (database) => {
  const crs = '"crs":{"type":"name","properties":{"name":"EPSG:4326"}}';
  const asItIs = (text) => [`'${text}'`, text];

  it('are GeoJSON as PostGIS writes it, where that says everything', async () => {
    const app = await bootSpatial(database, { type: 'geometry' });
    const shapes = [];
    for (const text of [
      'POINT(1 2)',
      'SRID=4326;POINT(1 2)',
      'SRID=3857;POINT(1 2 3)',
      'LINESTRING(0 0,1.5 -1)',
      'POLYGON((0 0,4 0,4 4,0 0),(1 1,2 1,2 2,1 1))',
      'MULTIPOINT(1 2 3,4 5 6)',
      'MULTILINESTRING((0 0,1 1),(2 2,3 3))',
      'MULTIPOLYGON(((0 0,1 1,0 1,0 0)))',
      'SRID=4326;GEOMETRYCOLLECTION(POINT(1 2),MULTIPOINT(3 4))',
    ]) {
      const [{ json }] = await app.sql('SELECT ST_AsGeoJSON(CAST($1 AS geometry), 9, 2) AS json', [
        text,
      ]);
      shapes.push([`'${text}'`, json]);
    }
    await expectRoundTrips(app, shapes);
  });

  it('keep curves, surfaces, M, empty parts and all digits', async () => {
    await expectRoundTrips(await bootSpatial(database, { type: 'geometry' }), [
      [
        "'POINT(0.3333333333333333 1.2345678901234567e-20)'",
        '{"type":"Point","coordinates":[0.3333333333333333,1.2345678901234567e-20]}',
      ],
      ...[
        'SRID=4326;POINT M (1 2 10)',
        'SRID=4326;POINT M (1 2 99)',
        'POINT ZM (1 2 3 4)',
        'POINT Z EMPTY',
        'POINT(NaN 1)',
        'POINT(-0 1e+300)',
        'SRID=102003;POINT(1 2)',
        'POLYGON EMPTY',
        'MULTIPOINT((1 2),EMPTY)',
        'GEOMETRYCOLLECTION EMPTY',
        'GEOMETRYCOLLECTION M (POINT M (1 2 3),CIRCULARSTRING M (0 0 1,1 1 2,2 0 3))',
        'COMPOUNDCURVE(CIRCULARSTRING(0 0,1 1,2 0),(2 0,3 0))',
        'CURVEPOLYGON(CIRCULARSTRING(0 0,4 0,0 0),(1 1,2 1,2 0,1 1))',
        'MULTICURVE((0 0,5 5),CIRCULARSTRING(4 0,4 4,8 4))',
        'MULTISURFACE(CURVEPOLYGON(CIRCULARSTRING(0 0,4 0,0 0)),((0 0,1 1,0 1,0 0)))',
        'TRIANGLE((0 0,1 1,0 1,0 0))',
        'TIN Z (((0 0 0,0 0 1,0 1 0,0 0 0)))',
        'POLYHEDRALSURFACE Z (((0 0 0,0 0 1,0 1 0,0 0 0)))',
      ].map(asItIs),
      ["ST_MakePoint('Infinity', 0)", '0101000000000000000000F07F0000000000000000'],
    ]);
  });

  it('are kept as geography, and in arrays', async () => {
    const point = `{"type":"Point",${crs},"coordinates":[0.3333333333333333,2]}`;
    await expectRoundTrips(await bootSpatial(database, { type: 'geography' }), [
      ["'POINT(0.3333333333333333 2)'", point],
      asItIs('SRID=4326;POINT M (1 2 3)'),
    ]);
    await expectRoundTrips(await bootSpatial(database, { type: 'geometry', array: true }), [
      ["'{SRID=4326;POINT(0.3333333333333333 2):NULL}'", [point, null]],
      ["'{POINT M (1 2 3)}'", ['POINT M (1 2 3)']],
    ]);
  });

  it.each([
    ['geometry', 'to_json(shape)'],
    ['geography', 'to_json(CAST(shape AS text))'],
  ])('revert from an entry that version 0.1 wrote of a %s', async (type, asItWas) => {
    const app = await bootSpatial(database, { type });
    const read = async () =>
      (await app.sql(`SELECT ${asItWas} #>> '{}' AS text FROM sample`))[0].text;
    await app.manager.insert(app.Sample, { id: 1, shape: () => "'SRID=4326;POINT(1 2)'" });
    const [before, old] = [await app.stored(1), await read()];
    await app.manager.update(app.Sample, 1, {
      shape: () => "'SRID=4326;POINTM(0.3333333333333333 2 7)'",
    });
    await app.backdate(old, await read());
    await app.revertLast();
    expect(await app.stored(1)).toEqual(before);
  });
});
