import { ClsModule, ClsServiceManager } from 'nestjs-cls';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { alice, bob, newNotes, Notes } from './notes.js';
import { as, middlewareModule, platforms, post, serving } from './server.js';

const cls = ClsServiceManager.getClsService();
const ownCls = () => ClsModule.forRoot({ middleware: { mount: true, generateId: true } });

const mounts = [
  { name: 'a module', mount: (middleware) => ({ imports: [middlewareModule(middleware)] }) },
  { name: 'app.use()', mount: (middleware) => ({ prepare: (nest) => nest.use(middleware) }) },
  {
    name: 'a module, beside ClsMiddleware',
    mount: (middleware) => ({ imports: [ownCls(), middlewareModule(middleware)] }),
  },
];

describe.each(platforms)('middleware on $name', (platform) => {
  describe.each(mounts)('mounted by $name', ({ mount }) => {
    it('can write and add context, and the user of a later guard still counts', async () => {
      const middleware = (_request, _response, next) => {
        app.context.addContext({ from: 'middleware' });
        app.nest
          .get(Notes)
          .write('early')
          .then(() => next(), next);
      };
      const app = await bootForTest(SQLITE, serving(platform, mount(middleware)));
      await post(app, '/notes/late', as(alice));

      const { early, late } = await newNotes(app);
      const shared = { ipAddress: '127.0.0.1', context: { from: 'middleware' } };
      expect(early).toMatchObject({ ...shared, actor: null, requestId: late.requestId });
      expect(late).toMatchObject({ ...shared, actor: alice });
    });

    it.each([
      ['the user', { user: { ...bob, impersonator: alice, tenantId: 'north' } }],
      ['the request', { user: { ...bob, impersonator: alice }, tenantId: 'north' }],
    ])('can set the user, its impersonator, and a tenant on %s', async (_, properties) => {
      const middleware = (request, _response, next) => {
        Object.assign(request, properties);
        next();
      };
      const app = await bootForTest(SQLITE, serving(platform, mount(middleware)));
      await post(app, '/notes/a');
      const { a } = await newNotes(app);
      expect(a).toMatchObject({ actor: bob, impersonator: alice, tenantId: 'north' });
    });
  });

  it.each(['guard', 'interceptor'])(
    'shares its request id with the handler, though a later %s of nestjs-cls makes one',
    async (mount) => {
      const middleware = (_request, _response, next) =>
        void app.nest
          .get(Notes)
          .write('early')
          .then(() => next(), next);
      const lateCls = ClsModule.forRoot({ [mount]: { mount: true, generateId: true } });
      const imports = [lateCls, middlewareModule(middleware)];
      const app = await bootForTest(SQLITE, serving(platform, { imports }));
      await post(app, '/notes/late');
      const { early, late } = await newNotes(app);
      expect(late.requestId).toBe(early.requestId);
    },
  );

  it('can run the rest of the request in a scope, or unrecorded', async () => {
    const middleware = ({ headers }, _response, next) =>
      headers['x-quiet']
        ? app.context.withoutAuditing(next)
        : app.context.run({ tenantId: 'north' }, next);
    const app = await bootForTest(SQLITE, serving(platform, mounts[0].mount(middleware)));
    await post(app, '/notes/a', { 'x-quiet': 'yes' });
    await post(app, '/notes/b', as(alice));
    expect(await app.newEntries()).toMatchObject([{ actor: alice, tenantId: 'north' }]);
  });

  it("lends nothing to a request that a middleware resumes in another's context", async () => {
    // As a connection pool or a batching client with callbacks does.
    const waiting = [];
    const pool = (request, _response, next) => {
      if (waiting.push({ request, next }) < 2) return;
      cls.set('tenantId', request.headers['x-tenant']);
      waiting.forEach((each) => (each.request.tenantId = each.request.headers['x-tenant']));
      waiting.forEach((each) => each.next());
    };
    const imports = [ownCls(), middlewareModule(pool)];
    const app = await bootForTest(SQLITE, serving(platform, { imports }));
    await Promise.all([
      post(app, '/notes/a', { ...as(alice), 'x-tenant': 'north' }),
      post(app, '/notes/b', { ...as(bob), 'x-tenant': 'south' }),
    ]);

    const { a, b } = await newNotes(app);
    expect(a).toMatchObject({ actor: alice, tenantId: 'north' });
    expect(b).toMatchObject({ actor: bob, tenantId: 'south' });
    expect(a.requestId).not.toBe(b.requestId);
  });

  it('lends nothing to requests from the scope in which the server began to listen', async () => {
    const app = await bootForTest(SQLITE, serving(platform));
    const server = app.nest.getHttpServer();
    await new Promise((closed) => server.close(closed));
    await app.context.run({ actor: bob, tenantId: 'north' }, () =>
      app.context.withoutAuditing(() => new Promise((up) => server.listen(0, '127.0.0.1', up))),
    );
    await post(app, '/notes/a');
    expect((await newNotes(app)).a).toMatchObject({ actor: null, tenantId: null });
  });
});
