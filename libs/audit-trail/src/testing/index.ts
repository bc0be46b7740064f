export { FakeClock } from './fake-clock.js';
export { FixedActorResolver } from './fixed-actor-resolver.js';
export { RecordedEntries } from './recorded-entries.js';
export { InMemoryTransport } from './in-memory-transport.js';
