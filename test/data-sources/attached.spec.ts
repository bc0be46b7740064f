import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as nextTick } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Controller, Get, Inject, Injectable } from '@nestjs/common';
import {
  AuditAccess,
  AuditContext,
  AuditDataSources,
  AuditReader,
  EntityListener,
} from 'nestjs-audit-trail';
import { InMemoryTransport } from 'nestjs-audit-trail/testing';
import request from 'supertest';
import { DataSource } from 'typeorm';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { databases, SQLITE } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { Bill, bootWith, integrity, linesOf, opened, optionsOn, Page } from './sources.js';

const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 10 });

describe.each(databases)('a data source on $name that is attached at run time', (database) => {
  it('is audited and delivered until it is destroyed', async () => {
    const transport = new InMemoryTransport();
    const audit = { transports: [transport], delivery: { intervalMs: 10 }, mode: 'deferred' };
    const { sources } = await bootWith({ default: [SQLITE, [Page]] }, { audit });
    const north = await opened(database, [Page]);
    const services = await sources.attach(north, { name: 'north' });
    expect(sources.get('north')).toBe(services);

    const page = await north.manager.save(Page, { title: 'Opening hours' });
    expect(page.slug).toBe('opening-hours');
    await eventually(() => expect(transport.entries).toHaveLength(1));
    await north.manager.delete(Page, page.id);
    await north.destroy();
    expect(sources.names()).toEqual(['default']);
    await expect(linesOf(services)).rejects.toThrow('not connected');

    await north.initialize();
    expect(await linesOf(await sources.attach(north, { name: 'north' }))).toEqual([
      'create Page 1',
      'delete Page 1',
    ]);
    expect(await linesOf(sources.get('default'))).toEqual([]);
  });

  it('warns once for each entity of a write that comes before', async () => {
    const { nest } = await bootWith({ default: [SQLITE, [Page]] });
    const north = await opened(database, [Page, Bill]);
    const lines = captureLog();
    await nest.get(AuditContext).withoutAuditing(() => north.manager.delete(Page, 1));
    expect(lines).toEqual([]);

    await north.manager.save(Page, { title: 'Prices', slug: 'prices' });
    await north.manager.update(Page, 1, { title: 'Rates' });
    await north.manager.clear(Bill);
    expect(lines).toEqual([
      expect.stringMatching(/^A write to Page is not recorded.*AuditDataSources\.attach\(\)/),
      expect.stringMatching(/^A write to Bill is not recorded/),
    ]);
  });
});

describe('AuditDataSources.attach()', () => {
  it('serves an application that has no data source at boot', async () => {
    const { nest, sources } = await bootWith({});
    const [north, south] = [await opened(SQLITE, [Page]), await opened(SQLITE, [Page])];
    const lines = captureLog();
    await south.manager.delete(Page, 1);
    expect(lines).toEqual([expect.stringContaining('A write to Page is not recorded')]);

    await Promise.all([sources.attach(north, { name: 'north' }), sources.attach(south)]);
    await north.manager.save(Page, { title: 'North' });
    expect(await linesOf(sources.get(north))).toEqual(['create Page 1']);
    expect(await linesOf(sources.get(south))).toEqual([]);
    await expect(nest.get(AuditReader).query().count()).rejects.toThrow('no default data source');
  });

  it('can be called while providers are built, by one that the actor resolver needs', async () => {
    const north = await opened(SQLITE, [Page]);
    @Injectable()
    class Resolver {
      constructor(@Inject(AuditDataSources) readonly sources) {}
      resolve = () => ({ id: this.sources.names().join() });
    }
    const tenants = {
      provide: 'tenants',
      inject: [AuditDataSources],
      useFactory: (sources) => sources.attach(north, { name: 'north' }),
    };
    const transport = new InMemoryTransport();
    const audit = {
      actorResolver: Resolver,
      transports: [transport],
      delivery: { intervalMs: 10 },
    };
    await bootWith({}, { audit, providers: [tenants] });
    await north.manager.save(Page, { title: 'North' });
    await eventually(() => expect(transport.entries).toMatchObject([{ actor: { id: 'north' } }]));
  });

  it('records a read in the data source that @AuditAccess() names', async () => {
    const [north, south] = [await opened(SQLITE, [Page]), await opened(SQLITE, [Page])];
    const tenantOf = (context) => context.switchToHttp().getRequest().params.tenant;
    @Controller()
    class Pages {
      @Get(':tenant')
      @AuditAccess({ dataSource: tenantOf })
      find() {
        return Object.assign(new Page(), { id: 7 });
      }
    }
    const { nest, sources } = await bootWith(
      { default: [SQLITE, [Page]] },
      { controllers: [Pages] },
    );
    await sources.attach(north, { name: 'north' });
    await sources.attach(south, { name: 'south' });

    await request(nest.getHttpServer()).get('/south').expect(200);
    const logs = sources.names().map((name) => linesOf(sources.get(name)));
    expect(await Promise.all(logs)).toEqual([[], [], ['access Page 7']]);
  });

  it('does not lend the request that attached it to the background work', async () => {
    const { nest, sources } = await bootWith({}, { audit: { retentionDays: 1 } });
    const north = await opened(SQLITE, [Page]);
    await sources.attach(north);
    await north.manager.save(Page, { title: 'Old' });
    await north.query("UPDATE audit_entry SET occurred_at = '2001-01-01 00:00:00.000'");
    await north.destroy();
    await north.initialize();

    const context = nest.get(AuditContext);
    const { reader } = await context.run({ actor: { id: 'ann' } }, () => sources.attach(north));
    await eventually(async () =>
      expect(await reader.query().getMany()).toMatchObject([{ action: 'log', actor: null }]),
    );
  });

  it('refuses by name, and leaves the data source open and the name free', async () => {
    const { nest, sources } = await bootWith({ default: [SQLITE, [Page]] });
    const options = { ...(await optionsOn(SQLITE, [Page])), synchronize: false };
    const bare = await new DataSource(options).initialize();
    onTestFinished(() => bare.destroy());

    await expect(sources.attach(bare, { name: 'north' })).rejects.toThrow('auditMigrations');
    await expect(sources.attach(bare, { name: 'default' })).rejects.toThrow('its own name');
    await expect(sources.attach(new DataSource(options))).rejects.toThrow('Await its initialize()');
    await expect(sources.attach('north')).rejects.toThrow('takes a DataSource');
    await expect(sources.attach(nest.get(DataSource))).rejects.toThrow('audited already');
    expect([bare.isInitialized, sources.names()]).toEqual([true, ['default']]);
    await sources.attach(await opened(SQLITE, [Page]), { name: 'north' });
    expect(sources.names()).toEqual(['default', 'north']);
  });

  // Node.js 20 keeps each one that was ever used, and visits them all for every new promise.
  it('uses no further AsyncLocalStorage for another data source or application', async () => {
    @Injectable()
    @EntityListener()
    class Listener {
      afterInsert() {}
    }
    const run = vi.spyOn(AsyncLocalStorage.prototype, 'run');
    onTestFinished(() => run.mockRestore());

    async function countAfterServing() {
      const { nest, sources } = await bootWith({}, { providers: [Listener] });
      const tenant = await opened(SQLITE, [Page]);
      await sources.attach(tenant, { name: 'north' });
      await nest.get(AuditContext).withoutAuditing(() => tenant.manager.save(Page, { title: 'A' }));
      return new Set(run.mock.contexts).size;
    }

    const first = await countAfterServing();
    expect(first).toBeGreaterThan(0);
    expect(await countAfterServing()).toBe(first);
  });

  it('leaks no timer, connection or object over 500 data sources', async () => {
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc');
    const audit = {
      integrity: { ...integrity, sealIntervalMs: 60_000 },
      transports: [new InMemoryTransport()],
      retentionDays: 30,
    };
    const { sources } = await bootWith({}, { audit });
    const options = await optionsOn(SQLITE, [Page]);
    const [started, cleared] = ['setInterval', 'clearInterval'].map((name) =>
      vi.spyOn(globalThis, name),
    );
    onTestFinished(() => [started, cleared].forEach((spy) => spy.mockRestore()));

    async function serve(index) {
      const tenant = await new DataSource({ ...options, synchronize: index === 0 }).initialize();
      await sources.attach(tenant, { name: `tenant ${index}` });
      await tenant.manager.insert(Page, { title: `Page ${index}` });
      const connection = tenant.driver.databaseConnection;
      await tenant.destroy();
      expect(connection.open).toBe(false);
      return new WeakRef(tenant);
    }
    const tenants = [];
    for (let index = 0; index < 500; index++) tenants.push(await serve(index));

    const stopped = new Set(cleared.mock.calls.flat());
    const timers = started.mock.results.map(({ value }) => value);
    expect(timers.length).toBeGreaterThanOrEqual(1500);
    expect(timers.filter((timer) => !stopped.has(timer))).toEqual([]);
    expect(sources.names()).toEqual([]);

    [started, cleared].forEach((spy) => spy.mockRestore());
    stopped.clear();
    timers.length = 0;
    await nextTick();
    collect();
    // The engine's caches may hold on to the last few.
    expect(tenants.filter((tenant) => tenant.deref()).length).toBeLessThan(5);
  });
});
