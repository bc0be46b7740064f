import type { AuditEntry } from '../entry/audit-entry.js';
import { fit, MAX_LENGTHS } from '../entry/limits.js';
import { digestOf } from './digest.js';
import { ERASED, newSalt } from './salts.js';

// Format 2 adds columns to format 1, and a process that knows only format 1 must still read, seal
// and deliver such a row during a rolling deploy. So the signed message keeps its layout, and covers
// the new columns through a digest at the end of `changed_fields`, after the last comma.

/** Each column is null by default. A row with only defaults is exactly a row of format 1. */
export type Format2Columns = Record<
  'source' | 'entity_table' | 'entity_label' | 'label_salt',
  string | null
>;

export function format2ColumnsOf(entry: AuditEntry): Format2Columns {
  const { source = 'application', entityTable, entityLabel = null } = entry;
  return {
    source: source === 'application' ? null : source,
    entity_table: entityTable ? fit(entityTable, MAX_LENGTHS.entityTable) : null,
    entity_label: entityLabel === null ? null : fit(entityLabel, MAX_LENGTHS.entityLabel),
    label_salt: entityLabel === null ? null : newSalt(),
  };
}

/** What `changed_fields` ends in. Empty if all the columns are null. */
export function format2DigestOf(columns: Format2Columns): string {
  const values = [columns.source, columns.entity_table, labelDigestOf(columns)];
  return values.every((value) => value === null) ? '' : digestOf(JSON.stringify(values));
}

/** Whether the columns still have the values that the row's signed digest was made from. */
export function matchesFormat2Digest(row: Format2Columns & { changed_fields: string }): boolean {
  const fields = String(row.changed_fields);
  return fields.slice(fields.lastIndexOf(',') + 1) === format2DigestOf(row);
}

export function isLabelErased({ entity_label: label, label_salt: salt }: Format2Columns): boolean {
  return label === null && salt !== null && salt.startsWith(ERASED);
}

/** Replaces the label and its salt with their digest, so that `format2DigestOf()` stays the same. */
export function withoutLabel<Row extends Format2Columns>(row: Row): Row {
  if (row.entity_label === null) return row;
  return { ...row, entity_label: null, label_salt: `${ERASED}${labelDigestOf(row)}` };
}

function labelDigestOf(columns: Format2Columns): string | null {
  const { entity_label: label, label_salt: salt } = columns;
  if (label === null && salt === null) return null;
  if (isLabelErased(columns)) return String(salt).slice(ERASED.length);
  return digestOf(JSON.stringify([salt, label]));
}
