// typeorm-auditing needs TypeORM 0.3, so this folder has its own, and is its own baseline.
import 'reflect-metadata';
import * as typeorm from 'typeorm';
import { AuditingEntity, AuditingSubscriber } from 'typeorm-auditing';
import { entitiesOf } from '../entities.js';
import { serve } from '../workloads.js';

const { kind, database } = JSON.parse(process.argv[2]);
const entities = entitiesOf(typeorm);
const options = { ...database, synchronize: true, entities: Object.values(entities) };
if (kind === 'auditing') {
  class ItemHistory extends entities.Item {}
  AuditingEntity(entities.Item)(ItemHistory);
  // Its key is a bigint, which SQLite cannot generate.
  for (const { propertyName, options } of typeorm.getMetadataArgsStorage().columns)
    if (propertyName === '_seq' && database.type === 'better-sqlite3') options.type = 'integer';
  Object.assign(options, {
    entities: [...options.entities, ItemHistory],
    subscribers: [AuditingSubscriber],
  });
}
await serve(await new typeorm.DataSource(options).initialize(), entities);
