import {
  Catch,
  ClassSerializerInterceptor,
  SetMetadata,
  ValidationPipe,
  VersioningType,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { AuditHttpModule } from 'nestjs-audit-trail/http';
import { catchError, map } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { Tag } from '../support/shop.js';
import { as, asJson, MayRead, OPTIONS, platforms, serving, urlOf } from './server.js';

describe('AuditHttpModule.register()', () => {
  it.each([
    [undefined, /needs "guards"/],
    [{ path: 'audit' }, /needs "guards"/],
    [{ revertGuards: [MayRead] }, /needs "guards"/],
    [{ guards: [] }, /"guards" must be an array of one or more guards/],
    [{ guards: [undefined] }, /"guards" must be/],
    [{ guards: [class Service {}] }, /canActivate/],
    [{ guards: MayRead }, /"guards" must be/],
    [{ ...OPTIONS, revertGuards: [] }, /"revertGuards" must be/],
    [{ ...OPTIONS, path: '' }, /"path" must be/],
    [{ ...OPTIONS, path: ':id/audit' }, /"path" must be/],
    [{ ...OPTIONS, guard: [] }, /no option "guard"/],
    [{ ...OPTIONS, viewer: true }, /"viewer" must be false or an object/],
    [{ ...OPTIONS, viewer: { signInUrl: 'javascript:0' } }, /"signInUrl" must be/],
  ])('refuses the options %o', (options, message) => {
    expect(() => AuditHttpModule.register(options)).toThrow(message);
  });
});

describe.each(platforms)('the module over $name', (platform) => {
  const boot = (setup?) => bootForTest(SQLITE, serving(platform, setup));

  /** Loads the page and its files as a browser without a token would. */
  async function loadViewer(app, path) {
    const page = await fetch(urlOf(app) + path);
    expect(page.status).toBe(200);
    const html = await page.text();
    const files = [];
    for (const [, link] of html.matchAll(/(?:href|src)="(.+?)"/g)) {
      const file = await fetch(new URL(link, page.url));
      files.push({
        status: file.status,
        type: file.headers.get('content-type'),
        text: await file.text(),
      });
    }
    expect(files).toMatchObject([
      { status: 200, type: 'image/svg+xml; charset=utf-8' },
      { status: 200, type: 'text/css; charset=utf-8' },
      { status: 200, type: 'text/javascript; charset=utf-8' },
    ]);
    return { page, html, script: files[2].text };
  }

  it('serves the viewer with a strict policy, and with the licences of what it bundles', async () => {
    const app = await boot();
    const { page, html, script } = await loadViewer(app, '/audit');
    const policy = page.headers.get('content-security-policy');
    expect(policy).toContain("default-src 'none'");
    expect(policy).toContain("frame-ancestors 'none'");
    expect(policy).not.toMatch(/unsafe|http|\*/);
    expect(html).not.toMatch(/<style|style=|<script>/);
    expect(script).toMatch(/Jason Miller/);
    expect(script).toMatch(/Kevin Decker/);
    await as(app).get('/audit/assets/other.js').expect(404);
  });

  it('works under a global prefix and a version, with or without a trailing slash', async () => {
    const app = await boot({
      http: { path: '/admin/trail/' },
      prepare: (nest) =>
        nest
          .setGlobalPrefix('api')
          .enableVersioning({ type: VersioningType.URI, defaultVersion: '1' }),
    });
    await loadViewer(app, '/api/v1/admin/trail');
    const { page } = await loadViewer(app, '/api/v1/admin/trail/?action=log');
    expect(new URL(page.url).search).toBe('?action=log');
    await as(app, 'ada').get('/api/v1/admin/trail/entries').expect(200);
    await as(app, 'ada').get('/admin/trail/entries').expect(404);
    await as(app).get('/api/v2/admin/trail/').expect(404);
  });

  it('works where the router ignores trailing slashes', async () => {
    await loadViewer(
      await boot({ adapter: { routerOptions: { ignoreTrailingSlash: true } } }),
      '/audit/',
    );
  });

  it('keeps two registrations apart', async () => {
    const everybody = { canActivate: () => true };
    const second = AuditHttpModule.register({ path: 'open', guards: [everybody], viewer: false });
    const app = await boot({ imports: [second] });
    await as(app).get('/audit/entries').expect(401);
    await as(app).get('/audit').expect(200);
    await as(app).get('/open/entries').expect(200);
    await as(app).get('/open').expect(404);
    await as(app, 'ada')
      .post('/open/entries/1/revert', {})
      .expect(404, /Cannot POST/);
    expect((await as(app).get('/open/capabilities')).body.revert).toBe(false);
    expect((await as(app, 'ada').get('/audit/capabilities')).body.revert).toBe(true);

    const { paths } = SwaggerModule.createDocument(app.nest, new DocumentBuilder().build());
    expect(paths['/open/entries'].get.operationId).not.toBe(
      paths['/audit/entries'].get.operationId,
    );
  });

  it("stays behind the application's global guards, which see its decorators", async () => {
    const only = (mark) => (nest) =>
      nest.useGlobalGuards({
        canActivate: (context) => nest.get(Reflector).get('mark', context.getClass()) === mark,
      });
    const http = {
      decorators: [SetMetadata('mark', 'data')],
      viewer: { decorators: [SetMetadata('mark', 'page')] },
    };
    const pageOnly = await boot({ http, prepare: only('page') });
    await loadViewer(pageOnly, '/audit');
    await as(pageOnly, 'ada').get('/audit/entries').expect(403);

    const dataOnly = await boot({ http, prepare: only('data') });
    await as(dataOnly, 'ada').get('/audit').expect(403);
    await as(dataOnly, 'ada').get('/audit/entries').expect(200);
    await as(dataOnly, 'ada')
      .post('/audit/entries/1/revert', {})
      .expect(404, /no entry/);
  });

  it("answers the same with the application's own pipes, interceptors and filters", async () => {
    @Catch()
    class Teapot {
      catch = (_error, host) => void host.switchToHttp().getResponse().status(418).send({});
    }
    const envelope = {
      intercept: (_context, next) =>
        next.handle().pipe(
          map((data) => ({ data })),
          catchError(() => Promise.reject(new Error('Replaced'))),
        ),
    };
    const app = await boot({
      prepare: (nest) =>
        nest
          .useGlobalPipes(new ValidationPipe({ forbidNonWhitelisted: true, whitelist: true }))
          .useGlobalInterceptors(envelope, new ClassSerializerInterceptor(nest.get(Reflector)))
          .useGlobalFilters(new Teapot()),
    });
    await app.manager.insert(Tag, { name: 'one' });
    await app.manager.update(Tag, 1, { name: 'two' });
    const entries = asJson(await app.newEntries());
    const ada = as(app, 'ada');

    await ada.get('/audit/entries?order=oldestFirst').expect(200, { entries, nextCursor: null });
    await ada.get('/audit/export?format=json&order=oldestFirst').expect(200, entries);
    await ada.get('/audit/entries?limit=0').expect(400, /limit/);
    await ada.post(`/audit/entries/${entries[0].id}/revert`, { dryRun: true }).expect(409, /name/);
    await loadViewer(app, '/audit');
    // What a guard throws is the application's own to answer.
    await as(app).get('/audit/entries').expect(418);
  });

  it('is described in OpenAPI', async () => {
    const app = await boot();
    const { paths } = asJson(SwaggerModule.createDocument(app.nest, new DocumentBuilder().build()));
    expect(Object.keys(paths).sort()).toEqual([
      '/audit/activity',
      '/audit/capabilities',
      '/audit/deletions',
      '/audit/entities/{type}/{id}/blame',
      '/audit/entities/{type}/{id}/state',
      '/audit/entries',
      '/audit/entries/{id}',
      '/audit/entries/{id}/revert',
      '/audit/export',
      '/audit/integrity',
      '/audit/transactions/{id}/revert',
    ]);

    const list = paths['/audit/entries'].get;
    expect(list.tags).toEqual(['Audit trail']);
    expect(list.parameters).toContainEqual({
      name: 'limit',
      in: 'query',
      required: false,
      description: expect.any(String),
      schema: { type: 'integer', minimum: 1, maximum: 1000 },
    });
    await app.manager.insert(Tag, { name: 'one' });
    const { body: page } = await as(app, 'ada').get('/audit/entries');
    const { properties } = list.responses[200].content['application/json'].schema;
    expect(properties.entries.items.required.sort()).toEqual(Object.keys(page.entries[0]).sort());

    const revert = paths['/audit/entries/{id}/revert'].post;
    expect(revert.parameters).toMatchObject([
      { name: 'id', in: 'path', required: true },
      { name: 'dataSource', in: 'query', required: false },
    ]);
    expect(revert.requestBody.content['application/json'].schema).toMatchObject({
      type: 'object',
      properties: { dryRun: { type: 'boolean' }, force: {}, context: {} },
    });
    expect(Object.keys(revert.responses)).toEqual([
      '200',
      '400',
      '403',
      '404',
      '409',
      '415',
      '422',
    ]);
  });
});
