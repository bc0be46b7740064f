import { Inject, Injectable } from '@nestjs/common';
import type { EntityTarget, ObjectLiteral } from 'typeorm';
import type { StatementChanges } from '../capture/changes.js';
import { withRunner } from '../database/runners.js';
import type { Transaction } from '../transactions/transaction.js';
import { UnitOfWork } from '../capture/statements/unit-of-work.js';
import { Attributor } from '../context/attributor.js';
import { AuditContext } from '../context/audit-context.js';
import { Scopes } from '../context/scopes.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { anything, boolean, checkOptions, plainObject } from '../validation/checks.js';
import { SETTINGS, type Settings } from '../data-sources/settings.js';
import type { EntryDraft } from '../recording/entry-composer.js';
import { DeferredEntries } from '../recording/deferred-entries.js';
import { Recorder } from '../recording/recorder.js';
import { Secrets } from '../policy/secrets.js';
import { Trail, type TransactionOptions } from '../data-sources/registry.js';
import type { EntityId } from '../history/entity-filter.js';
import { LiveRows } from '../history/live-rows.js';
import type { Moment } from '../history/past/moment.js';
import { RevertRefusedError } from '../revert/errors.js';
import { netChangesOf, type NetChange } from '../revert/net-changes.js';
import type { RevertResult } from '../revert/result.js';
import { RevertOperation } from '../revert/revert-operation.js';
import { EntrySelector, type SelectedEntries } from '../revert/entry-selector.js';
import { isViolation, refusalOf } from '../revert/violations.js';

/** How a revert is made. */
export interface RevertOptions extends TransactionOptions {
  /** Gives the result, or the error, and leaves everything as it is. */
  dryRun?: boolean;
  /** Overwrites what has changed since, instead of throwing `RevertConflictError`. */
  force?: boolean;
  /** Added to the `context` of the revert's own entries. */
  context?: Record<string, unknown>;
}

type Select = (selection: EntrySelector) => Promise<SelectedEntries>;

const OPTION_CHECKS = { dryRun: boolean, force: boolean, context: plainObject, manager: anything };

/** Undoes recorded writes: all or nothing, under row locks, and with entries of its own. */
@Injectable()
export class AuditReverter {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: Settings,
    private readonly trail: Trail,
    private readonly scopes: Scopes,
    private readonly context: AuditContext,
    private readonly attributor: Attributor,
    private readonly recorder: Recorder,
    private readonly deferred: DeferredEntries,
    private readonly secrets: Secrets,
  ) {}

  /** Undoes one entry. A created row is deleted, and a deleted one comes back under its old id. */
  revert(entryId: string, options: RevertOptions = {}): Promise<RevertResult> {
    return this.run('revert', options, (selection) => selection.ofEntry(entryId));
  }

  /** Undoes all entries of a transaction, those of its cascades included. */
  revertTransaction(transactionId: string, options: RevertOptions = {}): Promise<RevertResult> {
    return this.run('revertTransaction', options, (selection) =>
      selection.ofTransaction(transactionId),
    );
  }

  /** Gives a row the values and many-to-many collections that it had at a time, or just after an entry. */
  restoreTo(
    type: EntityTarget<ObjectLiteral>,
    id: EntityId,
    when: Moment,
    options: RevertOptions = {},
  ): Promise<RevertResult> {
    return this.run('restoreTo', options, (selection) => selection.ofRowSince(type, id, when));
  }

  private async run(method: string, options: RevertOptions, select: Select): Promise<RevertResult> {
    const caller = `AuditReverter.${method}()`;
    checkOptions(caller, options, OPTION_CHECKS);
    const { queryRunner } = this.trail.managerOf(caller, { manager: options.manager });
    if (!this.settings.enabled || !this.scopes.isAuditing) {
      const cause = this.settings.enabled ? 'inside withoutAuditing()' : 'with "enabled: false"';
      throw new RevertRefusedError(
        'unaudited',
        `${caller} was called ${cause}, but a revert must be recorded.`,
      );
    }

    const { dataSource, capture, dialect } = this.trail.attached;
    // The savepoint leaves a caller's transaction as it was after a refusal, and ends a dry run.
    const work = (connection: SqlConnection, transaction: Transaction<StatementChanges>) =>
      connection.withSavepoint(
        'revert',
        () => this.undo(connection, transaction, options, select),
        {
          keep: !options.dryRun,
        },
      );
    try {
      return await withRunner(dataSource, queryRunner, (runner) => {
        const session = capture.sessionOf(runner);
        return session.runOperation(async () => {
          if (!(await session.isInTransaction()))
            await this.deferred.drain(dialect.connectionOf(runner));
          return session.atomically(work);
        });
      });
    } catch (error) {
      // From a link, a total or a deferred constraint, which is checked only at the commit.
      throw isViolation(error, dialect) ? refusalOf(error, 'the result') : error;
    }
  }

  private async undo(
    connection: SqlConnection,
    transaction: Transaction<StatementChanges>,
    options: RevertOptions,
    select: Select,
  ): Promise<RevertResult> {
    const { attached } = this.trail;
    const { catalog, dialect, dataSource } = attached;
    const { schema } = catalog;
    const anyEntity = dataSource.entityMetadatas.find(
      (each) => catalog.policiesOf(each).length > 0,
    );
    if (anyEntity) await dialect.rows.prepareToWrite(connection, schema.tableOf(anyEntity));

    const rows = new LiveRows(schema, dialect, connection, 'update');
    const selected = await select(new EntrySelector(attached, rows, this.attributor.tenantId()));
    const changes = netChangesOf(selected.entries, catalog);

    const { force = false, dryRun = false, context } = options;
    const result = await this.context.run({ context: { ...context, ...selected.context } }, () => {
      const observer = this.recorder.observer(this.contextFor(changes, selected));
      const unit = new UnitOfWork(schema, dialect, connection, transaction, observer);
      return new RevertOperation(attached, unit, rows, this.recorder, this.secrets).run(changes, {
        force,
        dryRun,
      });
    });
    return { ...result, skipped: [...selected.skipped, ...result.skipped] };
  }

  /** Each new entry names the last one that it undoes on its row, or else the last of all. */
  private contextFor(changes: NetChange[], { entries, context }: SelectedEntries) {
    const byRow = new Map(
      changes.map(({ policy, formerId, id, last }) => [`${policy.name} ${formerId ?? id}`, last]),
    );
    return ({ subject, entityId }: EntryDraft) => ({
      revertedEntryId: (byRow.get(`${subject?.name} ${entityId}`) ?? entries.at(-1))?.entry.id,
      ...context,
    });
  }
}
