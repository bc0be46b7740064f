export { FakeClock } from './fake-clock.js';
export { FixedActorResolver } from './fixed-actor-resolver.js';
export { RecordedEntries } from './recorded-entries.js';
export { InMemoryTransport } from './in-memory-transport.js';

// The main entry point's types that the signatures above mention.
export type {
  Actor,
  ActorResolver,
  AuditAction,
  AuditEntry,
  AuditLevel,
  AuditSource,
  AuditTransport,
  Clock,
  DeliveredEntry,
  EntityId,
  FieldChange,
  InexactFields,
  Json,
} from '../index.js';
