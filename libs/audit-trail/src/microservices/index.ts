export {
  ClientProxyTransport,
  type ClientProxyTransportOptions,
} from './client-proxy-transport.js';

// The main entry point's types that the signatures above mention.
export type { AuditTransport, DeliveredEntry } from '../delivery/audit-transport.js';
export type { AuditMessage } from '../delivery/signed-body.js';
export type { BuiltInTransportOptions } from '../delivery/transport-options.js';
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
