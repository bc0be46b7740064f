export { AuditTrailModule } from './module/audit-trail.module.js';
export type {
  AuditTrailOptions,
  AuditTrailAsyncOptions,
  ClassOrInstance,
} from './data-sources/options.js';
export type { DeferredOptions } from './recording/deferred-options.js';
export type { AuditedEntity } from './policy/policy-settings.js';
export type { AuditTransactionOptions } from './data-sources/selector.js';
export { AuditDataSources, type AuditServices } from './services/audit-data-sources.js';
export { AuditCapture, type AuditCaptureStatus } from './services/audit-capture.js';
export type { AuditJournalStatus } from './capture/triggers/journal.js';
export { AuditTrailError } from './errors/audit-trail.error.js';
export { auditMigrations } from './store/migrations.js';

export type {
  Actor,
  AuditAction,
  AuditEntry,
  AuditLevel,
  AuditSource,
  FieldChange,
  InexactFields,
} from './entry/audit-entry.js';
export type { Json } from './entry/json.js';
export type { AuditProgress, ProgressOptions } from './entry/progress.js';

export { ActorResolver } from './context/actor-resolver.js';
export { AuditContext, type AuditScope } from './context/audit-context.js';
export { Clock } from './context/clock.js';

export { AuditAccess, type AuditAccessOptions } from './services/audit-access.decorator.js';
export { AuditLogger, type AuditLogEvent, type EntityReference } from './services/audit-logger.js';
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
export type { AuditPeriod, IntervalCount } from './history/intervals.js';
export type { EntityId } from './history/entity-filter.js';
export { AuditReader } from './services/audit-reader.js';
export { AuditExporter } from './services/audit-exporter.js';
export type { ExportOptions } from './export/exporter.js';
export type { ExportFormat } from './export/formats.js';
export type { PastState } from './history/past/state.js';
export type { AuditMoment } from './history/past/moment.js';
export type { AuditIndex } from './store/optional-indexes.js';
export type { AuditGetOptions, AuditReadOptions } from './history/past/past-states.js';
export {
  AuditReverter,
  type RevertEntryOptions,
  type RevertOptions,
} from './services/audit-reverter.js';
export { RevertConflictError } from './revert/errors.js';
export type {
  RevertResult,
  FieldLocation,
  RevertConflict,
  SkippedField,
  RelatedRow,
  Deletion,
  DeletionPage,
} from './revert/result.js';

export {
  Blameable,
  PolymorphicRelation,
  Rollup,
  Sequence,
  Slug,
  Timestampable,
  Touches,
  type PolymorphicRelationOptions,
  type RollupOptions,
  type SequenceContext,
  type SequenceOptions,
  type SlugOptions,
  type StampOptions,
  type TouchesOptions,
} from './lifecycle/decorators.js';
export {
  EntityListener,
  type EntityChangeEvent,
  type EntityCommitEvent,
  type EntityEvent,
  type EntityChange,
  type EntityListenerOptions,
} from './lifecycle/listeners/entity-listener.js';
export { PolymorphicRelations, type PolymorphicJoin } from './services/polymorphic-relations.js';
export { Rollups } from './services/rollups.js';
export { Sequences } from './services/sequences.js';
export { Slugger } from './lifecycle/slugger.js';
export {
  Blamed,
  Timestamped,
  type AbstractConstructor,
  type TimestampedOptions,
} from './lifecycle/stamps/mixins.js';

export { AuditIntegrity } from './services/audit-integrity.js';
export type { IntegrityProblem, IntegrityReport } from './integrity/report.js';
export type { IntegrityOptions } from './integrity/keyring.js';
export type { ReconcileOptions } from './reconciliation/reconciler.js';
export type {
  ReconciliationReport,
  RowDifference,
  UncheckedReason,
  UncheckedRows,
} from './reconciliation/report.js';
export { AuditRetention } from './services/audit-retention.js';
export type { ErasureTarget } from './retention/erasure-target.js';
export type { PurgeOptions } from './retention/purger.js';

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
  type TransportErrorOptions,
} from './delivery/audit-transport.js';
export { AuditDeliveryFailed, AuditEntryRecorded } from './delivery/events.js';
export {
  HttpTransport,
  type HttpTransportFormat,
  type HttpTransportOptions,
} from './delivery/http-transport.js';
export type { AuditMessage } from './delivery/signed-body.js';
export type { DeliveryOptions } from './delivery/delivery-options.js';
export type { ReceiverOptions } from './delivery/receiver-options.js';
export type { BuiltInTransportOptions } from './delivery/transport-options.js';
