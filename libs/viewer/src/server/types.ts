import type {
  AuditAction,
  AuditEntry,
  AuditSource,
} from '../../../audit-trail/src/entry/audit-entry.js';
import type { Json } from '../../../audit-trail/src/entry/json.js';
import type { LogIntegrity, TenantIntegrity } from '../../../audit-trail/src/http/bodies.js';
import type { Deletion as ServerDeletion } from '../../../audit-trail/src/revert/result.js';

export { ACTIONS, LEVELS } from '../../../audit-trail/src/entry/audit-entry.js';
export type { Actor, FieldChange } from '../../../audit-trail/src/entry/audit-entry.js';
export type {
  RelatedRow,
  RevertConflict,
  RevertResult,
  SkippedField,
} from '../../../audit-trail/src/revert/result.js';
export type { Capabilities, RevertPermission } from '../../../audit-trail/src/http/bodies.js';
export type { AuditAction, AuditSource, Json };

export type Entry = Omit<AuditEntry, 'occurredAt'> & { occurredAt: string };

export type Integrity = LogIntegrity | TenantIntegrity;

export interface Page {
  entries: Entry[];
  nextCursor: string | null;
}

export type Deletion = Omit<ServerDeletion, 'entry'> & { entry: Entry };

export interface DeletionPage {
  deletions: Deletion[];
  nextCursor: string | null;
}

export interface Interval {
  start: string;
  count: number;
  byAction: Partial<Record<AuditAction, number>>;
}

export interface State {
  values: Record<string, Json>;
  unknown: string[];
}
