import { Injectable, SetMetadata, UseGuards } from '@nestjs/common';
import { APP_GUARD, Reflector } from '@nestjs/core';
import { AuditHttpModule } from 'nestjs-audit-trail/http';
import { beforeAll, describe, expect, it } from 'vitest';
import { bootForTest, useApplication } from '../support/application.js';
import { databases, inEachMode, SQLITE } from '../support/databases.js';
import { Product } from '../support/shop.js';
import { as, OPTIONS, platforms, serving } from './server.js';

const Roles = Reflector.createDecorator();
const AddRoles = (roles) => (target) =>
  SetMetadata(Roles.KEY, [...(Reflect.getMetadata(Roles.KEY, target) ?? []), ...roles])(target);
const both = (context) => [context.getHandler(), context.getClass()];
const anybody = { canActivate: () => true };

/** A user's token is their role. */
function rolesGuard(rolesOf) {
  @Injectable()
  class RolesGuard {
    constructor(private readonly reflector: Reflector) {}

    canActivate(context) {
      const roles = rolesOf(this.reflector, context);
      const { authorization } = context.switchToHttp().getRequest().headers;
      return !roles || roles.includes(authorization.replace('Bearer ', ''));
    }
  }
  return RolesGuard;
}

describe('revertDecorators', () => {
  const override = (reflector, context) => reflector.getAllAndOverride(Roles, both(context));
  const merge = (reflector, context) => reflector.getAllAndMerge(Roles, both(context));
  const ofHandler = (reflector, context) => reflector.get(Roles, context.getHandler());
  const [express, fastify] = platforms;

  it.each([
    ['a local guard that overrides', express, override, false, Roles],
    ['a global guard that merges', fastify, merge, true, Roles],
    ['a guard that reads only the handler', express, ofHandler, true, Roles],
    ['a decorator that adds to earlier roles', fastify, override, false, AddRoles],
  ])('keep readers from reverting under %s', async (_, platform, rolesOf, isGlobal, decorator) => {
    const guard = rolesGuard(rolesOf);
    const guards = [isGlobal ? anybody : guard];
    const app = await bootForTest(
      SQLITE,
      serving(platform, {
        providers: isGlobal ? [{ provide: APP_GUARD, useClass: guard }] : [],
        http: {
          guards,
          revertGuards: guards,
          decorators: [decorator(['auditor', 'admin'])],
          revertDecorators: [decorator(['admin'])],
        },
        imports: [
          AuditHttpModule.register({ path: 'other', guards, decorators: [Roles(['guest'])] }),
        ],
      }),
    );
    await app.manager.insert(Product, { sku: 'a' });
    const [{ id, transactionId }] = await app.newEntries();
    const answersTo = async (user) => [
      (await as(app, user).get('/audit/entries')).status,
      (await as(app, user).get('/other/entries')).status,
      (await as(app, user).post('/audit/capabilities/revert', {}).expect(200)).body.allowed,
      (await as(app, user).post(`/audit/transactions/${transactionId}/revert`, { dryRun: true }))
        .status,
      (await as(app, user).post(`/audit/entries/${id}/revert`, {})).status,
    ];

    expect(await answersTo('guest')).toEqual([403, 200, false, 403, 403]);
    expect(await answersTo('auditor')).toEqual([200, 403, false, 403, 403]);
    expect(await answersTo('admin')).toEqual([200, 403, true, 200, 200]);
  });

  it('leave the guards and the other keys of `decorators` in force, and run a guard once', async () => {
    const seen = [];
    const spy = {
      canActivate: (context) => seen.push(Reflect.getMetadata('area', context.getHandler())) > 0,
    };
    const http = {
      decorators: [SetMetadata('area', 'audit'), UseGuards(spy)],
      revertDecorators: [Roles(['admin']), UseGuards(anybody)],
    };
    const app = await bootForTest(SQLITE, serving(express, { http }));

    await as(app, 'ada').post('/audit/capabilities/revert', {}).expect(200, { allowed: true });
    expect(seen).toEqual(['audit']);
    await as(app, 'reader').post('/audit/capabilities/revert', {}).expect(200, { allowed: false });
    await as(app).post('/audit/capabilities/revert', {}).expect(401);
  });

  it('are refused without revert guards', () => {
    expect(() =>
      AuditHttpModule.register({ guards: OPTIONS.guards, revertDecorators: [Roles(['admin'])] }),
    ).toThrow('without "revertGuards"');
  });
});

describe.each(inEachMode(databases))('allTenants on $name', (database) => {
  let answer;
  const integrity = { keys: { a: 'k'.repeat(32) }, activeKey: 'a', sealIntervalMs: 0 };
  const allTenants = async ({ user }) => user.id === 'south' && answer;
  const app = useApplication(
    database,
    serving(platforms[0], { http: { allTenants }, audit: { integrity } }),
  );
  const get = (path) => as(app, 'south').get(`/audit/${path}`);
  const post = (path, body) => as(app, 'south').post(`/audit/${path}/revert`, body);
  let update;

  beforeAll(async () => {
    await app.context.run({ tenantId: 'north' }, async () => {
      await app.manager.insert(Product, { sku: 'of-north' });
      await app.manager.update(Product, 1, { stock: 5 });
    });
    [, update] = await app.newEntries();
  });

  async function answers() {
    const period = 'since=2031-03-04&until=2031-03-04T23:00Z&intervalMs=86400000';
    return [
      (await get('entries?entityType=Product')).body.entries.length,
      (await get('export?format=json&entityType=Product')).body.length,
      (await get(`activity?${period}&entityType=Product`)).body.intervals[0].count,
      (await get('integrity')).body.scope,
      (await get(`entries/${update.id}`)).status,
      (await get(`entities/Product/1/state?at=${update.id}`)).status,
      (await get('entities/Product/1/blame')).status,
      (await post(`entries/${update.id}`, { dryRun: true })).status,
      (await post(`transactions/${update.transactionId}`, { dryRun: true })).status,
    ];
  }

  it.each([false, 'true'])('grants nothing for %j', async (given) => {
    answer = given;
    expect(await answers()).toEqual([0, 0, 0, 'tenant', 404, 404, 404, 404, 404]);
  });

  it("opens every route for true, and records a revert in the row's tenant", async () => {
    answer = true;
    expect(await answers()).toEqual([2, 2, 2, 'log', 200, 200, 200, 200, 200]);

    await post(`entries/${update.id}`, {}).expect(200);

    expect((await app.newEntries()).slice(-2)).toMatchObject([
      { action: 'log', tenantId: 'south', context: { allTenants: true } },
      { action: 'update', tenantId: 'north', actor: { id: 'south' } },
    ]);
  });
});
