import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { setImmediate as turn } from 'node:timers/promises';
import { AuditExporter, AuditIntegrity, AuditQueryError, AuditRetention } from 'nestjs-audit-trail';
import { describe, expect, it, vi } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases, SQLITE } from '../support/databases.js';
import { Product, shop, Tag } from '../support/shop.js';

async function start(database, audit = {}) {
  const app = await bootForTest(database, { entities: shop, audit });
  const exporter = app.nest.get(AuditExporter);
  return {
    ...app,
    exporter,
    all: app.reader.query(),
    addTags: (count) =>
      app.manager.insert(
        Tag,
        Array.from({ length: count }, (_, at) => ({ name: `tag ${at}` })),
      ),
    exported: async (query, options = {}) =>
      JSON.parse(await text(await exporter.export(query, { format: 'json', ...options }))),
  };
}

const asJson = (value) => JSON.parse(JSON.stringify(value));

describe.each(databases)('an export from $name', (database) => {
  it('holds each entry of several batches with one timestamp exactly once, as JSON and NDJSON', async () => {
    const { all, addTags, exporter, exported } = await start(database);
    await addTags(1200);
    const query = all.entity(Tag);
    const expected = asJson(await query.getMany());

    const lines = (await text(await exporter.export(query, { format: 'ndjson' }))).split('\n');

    expect(expected).toHaveLength(1200);
    expect(await exported(query)).toEqual(expected);
    expect(lines.pop()).toBe('');
    expect(lines.map((line) => JSON.parse(line))).toEqual(expected);
  });

  it('is recorded before anything is read, with who asked and the masked context', async () => {
    const { all, context, exporter } = await start(database);
    const actor = { id: '7', name: 'Ada' };

    await context.run({ actor, context: { job: 'monthly' } }, () =>
      exporter.export(all, { format: 'csv', context: { reason: 'Audit', apiKey: 'hunter2' } }),
    );

    expect(await all.getMany()).toMatchObject([
      {
        action: 'log',
        group: 'audit-trail',
        title: 'Export of entries as CSV',
        actor,
        context: { job: 'monthly', reason: 'Audit', apiKey: '****', format: 'csv' },
      },
    ]);
  });

  it('never holds its own record, in either order, and still fills its limit', async () => {
    const { all, addTags, exported } = await start(database);
    await addTags(600);

    const oldestFirst = await exported(all.oldestFirst());
    const newest = await exported(all.limit(2));

    expect(oldestFirst.map(({ action }) => action)).toEqual(Array(600).fill('create'));
    expect(newest.map(({ action }) => action)).toEqual(['log', 'create']);
  });
});

describe('an export', () => {
  it('keeps to the tenant of the call, wherever its stream is read', async () => {
    const { all, context, exporter, addTags } = await start(SQLITE);
    await context.run({ tenantId: 'a' }, () => addTags(600));
    await context.run({ tenantId: 'b' }, () => addTags(1));

    const stream = await context.run({ tenantId: 'a' }, () =>
      exporter.export(all, { format: 'json' }),
    );
    const entries = JSON.parse(await context.run({ tenantId: 'b' }, () => text(stream)));

    expect(entries.map(({ tenantId }) => tenantId)).toEqual(Array(600).fill('a'));
  });

  it('is recorded whatever the voters, the options and the scope say', async () => {
    const { all, context, exported } = await start(SQLITE, {
      voters: [{ vote: () => false }],
      actions: ['create'],
    });

    expect(await context.withoutAuditing(() => exported(all))).toEqual([]);
    expect(await all.count()).toBe(1);
  });

  it('is not given out when it cannot be recorded', async () => {
    const { all, dataSource, exporter } = await start(SQLITE);
    await dataSource.query(
      "CREATE TRIGGER closed BEFORE INSERT ON audit_entry BEGIN SELECT RAISE(ABORT, 'closed'); END",
    );

    await expect(exporter.export(all, { format: 'csv' })).rejects.toThrow('closed');
  });

  it('leaves a record whose personal values can be erased, and that verifies afterwards', async () => {
    const integrity = { keys: { a: 'k'.repeat(32) }, activeKey: 'a', sealIntervalMs: 0 };
    const { nest, all, context, exported } = await start(SQLITE, { integrity });
    await context.run({ actor: { id: '7' } }, () =>
      exported(all, { context: { reason: 'For ada@example.com' } }),
    );

    expect(await nest.get(AuditRetention).erase({ actorId: 7 })).toEqual({ erased: 1 });
    expect(JSON.stringify(await all.getMany())).not.toContain('ada@');
    expect(await nest.get(AuditIntegrity).verify()).toMatchObject({ ok: true, checked: 2 });
  });

  it('reads no further than its consumer, and nothing once it is destroyed', async () => {
    const { all, addTags, dataSource, exporter } = await start(SQLITE);
    await addTags(2000);
    const logQuery = vi.spyOn(dataSource.logger, 'logQuery');
    const batches = () => logQuery.mock.calls.filter(([sql]) => /LIMIT 500/.test(sql)).length;

    const stream = await exporter.export(all, { format: 'ndjson' });
    await once(stream, 'readable');
    // SQLite answers within one turn, so a stream that ran ahead would have finished.
    for (let turns = 0; turns < 20; turns++) await turn();
    expect(batches()).toBe(1);

    stream.destroy();
    await once(stream, 'close');
    expect(batches()).toBe(1);
  });

  it('fails its stream when the log cannot be read any further', async () => {
    const { all, addTags, dataSource, exporter } = await start(SQLITE);
    await addTags(600);
    const stream = await exporter.export(all, { format: 'json' });
    await dataSource.query('DROP TABLE audit_entry');

    await expect(text(stream)).rejects.toThrow('audit_entry');
  });

  it('escapes in JSON what a terminal would obey, and parses to the same text', async () => {
    const { all, manager, exporter } = await start(SQLITE);
    const sku = 'a\u001b[2J\u009b\u202e\u2028b';
    await manager.insert(Product, { sku });

    const file = await text(await exporter.export(all, { format: 'ndjson' }));

    expect(file).toMatch(/^[ -~]+\n$/);
    expect(JSON.parse(file).changes.sku.new).toBe(sku);
  });

  it('refuses an unknown format, option or query by name, and records nothing', async () => {
    const { all, exporter } = await start(SQLITE);

    const error = await exporter.export(all, { format: 'xml' }).catch((thrown) => thrown);

    expect(error).toBeInstanceOf(AuditQueryError);
    expect(error.message).toBe(`"format" must be one of csv, json, ndjson, but is 'xml'.`);
    await expect(exporter.export(all, { format: 'csv', limit: 1 })).rejects.toThrow('"limit"');
    await expect(exporter.export([], { format: 'csv' })).rejects.toThrow('takes a query');
    expect(await all.count()).toBe(0);
  });
});

describe('AuditReader.entityTypes()', () => {
  it('gives the stored names of the audited entities alone, in order', async () => {
    const { reader } = await start(SQLITE);

    expect(reader.entityTypes()).toEqual(['Category', 'Product', 'Tag']);
  });
});
