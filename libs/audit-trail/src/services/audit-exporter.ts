import type { Readable } from 'node:stream';
import { Injectable } from '@nestjs/common';
import { DataSourceSelector } from '../data-sources/selector.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { ExportOptions } from '../export/exporter.js';
import { EXPORT_FORMATS } from '../export/formats.js';
import { AuditQueryError } from '../history/audit-query.error.js';
import { StoredQuery, type AuditQuery } from '../history/audit-query.js';
import {
  acceptAnything,
  checkOptions,
  hasMethod,
  mustBeFunction,
  mustBeObject,
  show,
} from '../validation/checks.js';

/** Exports entries as a file, and records each export in the log. */
@Injectable()
export class AuditExporter {
  /** @internal */
  constructor(private readonly sources: DataSourceSelector) {}

  /**
   * The query's entries as a stream of UTF-8. It reads the log only as fast as it is read itself,
   * and stops when it is destroyed. The export has been recorded by the time the stream is given.
   */
  async export(query: AuditQuery, options: ExportOptions): Promise<Readable> {
    checkArguments(query, options);
    const dataSource = query instanceof StoredQuery ? query.history.dataSource : undefined;
    return this.sources.get({ dataSource }).exporter.export(query, options);
  }
}

function checkArguments(query: AuditQuery, options: ExportOptions): void {
  if (!hasMethod(query, 'stream')) {
    throw new AuditTrailError(
      `AuditExporter.export() takes a query of AuditReader, but got ${show(query)}.`,
    );
  }
  checkOptions('AuditExporter.export()', options, {
    format: acceptAnything,
    context: mustBeObject,
    onProgress: mustBeFunction,
  });
  if (EXPORT_FORMATS.includes(options.format)) return;
  throw new AuditQueryError(
    'format',
    `must be one of ${EXPORT_FORMATS.join(', ')}, but is ${show(options.format)}.`,
  );
}
