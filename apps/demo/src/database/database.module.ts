import { ClsPluginTransactional } from '@nestjs-cls/transactional';
import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { auditMigrations } from 'nestjs-audit-trail';
import { ClsModule } from 'nestjs-cls';
import { Settings } from '../startup/settings.js';
import { CreateRentals1790000000000 } from './migrations/1790000000000-create-rentals.js';
import { openDatabase } from './open-database.js';
import { SqliteQueueModule } from './sqlite-queue.js';
import { TransactionAdapter } from './transaction-adapter.js';

const MIGRATED = {
  migrations: [...auditMigrations(), CreateRentals1790000000000],
  migrationsRun: true,
};
/** Creates the audit tables too. Good for trying things out, but it can drop data. */
const SYNCHRONIZED = { synchronize: true };

@Module({
  imports: [
    TypeOrmModule.forRootAsync({
      inject: [Settings],
      useFactory: ({ database }: Settings) => ({
        ...database,
        ...(database.type === 'postgres' ? MIGRATED : SYNCHRONIZED),
        autoLoadEntities: true,
        toRetry: () => false,
      }),
      dataSourceFactory: (options) => openDatabase(options!),
    }),
    ClsModule.forRoot({
      global: true,
      middleware: { mount: true },
      plugins: [
        new ClsPluginTransactional({
          imports: [SqliteQueueModule],
          adapter: new TransactionAdapter(),
        }),
      ],
    }),
  ],
})
export class DatabaseModule {}
