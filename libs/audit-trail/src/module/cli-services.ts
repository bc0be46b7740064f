import { Inject, Injectable } from '@nestjs/common';
import { AuditContext } from '../context/audit-context.js';
import { Clock } from '../context/clock.js';
import { AuditDelivery } from '../services/audit-delivery.js';
import { AuditReader } from '../services/audit-reader.js';
import { AuditExporter } from '../services/audit-exporter.js';
import { AuditReverter } from '../services/audit-reverter.js';
import { AuditIntegrity } from '../services/audit-integrity.js';
import { SETTINGS, type Settings } from '../data-sources/settings.js';
import type { Inspection } from '../policy/inspection.js';
import { AuditRetention } from '../services/audit-retention.js';
import { DataSourceSelector } from '../data-sources/selector.js';

/** The services that commands call. The application builds it; commands import only its type. */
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
    readonly delivery: AuditDelivery,
    private readonly sources: DataSourceSelector,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  inspect(): Inspection {
    return { enabled: this.settings.enabled, entities: this.sources.get().catalog.inspection };
  }

  /**
   * In deferred mode, stores the work's entries right after their commit, or throws. They cannot
   * wait for the shutdown, which a signal or a hook of the application may cut short.
   */
  async withEntriesStored(work: () => Promise<void>): Promise<void> {
    const { deferred } = this.sources.get();
    await deferred.close();
    await work();
    await deferred.drain().catch((cause: unknown) => {
      throw new Error('The changes stand, but their audit entries could not be stored.', { cause });
    });
  }
}
