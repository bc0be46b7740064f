import { Controller, Get, NotFoundException } from '@nestjs/common';
import { AuditAccess } from 'nestjs-audit-trail';
import { of } from 'rxjs';
import request from 'supertest';
import { describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { Product, shop } from '../support/shop.js';

const product = (id) => Object.assign(new Product(), { id });
let respond;

@Controller()
@AuditAccess()
class ProductController {
  @Get('inherited')
  inherited() {
    return respond();
  }

  @Get('entities')
  @AuditAccess()
  entities() {
    return respond();
  }

  @Get('dtos')
  @AuditAccess({ entity: Product })
  dtos() {
    return respond();
  }

  @Get('reports/:product')
  @AuditAccess({ entity: Product, param: 'product' })
  report() {
    return respond();
  }
}

const setup = (audit) => ({
  entities: shop,
  audit,
  controllers: [ProductController],
  async create(compiled) {
    const nest = compiled.createNestApplication({ logger: false });
    nest.use((incoming, _response, next) => {
      incoming.user = { id: 'reader' };
      next();
    });
    await nest.listen(0, '127.0.0.1');
    return nest;
  },
});

async function get(app, path, handler) {
  respond = handler;
  const { status, body } = await request(await app.nest.getUrl()).get(path);
  const entries = await app.newEntries();
  return { status, body, entries, ids: entries.map(({ entityId }) => entityId) };
}

describe('@AuditAccess()', () => {
  const app = useApplication(SQLITE, setup());

  it.each(['/entities', '/inherited'])('records who read %s, once', async (path) => {
    expect(await get(app, path, () => product(1))).toMatchObject({
      body: { id: 1 },
      entries: [
        { action: 'access', entityType: 'Product', entityId: '1', actor: { id: 'reader' } },
      ],
    });
  });

  it.each([
    ['a list', [product(1), product(2)], ['1', '2']],
    ['a page', { items: [product(1), product(2)], total: 2 }, ['1', '2']],
    ['the pair of findAndCount()', [[product(1)], 1], ['1']],
    ['a page in an envelope', { first: product(1), data: { items: [product(2)] } }, ['1', '2']],
    ['a connection', { edges: [{ node: product(1) }] }, ['1']],
    ['an observable', of(product(1)), ['1']],
    ['an empty list', [], []],
    ['an empty page', { items: [], total: 0 }, []],
    ['an empty page in an envelope', { data: { items: [] } }, []],
    ['nothing', null, []],
  ])('records each entity in %s', async (_, result, ids) => {
    expect(await get(app, '/entities', () => result)).toMatchObject({ status: 200, ids });
  });

  it.each([
    ['one', { id: 1, tags: [{ id: 9 }] }, ['1']],
    ['a list', [{ id: 1 }, { id: 2 }], ['1', '2']],
    ['a list with its total', [[{ id: 1 }], 40], ['1']],
    ['a page', { items: [{ id: 1 }, { id: 2 }], total: 2 }, ['1', '2']],
    ['an empty page', { items: [], total: 0 }, []],
  ])('takes the ids from DTOs of the given entity: %s', async (_, result, ids) => {
    expect(await get(app, '/dtos', () => result)).toMatchObject({ status: 200, ids });
  });

  it('takes the id from a route parameter', async () => {
    expect((await get(app, '/reports/7', () => 'a report')).ids).toEqual(['7']);
  });

  it('records nothing when the handler throws', async () => {
    const missing = () => Promise.reject(new NotFoundException());
    expect(await get(app, '/reports/7', missing)).toMatchObject({ status: 404, ids: [] });
  });

  it.each([
    ['/entities', { id: 1, sku: 'shown' }],
    ['/entities', { id: 1, sku: 'shown', tags: [] }],
    ['/dtos', { sku: 'shown' }],
    ['/dtos', { items: [{ sku: 'shown' }] }],
  ])('withholds from %s the result %j, which it cannot record', async (path, result) => {
    const { status, body } = await get(app, path, () => result);
    expect(status).toBe(500);
    expect(JSON.stringify(body)).not.toContain('shown');
  });

  it('lets any result through while recording is off', async () => {
    const off = await bootForTest(SQLITE, setup({ enabled: false }));
    expect(await get(off, '/entities', () => ({ id: 1 }))).toMatchObject({ status: 200, ids: [] });
  });
});
