import { HttpTransport, type AuditTransport } from 'nestjs-audit-trail';
import type { DeliverySettings } from '../startup/settings.js';

/** A transport for each address that is set. Its first start sends it the whole log. */
export async function transportsFor(settings: DeliverySettings): Promise<AuditTransport[]> {
  const { webhookUrl, redisUrl, queue, secret } = settings;
  const transports: AuditTransport[] = [];
  if (webhookUrl) transports.push(new HttpTransport({ url: webhookUrl, secret }));
  if (redisUrl) {
    // Loaded only now, so that a start without Redis does not wait for BullMQ.
    const { BullMqTransport } = await import('nestjs-audit-trail/bullmq');
    transports.push(new BullMqTransport({ queue, connection: { url: redisUrl }, secret }));
  }
  return transports;
}
