import type { AuditEntry } from './audit-entry.js';

/** For JSON output, which has `labels` only where there are some. */
export function withoutEmptyLabels(entry: AuditEntry): AuditEntry {
  const { labels = {}, ...rest } = entry;
  return Object.keys(labels).length > 0 ? entry : rest;
}
