import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { parse } from 'csv-parse/sync';
import { beforeAll, describe, expect, it } from 'vitest';
import { useApplication } from '../support/application.js';
import { databases } from '../support/databases.js';
import { addEntry, external, RECEIVING, RECONCILED } from '../support/other-sources.js';
import { Product, Tag } from '../support/shop.js';
import { as, asJson, platforms, serving } from './server.js';

const FORMULA = '=1+1;=2+2\n@SUM(A1)';
const SOURCES = ['application', 'external', 'reconciliation'];

describe.each(databases)('the source of an entry on $name', (database) => {
  const app = useApplication(database, serving(platforms[0], { audit: RECEIVING }));
  const get = (path, status = 200) => as(app, 'reader').get(`/audit/${path}`).expect(status);
  let entries;

  beforeAll(async () => {
    await app.manager.insert(Product, { sku: 'a' });
    await addEntry(app, external(FORMULA));
    await addEntry(app, { ...RECONCILED, changes: { sku: { old: 'a', new: 'b' } } });
    await addEntry(app, { ...external(), entityType: 'Tag' });
    await app.manager.insert(Tag, { name: 'one' });
    // From a sender whose entries have no source.
    await addEntry(app, { entityId: '2' });
    entries = await app.newEntries();
  });

  it.each([
    [['application'], [5, 4, 0]],
    [['external'], [3, 1]],
    [['reconciliation'], [2]],
    [SOURCES.slice(0, 2), [5, 4, 3, 1, 0]],
  ])('selects %j in a query, a page and the chart', async (sources, indexes) => {
    const expected = indexes.map((at) => entries[at]);
    const query = sources.map((source) => `source=${source}`).join('&');
    const period = 'since=2031-03-04&until=2031-03-04&intervalMs=100000000';

    const narrowed = app.reader.query().source(...sources);
    expect(await narrowed.getMany()).toEqual(expected);
    // The routes fill in the label that the external entry about the tag lacks.
    const labelled = expected.map((entry) =>
      entry.entityType === 'Tag' ? { ...entry, entityLabel: 'one' } : entry,
    );
    expect((await get(`entries?${query}`)).body.entries).toEqual(asJson(labelled));
    const { intervals } = (await get(`activity?${query}&${period}`)).body;
    expect(intervals.map(({ count }) => count)).toEqual([expected.length]);
  });

  it("narrows an entity's history, and another filter by source", async () => {
    const path = 'entries?entityType=Product&entityId=1&source=application&source=external';
    expect((await get(path)).body.entries).toEqual(asJson([entries[1], entries[0]]));
    const query = app.reader.query().source('application', 'reconciliation');
    expect(await query.source('external', 'reconciliation').getMany()).toEqual([entries[2]]);
  });

  it('is part of an entry and of the blame', async () => {
    expect((await get(`entries/${entries[1].id}`)).body).toMatchObject(external(FORMULA));
    expect((await get('entities/Product/1/blame')).body).toMatchObject({
      id: { source: 'application' },
      stock: external(FORMULA),
      sku: RECONCILED,
    });
  });

  it("is exported, and a client's name is no formula", async () => {
    const filter = 'entityType=Product&source=external&source=reconciliation';
    const { body } = await get(`export?format=json&${filter}`);
    const { text } = await get(`export?format=csv&${filter}`);

    expect(body).toEqual(asJson([entries[2], entries[1]]));
    const rows = parse(text, { bom: true, columns: true });
    expect(rows.map(({ source, context }) => ({ source, context: JSON.parse(context) }))).toEqual([
      { ...RECONCILED, context: {} },
      external(FORMULA),
    ]);
    expect(text).not.toMatch(/[,;\n]"*[=@]/);
  });

  it.each(['entries?', 'export?format=csv&'])('must be a known one in %s', async (path) => {
    expect((await get(`${path}source=psql`, 400)).body).toMatchObject({
      parameter: 'source',
      message: expect.stringContaining('one of application, external, reconciliation'),
    });
  });

  it('is a parameter in OpenAPI', () => {
    const { paths } = SwaggerModule.createDocument(app.nest, new DocumentBuilder().build());
    for (const route of ['entries', 'activity', 'export']) {
      const { parameters } = paths[`/audit/${route}`].get;
      expect(parameters.find(({ name }) => name === 'source').schema.items.enum).toEqual(SOURCES);
    }
  });
});
