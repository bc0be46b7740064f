export { AuditTrailModule } from './audit-trail.module.js';
export type { AuditTrailOptions } from './options/options.js';
export { auditMigrations } from './store/migrations.js';

export type {
  Actor,
  AuditAction,
  AuditEntry,
  AuditLevel,
  FieldChange,
} from './entry/audit-entry.js';
export type { Json } from './entry/json.js';

export { ActorResolver } from './context/actor-resolver.js';
export { AuditContext } from './context/audit-context.js';
export { Clock } from './context/clock.js';

export { AuditAccess } from './recording/audit-access.decorator.js';
export { AuditLogger } from './recording/audit-logger.js';
export {
  Auditable,
  AuditCondition,
  AuditIgnore,
  Sensitive,
  type AuditableOptions,
} from './recording/auditable.decorator.js';
export {
  AuditContributor,
  AuditVoter,
  type AuditChange,
  type AuditContribution,
} from './recording/extensions.js';

export { AuditQueryError } from './history/audit-query.error.js';
export type { AuditPage, AuditQuery } from './history/audit-query.js';
export { AuditReader } from './history/audit-reader.js';
export type { PastState } from './history/past/state.js';
export { AuditReverter } from './history/revert/audit-reverter.js';
export { RevertConflictError } from './history/revert/errors.js';
export type { RevertResult } from './history/revert/result.js';

export {
  Blameable,
  PolymorphicRelation,
  Rollup,
  Sequence,
  Slug,
  Timestampable,
  Touches,
} from './lifecycle/decorators.js';
export {
  EntityListener,
  type EntityChangeEvent,
  type EntityCommitEvent,
  type EntityEvent,
} from './lifecycle/listeners/entity-listener.js';
export { PolymorphicRelations } from './lifecycle/polymorphic/polymorphic-relations.js';
export { Rollups } from './lifecycle/rollups/rollups.js';
export { Sequences } from './lifecycle/sequences/sequences.js';
export { Slugger } from './lifecycle/slugger.js';
export { Blamed, Timestamped } from './lifecycle/stamps/mixins.js';

export { AuditIntegrity } from './integrity/audit-integrity.js';
export type { IntegrityProblem, IntegrityReport } from './integrity/report.js';
export { AuditRetention } from './retention/audit-retention.js';

export {
  AuditDelivery,
  type DeliveryFailure,
  type TransportStatus,
} from './delivery/audit-delivery.js';
export { AuditReceiver } from './delivery/audit-receiver.js';
export {
  AuditTransport,
  AuditTransportError,
  type DeliveredEntry,
} from './delivery/audit-transport.js';
export { AuditDeliveryFailed, AuditEntryRecorded } from './delivery/events.js';
export { HttpTransport } from './delivery/http-transport.js';
export type { AuditMessage } from './delivery/signed-body.js';
