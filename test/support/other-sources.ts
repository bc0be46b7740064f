import { createHmac } from 'node:crypto';
import { AuditReceiver } from 'nestjs-audit-trail';
import { v7 } from 'uuid';

const secret = 'the secret of the receiver, of 32 bytes or more';

/** The audit options that `addEntry()` needs. */
export const RECEIVING = { receiver: { secret } };

export const RECONCILED = { source: 'reconciliation' };

export const external = (applicationName = 'psql', databaseRole = 'app_admin') => ({
  source: 'external',
  context: { databaseRole, applicationName },
});

/** Stores an update of Product 1 with these fields. The receiver takes any source, on any database. */
export async function addEntry(app, fields) {
  const entry = {
    id: v7(),
    occurredAt: app.clock.now(),
    transactionId: v7(),
    action: 'update',
    entityType: 'Product',
    entityId: '1',
    changes: { stock: { old: 0, new: 1 } },
    actor: null,
    impersonator: null,
    tenantId: null,
    requestId: null,
    ipAddress: null,
    userAgent: null,
    level: 'info',
    group: null,
    title: 'Updated Product 1',
    description: '',
    context: {},
    ...fields,
  };
  const body = JSON.stringify({ entries: [entry] });
  const signature = createHmac('sha256', secret).update(body).digest('hex');
  await app.nest.get(AuditReceiver).accept(body, signature);
  return entry;
}
