import { Inject, Injectable, Module, Scope } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { AuditTrailModule, AuditVoter } from 'nestjs-audit-trail';
import { describe, expect, it } from 'vitest';
import { bootForTest } from '../support/application.js';
import { SQLITE } from '../support/databases.js';
import { Product, shop } from '../support/shop.js';

class Stranger {}

const modules = {
  forRoot: (options, imports) => AuditTrailModule.forRoot({ imports, ...options }),
  forRootAsync: (options, imports) =>
    AuditTrailModule.forRootAsync({ imports, useFactory: () => options }),
};

const boot = (setup) => bootForTest(SQLITE, { entities: shop, ...setup });

describe.each(Object.entries(modules))('booting with %s', (_, module) => {
  const bootWith = async (options, imports) => boot({ module: module(options, imports) });

  it.each([
    [{ enable: true }, /no option "enable"/],
    [{ enabled: 'false' }, /"enabled" must be true or false/],
    [{ dataSource: 5 }, /"dataSource" must be/],
    [{ dataSource: 'other' }, /no data source named "other"/],
    [{ tablePrefix: 'a-b' }, /"tablePrefix" must be/],
    [{ tablePrefix: 'a'.repeat(31) }, /"tablePrefix" must be/],
    [{ clock: {} }, /"clock" must be/],
    [{ clock: Stranger }, /"clock" has no method now/],
    [{ actorResolver: () => null }, /"actorResolver" must be/],
    [{ slugger: 'kebab' }, /"slugger" must be/],
    [{ voters: {} }, /"voters" must be an array/],
    [{ voters: [Stranger] }, /Stranger has no method vote/],
    [{ contributors: [undefined] }, /"contributors" must be/],
    [{ entities: [Product] }, /"entities" must be/],
    [{ entities: [{ target: Stranger }] }, /"entities" lists .*Stranger/],
    [{ entities: [{ target: Product, level: 'loud' }] }, /"entities".*Product.*"level"/],
    [{ ignoredEntities: ['Nothing'] }, /"ignoredEntities" lists 'Nothing'/],
    [{ ignoredProperties: 'stock' }, /"ignoredProperties" must be an array/],
    [{ sensitiveProperties: [''] }, /"sensitiveProperties" must be/],
    [{ actions: ['insert'] }, /"actions" must be .* one of create/],
    [{ softDeleteProperty: 'gone' }, /"softDeleteProperty" is "gone"/],
    [{ maxValueLength: 0 }, /"maxValueLength" must be/],
    [{ maxValueLength: '100' }, /"maxValueLength" must be/],
    [{ trackIpAddress: 0 }, /"trackIpAddress" must be/],
    [{ trackUserAgent: null }, /"trackUserAgent" must be/],
  ])('refuses %o', async (options, message) => {
    await expect(bootWith(options)).rejects.toThrow(message);
  });

  it('takes an option that is undefined as left out', async () => {
    const app = await bootWith({ enabled: undefined, actions: undefined });
    await app.manager.insert(Product, { sku: 'a' });
    expect(await app.newEntries()).toHaveLength(1);
  });

  describe('a class that Nest would build for each request', () => {
    class Everything {
      now = () => new Date();
      resolve = () => null;
      vote = () => true;
      contribute = () => ({});
    }

    @Injectable()
    class CurrentUser {
      constructor(@Inject(REQUEST) readonly request) {}
    }

    @Module({ providers: [CurrentUser], exports: [CurrentUser] })
    class UserModule {}

    @Injectable()
    class Dependent extends Everything {
      constructor(readonly user: CurrentUser) {
        super();
      }
    }

    @Injectable()
    class Direct extends Everything {
      constructor(@Inject(REQUEST) readonly request) {
        super();
      }
    }

    it.each([
      [{ actorResolver: Dependent }, 'Dependent'],
      [{ actorResolver: Direct }, 'Direct'],
      [{ clock: Dependent }, 'Dependent'],
      [{ voters: [Dependent] }, 'Dependent'],
      [{ contributors: [Direct] }, 'Direct'],
    ])('is refused as %o', async (options, name) => {
      // Nest itself refuses to build such a class for a factory, in its own words.
      const message = new RegExp(`^${name} (must be a singleton|depends on a request-scoped)`);
      await expect(bootWith(options, [UserModule])).rejects.toThrow(message);
    });
  });
});

describe('booting', () => {
  it.each([
    [undefined, /"useFactory" must be a function/],
    [{ useClass: Stranger }, /no option "useClass"/],
    [{ useFactory: () => ({}), inject: Stranger }, /"inject" must be an array/],
  ])('refuses forRootAsync(%o)', (options, message) => {
    expect(() => AuditTrailModule.forRootAsync(options)).toThrow(message);
  });

  it('refuses a factory that depends on the request', async () => {
    const module = AuditTrailModule.forRootAsync({ inject: [REQUEST], useFactory: () => ({}) });
    await expect(boot({ module })).rejects.toThrow(/"useFactory".* must be a singleton/);
  });

  it('refuses a listed class that is declared request-scoped', async () => {
    @Injectable({ scope: Scope.REQUEST })
    class PerRequest {
      resolve = () => null;
    }
    const audit = { actorResolver: PerRequest };
    await expect(boot({ audit })).rejects.toThrow('PerRequest must be a singleton');
  });

  it('refuses a discovered voter that is no singleton', async () => {
    @AuditVoter()
    @Injectable({ scope: Scope.REQUEST })
    class PerRequest {
      vote = () => true;
    }
    await expect(boot({ providers: [PerRequest] })).rejects.toThrow(/PerRequest must be a single/);
  });

  it('says what to do when the only data source has a name', async () => {
    await expect(boot({ typeorm: { name: 'shop' } })).rejects.toThrow(
      /no data source without a name.*"dataSource"/,
    );
  });

  it('refuses an unsupported driver by name, without connecting', async () => {
    const typeorm = { type: 'cockroachdb', manualInitialization: true };
    await expect(boot({ typeorm })).rejects.toThrow(/driver "cockroachdb" is not supported/);
  });

  it('refuses to audit one data source twice', async () => {
    const imports = [AuditTrailModule.forRoot({ tablePrefix: 'second_' })];
    await expect(boot({ imports })).rejects.toThrow(/audited already/);
  });
});
