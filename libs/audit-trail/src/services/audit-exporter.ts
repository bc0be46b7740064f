import { Readable } from 'node:stream';
import { Injectable } from '@nestjs/common';
import type { AuditEntry } from '../entry/audit-entry.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { ProgressOptions } from '../entry/progress.js';
import { anything, callback, checkOptions, plainObject, show } from '../validation/checks.js';
import { hasMethod } from '../data-sources/settings.js';
import { MaintenanceLog } from '../recording/maintenance-log.js';
import { Trail } from '../data-sources/registry.js';
import { AuditQueryError } from '../history/audit-query.error.js';
import type { AuditQuery } from '../history/audit-query.js';
import { EXPORT_FORMATS, textOf, type ExportFormat } from '../export/formats.js';

export interface ExportOptions extends ProgressOptions {
  format: ExportFormat;
  /** Added to the `context` of the entry that records the export: its filters, say, or a reason. */
  context?: Record<string, unknown>;
}

/** Hands entries out as a file, and records that it did. */
@Injectable()
export class AuditExporter {
  /** @internal */
  constructor(
    private readonly trail: Trail,
    private readonly log: MaintenanceLog,
  ) {}

  /**
   * The query's entries as a stream of UTF-8. It reads the log only as fast as it is read itself,
   * and stops when it is destroyed. The export has been recorded by the time the stream is given.
   */
  async export(query: AuditQuery, options: ExportOptions): Promise<Readable> {
    checkArguments(query, options);
    const { format, context, onProgress } = options;
    const entries = query.stream();
    // Read ahead of the record: a query that fails leaves none, and it takes no place of a limit.
    const first = await entries.next();
    const recordId = await this.trail.attached.transact((unit) =>
      this.log.recordPersonal(unit, {
        title: `Export of entries as ${format.toUpperCase()}`,
        contexts: [context ?? {}, { format }],
      }),
    );
    const text = textOf(upTo(recordId, first, entries), format, onProgress);
    return Readable.from(text, { objectMode: false });
  }
}

/** Oldest first, an export may reach its own record. What follows that is newer than the export. */
async function* upTo(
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

function checkArguments(query: AuditQuery, options: ExportOptions): void {
  if (!hasMethod(query, 'stream')) {
    throw new AuditTrailError(
      `AuditExporter.export() takes a query of AuditReader, but got ${show(query)}.`,
    );
  }
  checkOptions('AuditExporter.export()', options, {
    format: anything,
    context: plainObject,
    onProgress: callback,
  });
  if (EXPORT_FORMATS.includes(options.format)) return;
  throw new AuditQueryError(
    'format',
    `must be one of ${EXPORT_FORMATS.join(', ')}, but is ${show(options.format)}.`,
  );
}
