import { AuditTransport, type DeliveredEntry } from '../delivery/audit-transport.js';

/** Collects delivered entries in memory. Call `AuditDelivery.flush()` before reading them. */
export class InMemoryTransport extends AuditTransport {
  /** In the order of their arrival. */
  entries: DeliveredEntry[] = [];
  /** While this is set, `send()` throws it and keeps nothing. */
  error?: Error;

  constructor(readonly name = 'memory') {
    super();
  }

  send(entries: DeliveredEntry[]): Promise<void> {
    if (this.error) return Promise.reject(this.error);
    this.entries.push(...entries);
    return Promise.resolve();
  }

  clear(): void {
    this.entries = [];
  }
}
