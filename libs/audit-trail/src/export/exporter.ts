import { Readable } from 'node:stream';
import type { AuditEntry } from '../entry/audit-entry.js';
import type { ProgressOptions } from '../entry/progress.js';
import type { AuditQuery } from '../history/audit-query.js';
import type { MaintenanceLog } from '../recording/maintenance-log.js';
import type { Transact } from '../transactions/sessions.js';
import { textOf, type ExportFormat } from './formats.js';

/** The options of `AuditExporter.export()`. */
export interface ExportOptions extends ProgressOptions {
  format: ExportFormat;
  /** Added to the `context` of the entry that records the export: its filters, say, or a reason. */
  context?: Record<string, unknown>;
}

/** Turns a query on one data source's log into a file, and records the export in that log. */
export class Exporter {
  constructor(
    private readonly transact: Transact,
    private readonly log: MaintenanceLog,
  ) {}

  async export(query: AuditQuery, options: ExportOptions): Promise<Readable> {
    const { format, context, onProgress } = options;
    const entries = query.stream();
    // Read before recording the export: a failing query then records nothing, and the export's own
    // entry does not count against the query's limit.
    const first = await entries.next();
    const recordId = await this.transact((current) =>
      this.log.recordPersonal(current, {
        title: `Export of entries as ${format.toUpperCase()}`,
        contexts: [context ?? {}, { format }],
      }),
    );
    const text = textOf(entriesBeforeRecord(recordId, first, entries), format, onProgress);
    return Readable.from(text, { objectMode: false });
  }
}

/**
 * Stops at the export's own entry, which an oldest-first query reaches. Later entries are newer.
 */
async function* entriesBeforeRecord(
  recordId: string,
  first: IteratorResult<AuditEntry>,
  rest: AsyncIterableIterator<AuditEntry>,
): AsyncIterableIterator<AuditEntry> {
  if (first.done) return;
  yield first.value;
  for await (const entry of rest) {
    if (entry.id === recordId) return;
    yield entry;
  }
}
