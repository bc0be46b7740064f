import { Inject, Injectable } from '@nestjs/common';
import type { EntityTarget, ObjectLiteral } from 'typeorm';
import { Scopes } from '../context/scopes.js';
import {
  acceptAnything,
  checkOptions,
  mustBeBoolean,
  mustBeObject,
  show,
} from '../validation/checks.js';
import { SETTINGS, type Settings } from '../data-sources/settings.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { StoredQuery, type AuditQuery } from '../history/audit-query.js';
import type { EntityId } from '../history/entity-filter.js';
import type { AuditMoment } from '../history/past/moment.js';
import { listDeletions } from '../revert/deletions/deletion-list.js';
import { RevertRefusedError } from '../revert/errors.js';
import type { DeletionPage, RevertResult } from '../revert/result.js';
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
  /** Gives each of the result's `changes` its row's `entityLabel`. */
  withLabels?: boolean;
}

/** How one entry is reverted. */
export interface RevertEntryOptions extends RevertOptions {
  /**
   * Also brings back what went with a deleted row: its children at any depth, and other rows'
   * references and links to it. What is back already is passed over, the row itself included.
   */
  withRelated?: boolean;
}

const OPTION_CHECKS = {
  dryRun: mustBeBoolean,
  force: mustBeBoolean,
  context: mustBeObject,
  manager: acceptAnything,
  withLabels: mustBeBoolean,
};

const ENTRY_OPTION_CHECKS = { ...OPTION_CHECKS, withRelated: mustBeBoolean };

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
  revert(entryId: string, options: RevertEntryOptions = {}): Promise<RevertResult> {
    return this.run('revert', options, (selector) => selector.ofEntry(entryId, options));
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

  /**
   * A page of the deleted and soft-deleted rows among a query's entries, with its order and limit.
   * It leaves out rows that went with another, and those that are back with all that they took along.
   *
   * @example reverter.listDeleted(reader.query().search('lighthouse'))
   */
  async listDeleted(
    query: AuditQuery,
    options: { cursor?: string | null } = {},
  ): Promise<DeletionPage> {
    const caller = 'AuditReverter.listDeleted()';
    checkOptions(caller, options, { cursor: acceptAnything });
    if (!(query instanceof StoredQuery)) {
      throw new AuditTrailError(`${caller} takes a query of AuditReader, but got ${show(query)}.`);
    }
    const source = this.sources.get({ dataSource: query.history.dataSource });
    return listDeletions(source, query, options.cursor);
  }

  private async run(
    method: string,
    options: RevertOptions,
    select: SelectEntries,
    entity?: EntityTarget<ObjectLiteral>,
  ): Promise<RevertResult> {
    const caller = `AuditReverter.${method}()`;
    checkOptions(caller, options, method === 'revert' ? ENTRY_OPTION_CHECKS : OPTION_CHECKS);
    const { source, manager } = this.sources.forCall(caller, { manager: options.manager }, entity);
    if (!this.settings.enabled || !this.scopes.isAuditing) {
      const cause = this.settings.enabled ? 'inside withoutAuditing()' : 'with "enabled: false"';
      throw new RevertRefusedError(
        'unaudited',
        `${caller} was called ${cause}, but a revert must be recorded.`,
      );
    }
    const { force = false, dryRun = false, withLabels = false, context } = options;
    return source.reverter.run(manager.queryRunner, { select, force, dryRun, withLabels, context });
  }
}
