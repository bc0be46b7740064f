import { text } from 'node:stream/consumers';
import { Injectable } from '@nestjs/common';
import {
  AuditExporter,
  AuditLogger,
  AuditReader,
  AuditRetention,
  AuditReverter,
  AuditTrailModule,
  EntityListener,
  Sequences,
} from 'nestjs-audit-trail';
import { InMemoryTransport, RecordedEntries } from 'nestjs-audit-trail/testing';
import { describe, expect, it, vi } from 'vitest';
import { databases, SQLITE } from '../support/databases.js';
import { captureLog } from '../support/log.js';
import { Bill, bootWith, integrity, linesOf, opened, Page } from './sources.js';

const pairs = databases.map((first, at) => ({
  first,
  second: databases[(at + 1) % databases.length],
}));

describe.each(pairs)('data sources on $first.name and $second.name', ({ first, second }) => {
  async function site(setup) {
    const app = await bootWith({ default: [first, [Page]], billing: [second, [Bill]] }, setup);
    const page = await app.managerOf('default').save(Page, { title: 'Opening hours' });
    const bill = await app.managerOf('billing').save(Bill, { amount: 10 });
    const [main, billing] = app.sources.names().map((name) => app.sources.get(name));
    return { ...app, page, bill, main, billing };
  }

  it('each have their own log, seals, deliveries and lifecycle behaviours', async () => {
    const transport = new InMemoryTransport();
    const close = (transport.close = vi.fn());
    const audit = { integrity, transports: [transport], delivery: { intervalMs: 0 } };
    const { nest, page, bill, main, billing, managerOf } = await site({ audit });
    await managerOf('billing').update(Bill, bill.id, { amount: 20 });

    expect([page.slug, bill.number]).toEqual(['opening-hours', 1]);
    expect(await linesOf(main)).toEqual(['create Page 1']);
    expect(await linesOf(billing)).toEqual(['create Bill 1', 'update Bill 1']);
    expect(await billing.integrity.seal()).toEqual({ sealed: 2 });
    expect(await main.integrity.seal()).toEqual({ sealed: 1 });
    expect(await billing.delivery.flush()).toEqual({ delivered: 2, pending: 0 });
    expect(await main.delivery.status()).toMatchObject([{ pending: 1 }]);

    await managerOf('billing').query("UPDATE audit_entry SET entity_id = '9'");
    expect((await main.integrity.verify()).problems).toEqual([]);
    expect((await billing.integrity.verify()).problems).not.toEqual([]);
    await nest.close();
    expect(close).toHaveBeenCalledTimes(1);
    nest.close = () => Promise.resolve();
  });

  it('are chosen by the entity or the manager of a call, and else the first is meant', async () => {
    const { nest, main, billing, managerOf } = await site({ providers: [RecordedEntries] });
    const [reader, logger] = [nest.get(AuditReader), nest.get(AuditLogger)];
    const manager = managerOf('billing');
    const [created] = await reader.forEntity(Bill, 1).getMany();
    await manager.update(Bill, 1, { amount: 20 });

    expect(await reader.query().count()).toBe(1);
    expect(await reader.forEntity('Bill').count()).toBe(2);
    expect(await reader.get(created.id)).toBeNull();
    expect(await reader.get(created.id, { manager })).toEqual(created);
    expect(Object.keys(await reader.blame(Bill, 1))).toContain('amount');
    expect(nest.get(RecordedEntries).forEntity(Bill, 1)).toHaveLength(2);
    const both = [created, { entityType: 'Page', entityId: '1' }];
    expect(await reader.loadEntities(both)).toMatchObject([{ amount: 20 }, { id: 1 }]);

    await nest.get(AuditReverter).restoreTo(Bill, 1, { entryId: created.id });
    expect(await manager.findOneBy(Bill, { id: 1 })).toMatchObject({ amount: 10 });
    await logger.access([Bill, Page].map((type) => ({ type, id: 1 })));
    await logger.log({ title: 'Billing run' }, { manager });
    await logger.log({ title: 'Login' });
    const file = await nest.get(AuditExporter).export(reader.forEntity(Bill), { format: 'csv' });
    expect((await text(file)).match(/,Bill,1,/g)).toHaveLength(4);
    await nest.get(AuditRetention).erase({ entity: Bill, id: 1 });

    expect(await linesOf(main)).toEqual(['create Page 1', 'access Page 1', 'Login']);
    expect((await linesOf(billing)).slice(2)).toEqual([
      'update Bill 1',
      'access Bill 1',
      'Billing run',
      'Export of entries as CSV',
      'log Bill 1',
    ]);
    const next = (options) => nest.get(Sequences).next('tickets', options);
    expect([await next(), await next({ manager }), await next()]).toEqual([1, 1, 2]);
  });

  it('commit and roll back apart, in deferred mode too', async () => {
    const { main, billing, managerOf } = await site({ audit: { mode: 'deferred' } });
    const failing = managerOf('default').transaction(async (manager) => {
      await manager.save(Page, { title: 'Undone' });
      await managerOf('billing').save(Bill, { amount: 30 });
      throw new Error('invalid');
    });
    await expect(failing).rejects.toThrow('invalid');
    await Promise.all([main.delivery.flush(), billing.delivery.flush()]);
    expect(await linesOf(main)).toEqual(['create Page 1']);
    expect(await linesOf(billing)).toEqual(['create Bill 1', 'create Bill 2']);
  });
});

describe('the option dataSources', () => {
  const two = { default: [SQLITE, [Page]], billing: [SQLITE, [Bill]] };

  it('applies options and listeners to the data source that has their entity', async () => {
    const heard = [];
    @Injectable()
    @EntityListener({ entity: Bill })
    class BillListener {
      afterInsert = ({ entity }) => void heard.push(entity.amount);
    }
    const lines = captureLog();
    const audit = { entities: [{ target: Bill, ignoredProperties: ['amount'] }] };
    const { sources, managerOf } = await bootWith(two, { audit, providers: [BillListener] });
    await managerOf('default').save(Page, { title: 'Prices' });
    await managerOf('billing').save(Bill, { amount: 10 });

    const [entry] = await sources.get('billing').reader.query().getMany();
    expect(Object.keys(entry.changes)).not.toContain('amount');
    expect(heard).toEqual([10]);
    expect(lines).toEqual([]);
  });

  it('warns of an entity in the options that no data source has yet', async () => {
    const lines = captureLog();
    await bootWith({ default: [SQLITE, [Page]] }, { audit: { ignoredEntities: [Bill] } });
    expect(lines).toEqual([expect.stringMatching(/"ignoredEntities" lists .*Bill.* later/)]);
  });

  it.each([
    ['beside useFactory', { dataSources: ['billing', 'default'], useFactory: () => ({}) }],
    ['from useFactory', { useFactory: () => ({ dataSources: ['billing', 'default'] }) }],
  ])('may be given to forRootAsync() %s', async (_, options) => {
    const module = AuditTrailModule.forRootAsync(options);
    const { nest, sources, managerOf } = await bootWith(two, { module });
    await managerOf('billing').save(Bill, { amount: 10 });
    expect(sources.names()).toEqual(['billing', 'default']);
    expect(await linesOf({ reader: nest.get(AuditReader) })).toEqual(['create Bill 1']);
  });

  it('takes DataSource objects, and follows one that is initialized anew', async () => {
    const [pages, bills] = [await opened(SQLITE, [Page]), await opened(SQLITE, [Bill])];
    const { sources } = await bootWith({}, { audit: { dataSources: [pages, bills] } });
    const billing = sources.get(bills);
    await bills.destroy();
    await bills.initialize();
    await bills.manager.save(Bill, { amount: 10 });
    expect(sources.names()).toEqual(['default', 'unnamed-1']);
    expect(await linesOf(billing)).toEqual(['create Bill 1']);
  });

  it('does not turn to another data source while the first is not connected', async () => {
    const [main, archive] = [await opened(SQLITE, [Page]), await opened(SQLITE, [Page])];
    await main.destroy();
    const { nest } = await bootWith({}, { audit: { dataSources: [main, archive] } });
    await expect(nest.get(AuditRetention).erase({ entity: Page, id: 1 })).rejects.toThrow(
      'not connected',
    );
  });

  it('refuses what cannot be meant, by name', async () => {
    const { nest, sources, managerOf } = await bootWith({ ...two, archive: [SQLITE, [Bill]] });
    expect(() => nest.get(AuditReader).forEntity(Bill)).toThrow(
      /Bill. is an entity of several data sources: .billing., .archive./,
    );
    expect(() => sources.get('biling')).toThrow(/No data source .biling. .* .default., .billing./);
    await expect(
      sources.get('billing').logger.log({ title: 'Run' }, { manager: managerOf('archive') }),
    ).rejects.toThrow("data source 'archive', but this service is for 'billing'");
    expect(() => AuditTrailModule.forRoot({ dataSource: 'a', dataSources: ['b'] })).toThrow(
      '"dataSource" or "dataSources", not both',
    );
    await expect(bootWith(two, { audit: { dataSources: ['default', 'default'] } })).rejects.toThrow(
      'audited already',
    );
  });
});
