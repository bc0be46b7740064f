import { Auditable, AuditRetention, AuditReverter } from 'nestjs-audit-trail';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
} from 'typeorm';
import { onTestFinished } from 'vitest';
import { signing } from '../integrity/signed-log.js';
import { bootForTest } from '../support/application.js';

@Entity()
@Auditable()
export class Plan {
  @PrimaryColumn('int') id;
  @Column('int', { default: 1 }) seats;
}

@Entity()
@Auditable()
export class Invoice {
  @PrimaryColumn('int') id;
  @Column('int') total;
  @OneToMany(() => Line, (line) => line.invoice) lines;
  @ManyToMany(() => Plan) @JoinTable({ name: 'billed' }) plans;
}

@Entity()
@Auditable()
export class Line {
  @PrimaryColumn('int') id;
  @ManyToOne(() => Invoice, (invoice) => invoice.lines, { onDelete: 'CASCADE' }) invoice;
}

export const entities = [Plan, Invoice, Line];

/** Two tenants, each with an invoice 1. On PostgreSQL, the plans are shared. */
export async function bootTenants(database) {
  const app = await bootForTest(database, { entities, audit: { integrity: signing } });
  const { dataSource, context } = app;
  const isPostgres = database.name === 'PostgreSQL';
  const home = isPostgres ? 'public' : dataSource.driver.database;
  const schemas = isPostgres
    ? { north: 'north', south: 'South.example', home }
    : { north: `${home}_north`, south: `${home}_süd`, home };
  const quoted = (tenant) => dataSource.driver.escape(schemas[tenant]);

  async function inSchema(tenant, work) {
    const use = (name) => (isPostgres ? `SET search_path TO ${name}, public` : `USE ${name}`);
    const runner = dataSource.createQueryRunner();
    try {
      await runner.query(use(quoted(tenant)));
      return await work(runner.manager);
    } finally {
      await runner.query(use(quoted('home')));
      await runner.release();
    }
  }
  const as = (tenantId, work) => context.run({ tenantId }, work);
  const write = (tenant, work) => as(tenant, () => inSchema(tenant, work));

  for (const tenant of ['north', 'south']) {
    await dataSource.query(`CREATE SCHEMA ${quoted(tenant)}`);
    if (!isPostgres) onTestFinished(() => database.run(`DROP SCHEMA IF EXISTS ${quoted(tenant)}`));
    await inSchema(tenant, async (manager) => {
      const [invoiceId, planId] = ['invoiceId', 'planId'].map((n) => dataSource.driver.escape(n));
      if (!isPostgres) await manager.query('CREATE TABLE plan (id int PRIMARY KEY, seats int)');
      await manager.query('CREATE TABLE invoice (id int PRIMARY KEY, total int)');
      await manager.query(`CREATE TABLE billed (${invoiceId} int, ${planId} int)`);
      await manager.query(`CREATE TABLE line (id int PRIMARY KEY, ${invoiceId} int,
        FOREIGN KEY (${invoiceId}) REFERENCES invoice (id) ON DELETE CASCADE)`);
    });
  }
  await write('north', (manager) => manager.insert(Invoice, { id: 1, total: 10 }));
  await write('south', (manager) => manager.insert(Invoice, { id: 1, total: 900 }));
  const [northCreate, southCreate] = await app.newEntries();
  return {
    ...app,
    as,
    inSchema,
    write,
    northCreate,
    southCreate,
    north: schemas.north,
    reverter: app.nest.get(AuditReverter),
    retention: app.nest.get(AuditRetention),
    totalIn: (tenant) =>
      inSchema(tenant, async (m) => (await m.findOneBy(Invoice, { id: 1 })).total),
    titleOf: async ({ id }) => (await app.reader.get(id, { allTenants: true })).title,
  };
}
