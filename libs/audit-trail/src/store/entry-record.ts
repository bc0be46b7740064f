import type {
  Actor,
  AuditAction,
  AuditEntry,
  AuditLevel,
  AuditSource,
  InexactFields,
} from '../entry/audit-entry.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { fit, MAX_LENGTHS } from '../entry/limits.js';
import { format2ColumnsOf, format2DigestOf } from './format-2.js';
import { ERASED, ERASED_UNSIGNED, newSalt } from './salts.js';

/** The `format` column: the oldest format that a reader must know. Format 2 only adds to format 1. */
const FORMAT = 1;

/** The two groups of personal columns that can be erased, with the values that an erasure writes. */
export const BLANKS = {
  changes: { changes: '{}' },
  details: {
    title: '[erased]',
    description: '',
    context: '{}',
    actor_name: null,
    impersonator_name: null,
    ip_address: null,
    user_agent: null,
  },
};

export type Part = keyof typeof BLANKS;

/** Room for the key id and the signature, which are added later. */
const SIGNATURE_BYTES = 128;

/** A row of the entry table, with its JSON and its instant as text. */
export type EntryRow = ReturnType<typeof toRow>;

/** An entry that is ready to be stored. */
export interface EntryRecord {
  row: EntryRow;
  bytes: number;
}

export function toRecord(entry: AuditEntry, inexact: InexactFields): EntryRecord {
  const row = toRow(entry, inexact);
  return { row, bytes: bytesOf(row) };
}

export function bytesOf(row: EntryRow): number {
  let bytes = SIGNATURE_BYTES;
  for (const name in row) {
    const value = row[name as keyof EntryRow];
    bytes += typeof value === 'string' ? Buffer.byteLength(value) + 4 : 8;
  }
  return bytes;
}

export function toEntry(row: EntryRow): AuditEntry {
  if (Number(row.format) !== FORMAT) {
    throw new AuditTrailError(
      `Entry ${row.id} is in format ${row.format}, which a later version of nestjs-audit-trail ` +
        'wrote. Upgrade to read it.',
    );
  }
  return {
    id: row.id,
    occurredAt: new Date(row.occurred_at),
    transactionId: row.transaction_id,
    action: row.action as AuditAction,
    entityType: row.entity_type,
    entityId: row.entity_id,
    // An erasure by a release that knows only format 1 leaves the label in the row.
    entityLabel: row.entity_label !== null && isErased(row, 'changes') ? null : row.entity_label,
    ...(row.entity_table !== null && { entityTable: row.entity_table }),
    source: (row.source ?? 'application') as AuditSource,
    changes: JSON.parse(row.changes) as AuditEntry['changes'],
    actor: toActor(row.actor_id, row.actor_type, row.actor_name),
    impersonator: toActor(row.impersonator_id, row.impersonator_type, row.impersonator_name),
    tenantId: row.tenant_id,
    requestId: row.request_id,
    ipAddress: row.ip_address,
    userAgent: row.user_agent,
    level: row.level as AuditLevel,
    group: row.group_name,
    title: row.title,
    description: row.description,
    context: JSON.parse(row.context) as AuditEntry['context'],
  };
}

export function saltsOf({ salts }: EntryRow): Record<Part, string> {
  const text = String(salts);
  const dot = text.indexOf('.');
  return dot < 0
    ? { changes: text, details: '' }
    : { changes: text.slice(0, dot), details: text.slice(dot + 1) };
}

export function isErased(row: EntryRow, part: Part): boolean {
  const salt = saltsOf(row)[part];
  return salt.startsWith(ERASED) || salt === ERASED_UNSIGNED;
}

/** Whether an erasure of this part would remove anything. The label is erased with the changes. */
export function hasValuesIn(row: EntryRow, part: Part): boolean {
  return !isErased(row, part) || (part === 'changes' && row.entity_label !== null);
}

export function inexactFieldsOf(row: EntryRow): InexactFields {
  if (!isErased(row, 'changes')) return JSON.parse(row.inexact_fields ?? '{}') as InexactFields;
  return Object.fromEntries(
    row.changed_fields
      .split(',')
      .slice(0, -1)
      .filter(Boolean)
      .map((name) => [name, 'erased']),
  );
}

function fitted(text: string | null | undefined, maxLength = MAX_LENGTHS.name): string | null {
  return typeof text === 'string' ? fit(text, maxLength) : null;
}

let latest = { second: NaN, text: '' };

/** Keeps the text of the last second, as `toISOString()` is slow. */
function textOf(instant: Date): string {
  const time = instant.getTime();
  const second = Math.floor(time / 1000);
  if (second !== latest.second) latest = { second, text: instant.toISOString().slice(0, -4) };
  return `${latest.text}${String(time - second * 1000).padStart(3, '0')}Z`;
}

function toRow(entry: AuditEntry, inexact: InexactFields) {
  const isExact = Object.keys(inexact).length === 0;
  // A received entry that its sender had erased has field names in `inexact` only.
  const names = Object.keys(isExact ? entry.changes : { ...entry.changes, ...inexact });
  const format2 = format2ColumnsOf(entry);
  return {
    id: entry.id,
    format: FORMAT as number,
    occurred_at: textOf(entry.occurredAt),
    transaction_id: entry.transactionId,
    action: entry.action as string,
    entity_type: fitted(entry.entityType, MAX_LENGTHS.entityType),
    entity_id: fitted(entry.entityId, MAX_LENGTHS.entityId),
    changes: JSON.stringify(entry.changes),
    changed_fields: `,${names.join(',')},${format2DigestOf(format2)}`,
    inexact_fields: isExact ? null : JSON.stringify(inexact),
    actor_id: fitted(entry.actor?.id),
    actor_type: fitted(entry.actor?.type),
    actor_name: fitted(entry.actor?.name),
    impersonator_id: fitted(entry.impersonator?.id),
    impersonator_type: fitted(entry.impersonator?.type),
    impersonator_name: fitted(entry.impersonator?.name),
    tenant_id: fitted(entry.tenantId),
    request_id: fitted(entry.requestId),
    ip_address: fitted(entry.ipAddress, MAX_LENGTHS.ipAddress),
    user_agent: fitted(entry.userAgent, MAX_LENGTHS.userAgent),
    level: entry.level as string,
    group_name: fitted(entry.group, MAX_LENGTHS.group),
    title: fit(entry.title, MAX_LENGTHS.title),
    description: fit(entry.description, MAX_LENGTHS.description),
    context: JSON.stringify(entry.context),
    // Unsigned entries get salts too, as signing may be switched on later.
    salts: `${newSalt()}.${newSalt()}`,
    key_id: null as string | null,
    signature: null as string | null,
    erasure: null as string | null,
    source: format2.source,
    entity_table: format2.entity_table,
    entity_label: format2.entity_label,
    label_salt: format2.label_salt,
  };
}

function toActor(id: string | null, type: string | null, name: string | null): Actor | null {
  if (id === null) return null;
  return { id, ...(type !== null && { type }), ...(name !== null && { name }) };
}
