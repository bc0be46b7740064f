import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { auditMigrations, AuditTrailModule } from 'nestjs-audit-trail';
import { FakeClock, InMemoryTransport, RecordedEntries } from 'nestjs-audit-trail/testing';
import { database } from './database.js';

export const transport = new InMemoryTransport();

/** Keeps a second log, which migrations make, and which is signed and delivered. */
@Module({
  imports: [
    TypeOrmModule.forRoot({
      ...database,
      synchronize: false,
      migrations: [...auditMigrations({ tablePrefix: 'signed_' })],
      migrationsRun: true,
    }),
    AuditTrailModule.forRoot({
      tablePrefix: 'signed_',
      clock: new FakeClock('2027-01-01T00:00:00Z'),
      integrity: { keys: { a: 'a secret of at least thirty-two bytes' }, activeKey: 'a' },
      transports: [transport],
    }),
  ],
  providers: [RecordedEntries],
})
export class SignedModule {}
