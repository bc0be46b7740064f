import type { Json } from './json.js';

export const ACTIONS = [
  'create',
  'update',
  'delete',
  'soft_delete',
  'restore',
  'access',
  'log',
] as const satisfies AuditAction[];

export const LEVELS = [
  'debug',
  'info',
  'warning',
  'error',
  'critical',
] as const satisfies AuditLevel[];

export const SOURCES = [
  'application',
  'external',
  'reconciliation',
] as const satisfies AuditSource[];

/** Who made a change: this application or another database client. Or a reconciliation found it. */
export type AuditSource = 'application' | 'external' | 'reconciliation';

/** What an entry records: a write, a read (`access`) or an event of the application's (`log`). */
export type AuditAction =
  'create' | 'update' | 'delete' | 'soft_delete' | 'restore' | 'access' | 'log';

/** How much attention an entry deserves. */
export type AuditLevel = 'debug' | 'info' | 'warning' | 'error' | 'critical';

/** A person or a program that acts. */
export interface Actor {
  id: string;
  type?: string;
  name?: string;
}

/** A field's values before and after, or the ids that joined and left a collection. */
export type FieldChange = { old: Json; new: Json } | { added: Json[]; removed: Json[] };

/** One line of the audit trail. */
export interface AuditEntry {
  /** A UUIDv7. */
  id: string;
  occurredAt: Date;
  /** Shared by all entries of one database transaction. */
  transactionId: string;
  action: AuditAction;
  entityType: string | null;
  /** A single key as text; a composite key as canonical JSON. */
  entityId: string | null;
  /** The row's label at that time, or null. Always set on the entries that the library returns. */
  entityLabel?: string | null;
  /**
   * Only after `withLabels()`: for each changed relation, by its key in `changes`, the labels that
   * its rows had at that time.
   * @example { host: { 1: 'Zoë', 2: 'Bo' } }
   */
  labels?: Record<string, Record<string, string>>;
  /** The row's table, such as `north.invoice`. Set only if that is not the entity's usual table. */
  entityTable?: string;
  /** Always set on the entries that the library returns. If missing, it is `application`. */
  source?: AuditSource;
  /** Keyed by property path, such as `address.city`. */
  changes: Record<string, FieldChange>;
  actor: Actor | null;
  /** Who was acting in the actor's name, if anybody. */
  impersonator: Actor | null;
  tenantId: string | null;
  requestId: string | null;
  ipAddress: string | null;
  userAgent: string | null;
  level: AuditLevel;
  group: string | null;
  /** "Updated Product 12: name, price" */
  title: string;
  /** One line a change: "price: 10.00 → 12.50" */
  description: string;
  context: Record<string, Json>;
}

/** The fields whose recorded values are not the stored ones, and why. */
export type InexactFields = Record<string, 'masked' | 'shortened' | 'erased'>;
