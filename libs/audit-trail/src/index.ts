export { AuditTrailModule } from './module/audit-trail.module.js';
export type { AuditTrailOptions } from './data-sources/options.js';
export { AuditDataSources, type AuditServices } from './services/audit-data-sources.js';
export { auditMigrations } from './store/migrations.js';

export type {
  Actor,
  AuditAction,
  AuditEntry,
  AuditLevel,
  AuditSource,
  FieldChange,
} from './entry/audit-entry.js';
export type { Json } from './entry/json.js';

export { ActorResolver } from './context/actor-resolver.js';
export { AuditContext } from './context/audit-context.js';
export { Clock } from './context/clock.js';

export { AuditAccess } from './services/audit-access.decorator.js';
export { AuditLogger } from './services/audit-logger.js';
export {
  Auditable,
  AuditCondition,
  AuditIgnore,
  Sensitive,
  type AuditableOptions,
} from './policy/auditable.decorator.js';
export {
  AuditContributor,
  AuditVoter,
  type AuditChange,
  type AuditContribution,
} from './policy/extensions.js';

export { AuditQueryError } from './history/audit-query.error.js';
export type { AuditPage, AuditQuery } from './history/audit-query.js';
export { AuditReader } from './services/audit-reader.js';
export { AuditExporter } from './services/audit-exporter.js';
export type { PastState } from './history/past/state.js';
export { AuditReverter } from './services/audit-reverter.js';
export { RevertConflictError } from './revert/errors.js';
export type { RevertResult } from './revert/result.js';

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
export { PolymorphicRelations } from './services/polymorphic-relations.js';
export { Rollups } from './services/rollups.js';
export { Sequences } from './services/sequences.js';
export { Slugger } from './lifecycle/slugger.js';
export { Blamed, Timestamped } from './lifecycle/stamps/mixins.js';

export { AuditIntegrity } from './services/audit-integrity.js';
export type { IntegrityProblem, IntegrityReport } from './integrity/report.js';
export { AuditRetention } from './services/audit-retention.js';

export {
  AuditDelivery,
  type DeliveryFailure,
  type TransportStatus,
} from './services/audit-delivery.js';
export { AuditReceiver } from './services/audit-receiver.js';
export {
  AuditTransport,
  AuditTransportError,
  type DeliveredEntry,
} from './delivery/audit-transport.js';
export { AuditDeliveryFailed, AuditEntryRecorded } from './delivery/events.js';
export { HttpTransport } from './delivery/http-transport.js';
export type { AuditMessage } from './delivery/signed-body.js';
