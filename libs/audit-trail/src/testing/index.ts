export { FakeClock } from './fake-clock.js';
export { FixedActorResolver } from './fixed-actor-resolver.js';
export { RecordedEntries } from './recorded-entries.js';
export { InMemoryTransport } from './in-memory-transport.js';

// The main entry point's types that the signatures above mention.
export type { ActorResolver } from '../context/actor-resolver.js';
export type { Clock } from '../context/clock.js';
export type { AuditTransport, DeliveredEntry } from '../delivery/audit-transport.js';
export type {
  Actor,
  AuditAction,
  AuditEntry,
  AuditLevel,
  AuditSource,
  FieldChange,
  InexactFields,
} from '../entry/audit-entry.js';
export type { Json } from '../entry/json.js';
export type { EntityId } from '../history/entity-filter.js';
