import { Inject, Injectable } from '@nestjs/common';
import { AuditContext } from '../context/audit-context.js';
import { Clock } from '../context/clock.js';
import { DataSourceRegistry } from '../data-sources/registry.js';
import { DataSourceSelector } from '../data-sources/selector.js';
import { SETTINGS, type Settings } from '../data-sources/settings.js';
import type { Catalog } from '../policy/catalog.js';
import type { Inspection } from '../policy/inspection.js';
import { AuditDataSources, type AuditServices } from '../services/audit-data-sources.js';
import { AuditDelivery } from '../services/audit-delivery.js';
import { AuditExporter } from '../services/audit-exporter.js';
import { AuditIntegrity } from '../services/audit-integrity.js';
import { AuditReader } from '../services/audit-reader.js';
import { AuditRetention } from '../services/audit-retention.js';
import { AuditReverter } from '../services/audit-reverter.js';
import { AuditCapture } from '../services/audit-capture.js';

/** What a command calls. */
export interface CommandServices extends Omit<AuditServices, 'logger'> {
  readonly clock: Clock;
  readonly context: AuditContext;
  /** What is audited in the data sources whose entities the command can name, its default first. */
  readonly catalogs: Catalog[];
  readonly inspect: () => Inspection;
}

/** The command line's access to the application. Nest builds it; the binary imports only its type. */
@Injectable()
export class Services {
  constructor(
    private readonly clock: Clock,
    private readonly context: AuditContext,
    private readonly reader: AuditReader,
    private readonly exporter: AuditExporter,
    private readonly reverter: AuditReverter,
    private readonly integrity: AuditIntegrity,
    private readonly retention: AuditRetention,
    private readonly delivery: AuditDelivery,
    private readonly capture: AuditCapture,
    private readonly sources: AuditDataSources,
    private readonly registry: DataSourceRegistry,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  dataSourceNames(): string[] {
    return this.sources.names();
  }

  /** The boot of a command leaves this check out, since one command mends the triggers. */
  assertTriggersWork(): void {
    for (const { audited } of this.registry.all) audited?.triggers?.setup.assertReady();
  }

  /** The services of the data source with this name, or without a name the injected ones. */
  forCommand(name?: string): CommandServices {
    const { clock, context, reader, exporter, reverter, integrity, retention, delivery } = this;
    const injected = {
      reader,
      exporter,
      reverter,
      integrity,
      retention,
      delivery,
      capture: this.capture,
    };
    const named = name === undefined ? undefined : this.registry.find(name);
    const selector = new DataSourceSelector(this.registry, named);
    return {
      ...(name === undefined ? injected : this.sources.get(name)),
      clock,
      context,
      // The injected services follow an entity into any connected data source.
      catalogs: this.sources.catalogsOf(name === undefined ? this.sources.names() : [name]),
      inspect: () => ({
        enabled: this.settings.enabled,
        entities: selector.get().catalog.inspection,
      }),
    };
  }

  /**
   * In deferred mode and under trigger capture, stores the work's entries right after their commit, or throws. The entries
   * cannot wait for the shutdown, which a signal or a hook of the application may cut short. This
   * covers every data source, since a listener may write to another than the command's.
   */
  async withEntriesStored(work: () => Promise<void>): Promise<void> {
    const queues = () => this.registry.all.flatMap(({ audited }) => audited?.pending ?? []);
    await Promise.all(queues().map((queue) => queue.close()));
    await work();
    const results = await Promise.allSettled(queues().map((queue) => queue.store()));
    const failure = results.find((result) => result.status === 'rejected');
    if (!failure) return;
    throw new Error('The changes stand, but their audit entries could not be stored.', {
      cause: failure.reason,
    });
  }
}
