import { Inject, Injectable } from '@nestjs/common';
import type { AuditJournalStatus } from '../capture/triggers/journal.js';
import type { TriggerMigration, TriggerSetup } from '../capture/triggers/trigger-setup.js';
import { DataSourceSelector } from '../data-sources/selector.js';
import { SETTINGS, type Settings } from '../data-sources/settings.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';

/** How changes are captured, and whether that works. */
export interface AuditCaptureStatus {
  mode: 'statements' | 'triggers';
  /** Null if the database has no journal. */
  journal: AuditJournalStatus | null;
  /** Missing, disabled and stale triggers, each as a sentence. Empty if all is well. */
  problems: string[];
}

/** Watches, installs and removes the triggers of `capture: 'triggers'`. */
@Injectable()
export class AuditCapture {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly sources: DataSourceSelector,
  ) {}

  /** Asks the database now. */
  async status(): Promise<AuditCaptureStatus> {
    const status = await this.sources.get().triggers?.setup.status();
    return { mode: this.settings.capture, journal: null, problems: [], ...status };
  }

  /**
   * Creates or renews the triggers, also on new partitions and in new tenants' schemas. It needs the
   * rights of the tables' owner, and does nothing if all is in place.
   */
  async installTriggers(): Promise<void> {
    await this.setup.install();
  }

  /**
   * Drops the triggers, records what they have journaled, and drops the journal. An instance that
   * still has `capture: 'triggers'` records nothing from then on.
   */
  async removeTriggers(): Promise<void> {
    await this.setup.remove();
  }

  /** @internal */
  async migration(): Promise<TriggerMigration> {
    return this.setup.migration();
  }

  private get setup(): TriggerSetup {
    const { triggers } = this.sources.get();
    if (triggers) return triggers.setup;
    throw new AuditTrailError('Only a PostgreSQL data source can have the triggers.');
  }
}
