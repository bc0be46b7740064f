export { FakeClock } from './fake-clock.js';
export { FixedActorResolver } from './fixed-actor-resolver.js';
export { RecordedEntries } from './recorded-entries.js';
