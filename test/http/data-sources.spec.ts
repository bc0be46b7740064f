import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { AuditHttpModule } from 'nestjs-audit-trail/http';
import { describe, expect, it } from 'vitest';
import { Invoice, serveSeveral } from './several-sources.js';
import { as, OPTIONS, platforms } from './server.js';

const ID = '01900000-0000-7000-8000-000000000000';
const PERIOD = 'since=2031-03-04&until=2031-03-04T23:00Z&intervalMs=86400000';
const ROUTES = [
  'entries?',
  `entries/${ID}?`,
  `activity?${PERIOD}&`,
  'entities/Patient/1/state?',
  'entities/Patient/1/blame?',
  'export?format=json&',
  'integrity?',
  'capabilities?',
  'deletions?',
  `entries/${ID}/revert?`,
  `transactions/${ID}/revert?`,
];

const read = async (client, path) => (await client.get(`/audit/${path}`).expect(200)).body;
const typesIn = async (client, path) =>
  (await read(client, path)).entries.map(({ entityType }) => entityType);
const call = (client, path) =>
  path.includes('revert') ? client.post(`/audit/${path}`, {}) : client.get(`/audit/${path}`);
const ownOrAll = ({ user }, names) => (user.id === 'ada' ? names : [user.tenantId]);

describe.each(platforms)('the routes with several data sources, on $name', (platform) => {
  it('read and export the log of the one that is named', async () => {
    const app = await serveSeveral(platform);
    const ada = as(app, 'ada');
    const billing = 'dataSource=billing';

    const { entries } = await read(ada, `entries?${billing}`);
    expect(entries).toMatchObject([{ entityType: 'Invoice' }]);
    expect(await read(ada, `entries/${entries[0].id}?${billing}`)).toEqual(entries[0]);
    await ada.get(`/audit/entries/${entries[0].id}`).expect(404);
    expect((await read(ada, `entities/Invoice/1/state?${billing}`)).values.payer).toBe('Ada');
    expect((await read(ada, `entities/Invoice/1/blame?${billing}`)).payer).toEqual(entries[0]);
    await ada.get('/audit/entities/Invoice/1/state?dataSource=default').expect(404);
    expect(await read(ada, `capabilities?${billing}`)).toMatchObject({
      entityTypes: ['Invoice'],
      dataSources: ['default', 'billing'],
    });

    expect(await read(ada, `export?format=json&${billing}`)).toEqual(entries);
    const { intervals } = await read(ada, `activity?${PERIOD}&${billing}`);
    expect(intervals).toMatchObject([{ count: 2 }]);
    expect(await typesIn(ada, 'entries')).toEqual(['Tag']);
  });

  it('revert in the one that is named', async () => {
    const app = await serveSeveral(platform);
    const ada = as(app, 'ada');
    const [created] = (await read(ada, 'entries?dataSource=billing')).entries;

    await ada.post(`/audit/entries/${created.id}/revert`, {}).expect(404);
    await ada.post(`/audit/entries/${created.id}/revert?dataSource=billing`, {}).expect(200);
    expect(await app.billing.manager.count(Invoice)).toBe(0);

    const [{ transactionId }] = (await read(ada, 'entries?dataSource=billing')).entries;
    await ada
      .post(`/audit/transactions/${transactionId}/revert?dataSource=billing`, {})
      .expect(200);
    expect(await app.billing.manager.count(Invoice)).toBe(1);
  });
});

describe('the choice of a data source', () => {
  const [platform] = platforms;

  it('follows an entity that only one has, if none is named', async () => {
    const ada = as(await serveSeveral(platform), 'ada');
    expect(await typesIn(ada, 'entries?entityType=Invoice')).toEqual(['Invoice']);
    expect(await read(ada, 'export?format=json&entityType=Invoice&action=create')).toHaveLength(1);
    expect((await read(ada, 'entities/Invoice/1/state')).values.payer).toBe('Ada');
  });

  it('keeps concurrent verifications apart', async () => {
    const app = await serveSeveral(platform);
    await app.billing.query("UPDATE audit_entry SET title = 'Forged'");
    const reports = await Promise.all(
      ['billing', 'default'].map((name) => read(as(app, 'ada'), `integrity?dataSource=${name}`)),
    );
    expect(reports.map(({ ok }) => ok)).toEqual([false, true]);
  });

  it('refuses a name that is unknown, empty or given twice', async () => {
    const ada = as(await serveSeveral(platform), 'ada');
    for (const route of ROUTES) {
      expect((await call(ada, `${route}dataSource=biling`).expect(400)).body).toMatchObject({
        parameter: 'dataSource',
        message: `"dataSource" must be one of 'default', 'billing', but is 'biling'.`,
      });
    }
    await ada.get('/audit/entries?dataSource=').expect(400, /dataSource/);
    await ada.get('/audit/entries?dataSource=default&dataSource=billing').expect(400, /once/);
  });

  it('by default, answers as if those attached at run time did not exist', async () => {
    const app = await serveSeveral(platform);
    const paths = [
      ...ROUTES.map((route) => `${route}dataSource=north`),
      'entries?entityType=Patient',
      'entities/Patient/1/state',
      'entities/Patient/1/blame',
      'capabilities',
    ];
    const answers = () =>
      Promise.all(paths.map(async (path) => (await call(as(app, 'north'), path)).text));

    const before = await answers();
    await app.attach('north');
    expect(await answers()).toEqual(before);
    await app.attach('south');
    expect(await answers()).toEqual(before);
  });

  it('keeps each caller to those that the application returns', async () => {
    const app = await serveSeveral(platform, { dataSources: ownOrAll });
    await app.attach('north');
    const south = await app.attach('south');
    const [ada, north] = [as(app, 'ada'), as(app, 'north')];

    expect(await typesIn(north, 'entries')).toEqual(['Patient']);
    expect((await read(north, 'entities/Patient/1/state')).values.name).toBe('Patient of north');
    expect(await read(north, 'capabilities')).not.toHaveProperty('dataSources');
    await north.get('/audit/entities/Invoice/1/state').expect(404);
    for (const route of ROUTES) {
      const { body } = await call(north, `${route}dataSource=south`).expect(400);
      expect(body.message).toBe(`"dataSource" must be 'north', but is 'south'.`);
      await call(as(app, 'reader'), route).expect(403);
    }
    await north.get('/audit/entries?dataSource=default').expect(400);

    const names = async () => (await read(ada, 'capabilities')).dataSources;
    expect(await names()).toEqual(['default', 'billing', 'north', 'south']);
    await ada.get('/audit/entries?entityType=Patient').expect(400, /north.*south.*Patient/);
    await south.destroy();
    expect(await names()).toEqual(['default', 'billing', 'north']);
    await as(app, 'south').get('/audit/entries').expect(403);
  });

  it("lets the application attach the caller's data source on demand", async () => {
    const app = await serveSeveral(platform, {
      async dataSources({ user }, names) {
        if (!names.includes(user.tenantId)) await app.attach(user.tenantId);
        return [user.tenantId];
      },
    });
    expect(await typesIn(as(app, 'north'), 'entries')).toEqual(['Patient']);
  });

  it('opens nothing if the option is no function, or returns no array', async () => {
    expect(() => AuditHttpModule.register({ ...OPTIONS, dataSources: ['billing'] })).toThrow(
      /"dataSources".*function/,
    );
    const app = await serveSeveral(platform, { dataSources: () => 'billing' });
    await as(app, 'ada').get('/audit/entries?dataSource=billing').expect(500);
  });

  it('is described in OpenAPI for every route', async () => {
    const app = await serveSeveral(platform);
    const { paths } = SwaggerModule.createDocument(app.nest, new DocumentBuilder().build());
    const described = Object.values(paths).filter(({ get, post }) =>
      (get ?? post).parameters.some(({ name }) => name === 'dataSource'),
    );
    expect(described).toHaveLength(ROUTES.length);
  });
});
