import { Injectable } from '@nestjs/common';
import { AuditContext } from '../context/audit-context.js';
import { Clock } from '../context/clock.js';
import { AuditReader } from '../history/audit-reader.js';
import { AuditExporter } from '../history/export/audit-exporter.js';
import { AuditReverter } from '../history/revert/audit-reverter.js';
import { AuditIntegrity } from '../integrity/audit-integrity.js';
import { AuditRetention } from '../retention/audit-retention.js';

/** The public services that commands call. The application builds it; commands import only its type. */
@Injectable()
export class Services {
  constructor(
    readonly clock: Clock,
    readonly context: AuditContext,
    readonly reader: AuditReader,
    readonly exporter: AuditExporter,
    readonly reverter: AuditReverter,
    readonly integrity: AuditIntegrity,
    readonly retention: AuditRetention,
  ) {}
}
