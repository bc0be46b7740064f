export { BullMqTransport, type BullMqTransportOptions } from './bullmq-transport.js';

// The main entry point's types that the signatures above mention.
export type {
  Actor,
  AuditAction,
  AuditEntry,
  AuditLevel,
  AuditSource,
  AuditTransport,
  BuiltInTransportOptions,
  DeliveredEntry,
  FieldChange,
  InexactFields,
  Json,
} from '../index.js';
