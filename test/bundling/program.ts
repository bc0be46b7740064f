// An application that uses each part of the library that meets another package, and prints the results.
import { createRequire } from 'node:module';
import { ClsPluginTransactional, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Module } from '@nestjs/common';
import { DiscoveryService, NestFactory } from '@nestjs/core';
import { CqrsModule, EventBus, EventsHandler } from '@nestjs/cqrs';
import { ExpressAdapter } from '@nestjs/platform-express';
import { TypeOrmModule } from '@nestjs/typeorm';
import {
  Auditable,
  AuditEntryRecorded,
  auditMigrations,
  AuditTrailModule,
  Slug,
} from 'nestjs-audit-trail';
import { AuditHttpModule } from 'nestjs-audit-trail/http';
import { ClsModule } from 'nestjs-cls';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('parcel')
@Auditable({ name: 'Parcel' })
class Parcel {
  @PrimaryGeneratedColumn() id;
  @Column('varchar') label;
  @Column('varchar') @Slug({ from: ['label'] }) slug;
}

const events = [];

@EventsHandler(AuditEntryRecorded)
class Listener {
  constructor(private readonly host: TransactionHost) {}

  handle({ entry }) {
    events.push({ title: entry.title, inTransaction: this.host.isTransactionActive() });
  }
}

const adapter = new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource });

@Module({
  imports: [
    TypeOrmModule.forRoot({
      type: 'better-sqlite3',
      // A native addon cannot be bundled.
      driver: createRequire(process.argv[2])('better-sqlite3'),
      database: ':memory:',
      entities: [Parcel],
      synchronize: true,
      migrations: auditMigrations(),
      migrationsRun: true,
      retryAttempts: 0,
    }),
    ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ adapter })] }),
    CqrsModule.forRoot(),
    AuditTrailModule.forRoot(),
    AuditHttpModule.register({
      guards: [{ canActivate: () => true }],
      revertGuards: [{ canActivate: () => true }],
    }),
  ],
  providers: [Listener],
})
class AppModule {}

const app = await NestFactory.create(AppModule, new ExpressAdapter(), { logger: ['error'] });
await app.listen(0, '127.0.0.1');
const base = `${await app.getUrl()}/audit/`;

const host = app.get(TransactionHost);
await host.withTransaction(() => host.tx.save(Parcel, { label: 'Crème 北京' }));
await app.get(DataSource).manager.update(Parcel, 1, { label: 'sent' });

const { entries } = await (await fetch(`${base}entries`)).json();
await fetch(`${base}entries/${entries[0].id}/revert`, {
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: '{}',
});
const page = await (await fetch(base)).text();
const script = await fetch(new URL(/<script[^>]* src="(.+?)"/.exec(page)[1], base));
await script.text();

const controllers = app.get(DiscoveryService).getControllers();
console.log(
  JSON.stringify({
    classNames: [AuditTrailModule, EventBus, TransactionHost].map(({ name }) => name),
    parcels: await app.get(DataSource).manager.find(Parcel),
    events,
    viewerScript: script.status,
    controllers: controllers.map(({ name }) => name).sort(),
  }),
);
await app.close();
