import { getDataSourceToken, TypeOrmModule } from '@nestjs/typeorm';
import { Auditable, AuditDataSources } from 'nestjs-audit-trail';
import { Column, DataSource, Entity, PrimaryColumn } from 'typeorm';
import { onTestFinished } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { bootForTest } from '../support/application.js';
import { servers, SQLITE } from '../support/databases.js';
import { Tag } from '../support/shop.js';
import { serving } from './server.js';

@Entity()
@Auditable()
export class Invoice {
  @PrimaryColumn('int') id;
  @Column('varchar') payer;
}

/** Only the tenants' data sources have this entity. */
@Entity()
@Auditable()
export class Patient {
  @PrimaryColumn('int') id;
  @Column('varchar') name;
}

/** The options of a new database. It is on another engine than SQLite, if a server is set up. */
export async function secondDatabase(database = servers[0] ?? SQLITE) {
  const { options, drop } = await database.create();
  onTestFinished(drop);
  return options;
}

/** Serves `default` with a tag and `billing` with an invoice. `attach` adds a tenant's data source. */
export async function serveSeveral(platform, http?) {
  const options = { ...(await secondDatabase()), entities: [Invoice], synchronize: true };
  const app = await bootForTest(
    SQLITE,
    serving(platform, {
      http,
      audit: { dataSources: ['default', 'billing'], integrity: signing },
      imports: [TypeOrmModule.forRoot({ ...options, name: 'billing' })],
    }),
  );
  const sources = app.nest.get(AuditDataSources);
  const billing = app.nest.get(getDataSourceToken('billing'));
  await app.manager.insert(Tag, { name: 'sale' });
  await billing.manager.insert(Invoice, { id: 1, payer: 'Ada' });

  async function attach(name) {
    const own = { ...(await secondDatabase(SQLITE)), entities: [Patient], synchronize: true };
    const dataSource = await new DataSource(own).initialize();
    onTestFinished(() => (dataSource.isInitialized ? dataSource.destroy() : undefined));
    await sources.attach(dataSource, { name });
    await app.context.run({ tenantId: name }, () =>
      dataSource.manager.insert(Patient, { id: 1, name: `Patient of ${name}` }),
    );
    return dataSource;
  }
  return { ...app, sources, billing, attach };
}
