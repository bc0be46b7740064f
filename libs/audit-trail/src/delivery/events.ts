import type { AuditEntry } from '../entry/audit-entry.js';

/** Published on the @nestjs/cqrs `EventBus` once an entry's transaction has committed. */
export class AuditEntryRecorded {
  constructor(readonly entry: AuditEntry) {}
}

/** Published on the @nestjs/cqrs `EventBus` when an entry is set aside for a transport. */
export class AuditDeliveryFailed {
  constructor(
    readonly transportName: string,
    readonly entryId: string,
    readonly reason: string,
  ) {}
}
