import { Test } from '@nestjs/testing';
import { AuditReader, AuditTrailModule } from 'nestjs-audit-trail';
import { DataSource } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bootForTest } from '../support/application.js';
import { databases } from '../support/databases.js';
import { newSku, Product, shop } from '../support/shop.js';

describe.each(databases)('the life of a data source on $name', (database) => {
  const boot = (typeorm) => bootForTest(database, { entities: shop, typeorm });

  async function countAfterWrite({ manager, reader }) {
    await manager.insert(Product, { sku: newSku() });
    return reader.query().count();
  }

  it('keeps the log through synchronize(), and begins anew after synchronize(true)', async () => {
    const app = await boot();
    await countAfterWrite(app);
    await app.dataSource.synchronize();
    expect(await countAfterWrite(app)).toBe(2);
    await app.dataSource.synchronize(true);
    expect(await countAfterWrite(app)).toBe(1);
  });

  it('adds nothing to the migrations that TypeORM generates', async () => {
    const { dataSource } = await boot();
    const { upQueries } = await dataSource.driver.createSchemaBuilder().log();
    expect(upQueries.filter(({ query }) => query.includes('audit_'))).toEqual([]);
  });

  it('records once it is initialized by hand', async () => {
    const app = await boot({ manualInitialization: true });
    await expect(app.reader.query().count()).rejects.toThrow(/not initialized/);
    await app.dataSource.initialize();
    expect(await countAfterWrite(app)).toBe(1);
  });

  it('does not stay open unaudited when it is initialized without the tables', async () => {
    const app = await boot({ manualInitialization: true, synchronize: false });
    await expect(app.dataSource.initialize()).rejects.toThrow(/auditMigrations\(\)/);
    expect(app.dataSource.isInitialized).toBe(false);
  });

  it('records after it is destroyed and initialized again', async () => {
    const app = await boot();
    await countAfterWrite(app);
    await app.dataSource.destroy();
    await app.dataSource.initialize();
    expect(await countAfterWrite(app)).toBe(2);
  });

  it('goes on recording after a second initialize() is refused', async () => {
    const app = await boot();
    await expect(app.dataSource.initialize()).rejects.toThrow(/already/);
    expect(await countAfterWrite(app)).toBe(1);
  });

  it('is audited without TypeOrmModule, and left alone after shutdown', async () => {
    const { options, drop } = await database.create();
    const dataSource = new DataSource({ ...options, entities: shop, synchronize: true });
    await dataSource.initialize();
    onTestFinished(() => dataSource.destroy().then(drop));
    const imports = [AuditTrailModule.forRoot({ dataSource })];
    const nest = await (await Test.createTestingModule({ imports }).compile()).init();
    const { manager } = dataSource;
    expect(await countAfterWrite({ manager, reader: nest.get(AuditReader) })).toBe(1);

    await nest.close();
    await manager.insert(Product, { sku: newSku() });
    expect(await dataSource.query('SELECT id FROM audit_entry')).toHaveLength(1);
  });
});
