import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';

const integrity = { keys: { k1: 'a secret of at least thirty-two bytes' }, activeKey: 'k1' };

/** A Nest application. With `audit` it has the audit trail, in atomic mode and with signing on. */
export async function application(database, entities, audit) {
  const imports = [TypeOrmModule.forRoot({ synchronize: true, ...database, entities })];
  if (audit) {
    const { AuditTrailModule } = await import('nestjs-audit-trail');
    const signing = { ...integrity, sealIntervalMs: 0 };
    imports.push(AuditTrailModule.forRoot({ integrity: signing, ...audit }));
  }
  return NestFactory.createApplicationContext(
    { module: class Benchmark {}, imports },
    { logger: ['error', 'warn'] },
  );
}
