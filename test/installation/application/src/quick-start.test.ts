import assert from 'node:assert/strict';
import { NestFactory } from '@nestjs/core';
import { AuditDelivery, AuditIntegrity, AuditReader, AuditReverter } from 'nestjs-audit-trail';
import { RecordedEntries } from 'nestjs-audit-trail/testing';
import { DataSource } from 'typeorm';
import { Product } from './product.js';
import { readAsTheReadmeDoes } from './reading.js';
import { test } from './runner.js';
import { ShopModule } from './shop.module.js';
import { SignedModule, transport } from './signed.module.js';

const quiet = { logger: false, abortOnError: false } as const;

test("a request's write reads back as the README says", async () => {
  const app = await NestFactory.create(ShopModule, quiet);
  try {
    await app.listen(0, '127.0.0.1');
    await app.get(DataSource).manager.save(Product, { id: 12, price: '10' });

    const { status } = await fetch(`${await app.getUrl()}/products/12`, {
      method: 'PATCH',
      body: new URLSearchParams({ price: '12.5' }),
    });

    assert.equal(status, 200);
    await readAsTheReadmeDoes(app.get(AuditReader));
  } finally {
    await app.close();
  }
});

test('a signed log reverts, delivers and verifies, with the aids of /testing', async () => {
  const app = await NestFactory.createApplicationContext(SignedModule, quiet);
  try {
    const { manager } = app.get(DataSource);
    await manager.save(Product, { id: 13, price: '1' });
    await manager.save(Product, { id: 13, price: '2' });
    const [, update] = app.get(RecordedEntries).forEntity(Product, 13);

    await app.get(AuditReverter).revert(update.id);
    await app.get(AuditDelivery).flush();
    const { ok, checked } = await app.get(AuditIntegrity).verify();

    assert.equal((await manager.findOneByOrFail(Product, { id: 13 })).price, '1.00');
    assert.equal(update.occurredAt.toISOString(), '2027-01-01T00:00:00.000Z');
    assert.deepEqual([ok, checked, transport.entries.length], [true, 3, 3]);
  } finally {
    await app.close();
  }
});
