import { AuditQueryError } from 'nestjs-audit-trail';
import { describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { Product, shop } from '../support/shop.js';

const encoded = (text) => Buffer.from(text).toString('base64url');

describe('a query', () => {
  const app = useApplication(SQLITE, { entities: shop });

  async function expectRefusal(parameter, call) {
    const error = await (async () => call(app.reader.query()))().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(AuditQueryError);
    expect(error).toMatchObject({ parameter, message: expect.stringContaining(`"${parameter}"`) });
  }

  it.each([
    ['entity', [class Stranger {}]],
    ['entity', [undefined]],
    ['action', []],
    ['action', ['create', 'insert']],
    ['actor', [undefined]],
    ['actor', ['']],
    ['impersonator', [null]],
    ['transaction', [{}]],
    ['request', [['a']]],
    ['level', ['INFO']],
    ['group', [NaN]],
    ['source', []],
    ['source', ['external', 'psql']],
    ['source', [null]],
    ['changedField', []],
    ['changedField', ['']],
    ['since', ['2031-01-01']],
    ['until', [new Date(NaN)]],
    ['limit', [0]],
    ['limit', [1.5]],
    ['limit', ['10']],
    ['limit', [Infinity]],
  ])('refuses %s(%o), and names the parameter', (method, given) =>
    expectRefusal(method, (query) => query[method](...given)),
  );

  it.each([null, {}, { sku: 'a' }])('refuses the id %j', (id) =>
    expectRefusal('id', (query) => query.entity(Product, id)),
  );

  it.each([
    '',
    'nonsense',
    5,
    encoded('newestFirst:1 OR 1=1'),
    encoded('newestFirst:-1'),
    encoded(`newestFirst:${'9'.repeat(19)}`),
  ])('refuses the cursor %j', (cursor) =>
    expectRefusal('cursor', (query) => query.getPage({ cursor })),
  );

  it('refuses a cursor from a query in the other order', async () => {
    await app.manager.insert(Product, [{ sku: 'a' }, { sku: 'b' }]);
    const { nextCursor: cursor } = await app.reader.query().limit(1).getPage();
    await expectRefusal('cursor', (query) => query.oldestFirst().getPage({ cursor }));
  });

  it('refuses a cursor in place of the options, which would give the first page for ever', () =>
    expectRefusal('cursor', (query) => query.getPage(encoded('newestFirst:2'))));

  it('that is built before the data source is ready is checked when it runs', async () => {
    const late = await bootForTest(SQLITE, {
      entities: shop,
      typeorm: { manualInitialization: true },
    });
    const [good, bad] = [late.reader.forEntity(Product, 2), late.reader.forEntity(Product, {})];
    await late.dataSource.initialize();
    await late.manager.insert(Product, [{ sku: 'a' }, { sku: 'b' }]);
    expect(await good.getMany()).toMatchObject([{ entityId: '2' }]);
    await expect(bad.getMany()).rejects.toThrow(AuditQueryError);
  });
});
