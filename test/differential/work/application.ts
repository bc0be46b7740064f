import { ClsPluginTransactional, Transactional, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { Auditable, AuditReader, AuditTrailModule } from 'nestjs-audit-trail';
import { ClsModule } from 'nestjs-cls';
import { Column, DataSource, Entity, PrimaryColumn } from 'typeorm';
import { onTestFinished } from 'vitest';
import { clientTimeout } from '../../support/timeouts.js';

@Entity()
@Auditable()
class Note {
  @PrimaryColumn('bigint') id;
  @Column('int') n;
}

@Entity()
class Visit {
  @PrimaryColumn('bigint') id;
  @Column('int') n;
}

/** An application with the library or without, on a pool of two, and a look at it from outside. */
export async function bootWork(database, { isAudited }) {
  const { options, drop } = await database.create();
  const connectionName = isAudited ? 'audited' : 'plain';
  const adapter = new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource });
  class Service {
    @Transactional(connectionName)
    async handle(work) {
      await work(() => TransactionHost.getInstance(connectionName).tx);
    }
  }
  const nest = await Test.createTestingModule({
    imports: [
      TypeOrmModule.forRoot({
        ...options,
        entities: [Note, Visit],
        synchronize: true,
        poolSize: 2,
      }),
      ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ adapter, connectionName })] }),
      ...(isAudited ? [AuditTrailModule.forRoot({ capture: database.capture })] : []),
    ],
    providers: [Service],
  }).compile();
  await nest.init();
  const dataSource = nest.get(DataSource);
  const outside = await new DataSource(options).initialize();
  onTestFinished(() =>
    outside
      .destroy()
      .then(() => nest.close())
      .then(drop),
  );

  const scopes = {
    transaction: (work) => dataSource.transaction((manager) => work(() => manager)),
    '@Transactional()': (work) => nest.get(Service).handle(work),
    pool: (work) => work(() => dataSource.manager),
    async runner(work) {
      const runner = dataSource.createQueryRunner();
      await runner.connect();
      await work(() => runner.manager).finally(() => runner.release());
    },
  };
  const setTimeoutMs = clientTimeout(dataSource);
  return { dataSource, outside, scopes, setTimeoutMs, reader: isAudited && nest.get(AuditReader) };
}
