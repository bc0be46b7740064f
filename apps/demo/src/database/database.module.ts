import { Module } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { Settings } from '../startup/settings.js';
import { openDatabase } from './open-database.js';

@Module({
  imports: [
    TypeOrmModule.forRootAsync({
      inject: [Settings],
      useFactory: ({ database }: Settings) => ({
        ...database,
        autoLoadEntities: true,
        // Creates the audit tables too. In production, use migrations and `auditMigrations()`.
        synchronize: true,
        toRetry: () => false,
      }),
      dataSourceFactory: (options) => openDatabase(options!),
    }),
  ],
})
export class DatabaseModule {}
