import { Inject, Injectable } from '@nestjs/common';
import type { EntityTarget, ObjectLiteral } from 'typeorm';
import { Scopes } from '../context/scopes.js';
import { acceptAnything, checkOptions, mustBeBoolean, mustBeObject } from '../validation/checks.js';
import { SETTINGS, type Settings } from '../data-sources/settings.js';
import type { EntityId } from '../history/entity-filter.js';
import type { AuditMoment } from '../history/past/moment.js';
import { RevertRefusedError } from '../revert/errors.js';
import type { RevertResult } from '../revert/result.js';
import { DataSourceSelector, type AuditTransactionOptions } from '../data-sources/selector.js';
import type { SelectEntries } from '../revert/reverter.js';

/** How a revert is made. */
export interface RevertOptions extends AuditTransactionOptions {
  /** Returns the result or throws the error, but changes nothing. */
  dryRun?: boolean;
  /** Overwrites what has changed since, instead of throwing `RevertConflictError`. */
  force?: boolean;
  /** Added to the `context` of the revert's own entries. */
  context?: Record<string, unknown>;
}

const OPTION_CHECKS = {
  dryRun: mustBeBoolean,
  force: mustBeBoolean,
  context: mustBeObject,
  manager: acceptAnything,
};

/** Undoes recorded writes: all or nothing, under row locks, and with entries of its own. */
@Injectable()
export class AuditReverter {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly sources: DataSourceSelector,
    private readonly scopes: Scopes,
  ) {}

  /** Undoes one entry. A created row is deleted, and a deleted one comes back under its old id. */
  revert(entryId: string, options: RevertOptions = {}): Promise<RevertResult> {
    return this.run('revert', options, (selector) => selector.ofEntry(entryId));
  }

  /** Undoes all entries of a transaction, those of its cascades included. */
  revertTransaction(transactionId: string, options: RevertOptions = {}): Promise<RevertResult> {
    return this.run('revertTransaction', options, (selector) =>
      selector.ofTransaction(transactionId),
    );
  }

  /** Gives a row the values and many-to-many collections that it had at a time, or just after an entry. */
  restoreTo(
    type: EntityTarget<ObjectLiteral>,
    id: EntityId,
    when: AuditMoment,
    options: RevertOptions = {},
  ): Promise<RevertResult> {
    return this.run('restoreTo', options, (selector) => selector.ofRowSince(type, id, when), type);
  }

  private async run(
    method: string,
    options: RevertOptions,
    select: SelectEntries,
    entity?: EntityTarget<ObjectLiteral>,
  ): Promise<RevertResult> {
    const caller = `AuditReverter.${method}()`;
    checkOptions(caller, options, OPTION_CHECKS);
    const { source, manager } = this.sources.forCall(caller, { manager: options.manager }, entity);
    if (!this.settings.enabled || !this.scopes.isAuditing) {
      const cause = this.settings.enabled ? 'inside withoutAuditing()' : 'with "enabled: false"';
      throw new RevertRefusedError(
        'unaudited',
        `${caller} was called ${cause}, but a revert must be recorded.`,
      );
    }
    const { force = false, dryRun = false, context } = options;
    return source.reverter.run(manager.queryRunner, { select, force, dryRun, context });
  }
}
