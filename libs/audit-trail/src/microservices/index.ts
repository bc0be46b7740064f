export {
  ClientProxyTransport,
  type ClientProxyTransportOptions,
} from './client-proxy-transport.js';

// The main entry point's types that the signatures above mention.
export type {
  Actor,
  AuditAction,
  AuditEntry,
  AuditLevel,
  AuditMessage,
  AuditSource,
  AuditTransport,
  BuiltInTransportOptions,
  DeliveredEntry,
  FieldChange,
  InexactFields,
  Json,
} from '../index.js';
