// One way to audit, in a process of its own, so that its hooks cost the others nothing.
import * as typeorm from 'typeorm';
import { application } from './application.js';
import { entitiesOf } from './entities.js';
import { LogRow, subscriberFor } from './hand-written.js';
import { serve } from './workloads.js';

const { kind, database } = JSON.parse(process.argv[2]);
const entities = entitiesOf(typeorm);
const audit = kind === 'library' && { entities: [{ target: entities.Item }] };
const app = await application(database, [...Object.values(entities), LogRow], audit);
const dataSource = app.get(typeorm.DataSource);
if (kind === 'subscriber') dataSource.subscribers.push(subscriberFor(entities.Item));
await serve(dataSource, entities);
