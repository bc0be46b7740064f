// What happens to a stored log: something of every kind that the tables can hold.
import { createHmac } from 'node:crypto';
import {
  AuditContext,
  AuditDelivery,
  AuditIntegrity,
  AuditLogger,
  AuditReader,
  AuditReceiver,
  AuditRetention,
  Sequences,
} from 'nestjs-audit-trail';
import { DataSource } from 'typeorm';
import { v7 as uuid } from 'uuid';
import { auditOptions, Feature, Guest, Night, Room } from './model.js';

const ada = { id: '7', type: 'user', name: 'Ада Лавлейс' };
const support = { id: '1', type: 'staff', name: 'support' };

/** Stores variants of the log's `access` entry, as another application would send them. */
async function receiveReads(app, variants) {
  const read = await app.get(AuditReader).query().action('access').getFirst();
  const entries = variants.map((fields) => ({ ...read, id: uuid(), title: 'Received', ...fields }));
  const body = JSON.stringify({ entries });
  const signature = createHmac('sha256', auditOptions.receiver.secret).update(body).digest('hex');
  await app.get(AuditReceiver).accept(body, signature);
}

export async function underTheOldKey({ app, clock, inRequest }) {
  const { manager } = app.get(DataSource);
  const seal = () => app.get(AuditIntegrity).seal();

  // The purge will take all of the first seal's entries, and one of the second's.
  clock.set('2026-01-01T08:00:00.001Z');
  await manager.insert(Guest, { id: 1, name: 'Purged', password: 'first secret' });
  await seal();
  await manager.delete(Guest, 1);

  clock.set('2026-03-01T09:30:15.123Z');
  await manager.insert(Feature, [{ id: 1 }, { id: 2 }, { id: 3 }]);
  await inRequest(ada, () =>
    manager.save(Room, {
      id: 1,
      name: '北京 🎉 "suite"',
      price: '110.25',
      layout: { beds: [2, 1], floor: 'قبو', area: 20.5, apiToken: 'second secret' },
      features: [{ id: 1 }, { id: 2 }],
    }),
  );
  await inRequest({ id: '42', name: 'Erased Person' }, () =>
    manager.insert(Guest, { id: 42, name: 'Erased Person', password: 'third secret' }),
  );
  await manager.insert(Guest, { id: 2, name: 'Zoë', password: 'fourth secret' });
  await seal();
}

export async function underTheNewKey({ app, clock }) {
  const { manager } = app.get(DataSource);
  const [context, logger, retention] = [AuditContext, AuditLogger, AuditRetention].map((token) =>
    app.get(token),
  );
  const book = async (day) =>
    manager.insert(Night, { room: 1, day, ticket: await app.get(Sequences).next('ticket') });

  clock.set('2026-04-01T23:59:59.999Z');
  const scope = { actor: ada, impersonator: support, tenantId: 'acme', context: { case: 'ß\0' } };
  await context.run(scope, () =>
    manager.transaction(async (inner) => {
      await inner.update(Room, 1, { price: '95.75', notes: 'Ελληνικά\n'.repeat(50) });
      await inner.update(Guest, 2, { password: 'fifth secret' });
    }),
  );

  clock.set('2026-05-01T00:00:00.000Z');
  await manager.save(Room, { id: 1, features: [{ id: 2 }, { id: 3 }] });
  await manager.softDelete(Room, 1);
  await manager.restore(Room, 1);
  await book('2026-06-01');
  await manager.delete(Night, { room: 1 });
  await logger.access({ type: Guest, id: 2 });
  await logger.log({ title: 'Refused by the warehouse', level: 'critical', group: 'billing' });
  await context.run({ actor: { id: '43', name: 'Erased Actor' } }, () => book('2026-06-02'));
  await receiveReads(app, [
    { entityId: '42', entityLabel: 'Erased Person' },
    { entityId: '9', entityLabel: 'Zoë 🎉', entityTable: 'north.guest', source: 'external' },
  ]);
  await app.get(AuditIntegrity).seal();
  await app.get(AuditDelivery).flush();

  clock.set('2026-06-01T12:00:00.000Z');
  await retention.erase({ entity: Guest, id: 42 });
  await retention.erase({ actorId: '43' });
  await retention.purge({ before: new Date('2026-02-01') });
  await app.get(AuditIntegrity).seal();
  await logger.log({ title: 'Neither sealed nor delivered' });
}
