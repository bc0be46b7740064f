// One way to audit, in a process of its own, so that its hooks cost the others nothing.
import * as typeorm from 'typeorm';
import { application } from './application.js';
import { entitiesOf } from './entities.js';
import { LogRow, subscriberFor } from './hand-written.js';
import { PLAIN_TRIGGERS } from './plain-triggers.js';
import { serve } from './workloads.js';

const { kind, capture, indexes, database } = JSON.parse(process.argv[2]);
const entities = entitiesOf(typeorm);
const audit = capture && { entities: [{ target: entities.Item }], capture };
const app = await application(database, [...Object.values(entities), LogRow], audit);
const dataSource = app.get(typeorm.DataSource);
if (kind === 'subscriber') dataSource.subscribers.push(subscriberFor(entities.Item));
if (kind === 'plain triggers') await dataSource.query(PLAIN_TRIGGERS);

if (indexes) {
  const { auditMigrations } = await import('nestjs-audit-trail');
  for (const Migration of auditMigrations({ indexes }).slice(-indexes.length))
    await dataSource.transaction(({ queryRunner }) => new Migration().up(queryRunner));
  // Entries without a tenant or a request are not indexed by them.
  await dataSource.query(`ALTER TABLE audit_entry ALTER tenant_id SET DEFAULT 'north',
    ALTER request_id SET DEFAULT gen_random_uuid()`);
}

let drain;
if (capture === 'triggers') {
  const delivery = app.get((await import('nestjs-audit-trail')).AuditDelivery);
  drain = () => delivery.flush();
}
await serve(dataSource, entities, drain);
