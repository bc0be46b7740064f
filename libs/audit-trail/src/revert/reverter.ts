import type { QueryRunner } from 'typeorm';
import type { Attributor } from '../context/attributor.js';
import type { AuditContext } from '../context/audit-context.js';
import { withRunner } from '../database/runners.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { LiveRows } from '../history/live-rows.js';
import type { Secrets } from '../policy/secrets.js';
import type { Drafter } from '../recording/drafts.js';
import type { EntryDraft } from '../recording/entry-composer.js';
import type { Recorder } from '../recording/recorder.js';
import { EntrySelector, type SelectedEntries } from './entry-selector.js';
import { netChangesOf, type NetChange } from './net-changes.js';
import type { RevertResult } from './result.js';
import { RevertOperation } from './revert-operation.js';
import type { RevertSource } from './revert-source.js';
import { isViolation, refusalOf } from './violations.js';

export type SelectEntries = (selector: EntrySelector) => Promise<SelectedEntries>;

interface RevertRequest {
  select: SelectEntries;
  force: boolean;
  dryRun: boolean;
  withLabels: boolean;
  context?: Record<string, unknown>;
}

interface ReverterParts {
  source: RevertSource;
  recorder: Recorder;
  drafter: Drafter;
  secrets: Secrets;
  attributor: Attributor;
  context: AuditContext;
}

/** Thrown to roll a dry run back like a failed write, so that no listener is called. */
class DryRunEnd extends Error {
  constructor(readonly result: RevertResult) {
    super('The dry run is over.');
  }
}

/** Undoes entries of one data source. Its writes are captured and recorded like any others. */
export class Reverter {
  constructor(private readonly parts: ReverterParts) {}

  /** Works in the transaction that is open on the caller's runner, or else in one of its own. */
  async run(given: QueryRunner | undefined, request: RevertRequest): Promise<RevertResult> {
    const { dataSource, capture, dialect, pending } = this.parts.source;
    try {
      return await withRunner(dataSource, given, (runner) => {
        const session = capture.sessions.of(runner);
        return session.runOperation(async () => {
          await pending.store(runner);
          // The savepoint leaves a caller's transaction as it was, after a refusal or a dry run.
          return session.atomically(({ connection }) =>
            connection.withSavepoint('revert', () => this.undo(connection, request)),
          );
        });
      });
    } catch (error) {
      if (error instanceof DryRunEnd) return error.result;
      // A violation here comes from a junction row, a rollup, or a deferred constraint at commit.
      throw isViolation(error, dialect) ? refusalOf(error, 'the result') : error;
    }
  }

  private async undo(connection: SqlConnection, request: RevertRequest): Promise<RevertResult> {
    const { source, recorder, drafter, secrets, attributor, context } = this.parts;
    const { catalog, dialect, dataSource, capture } = source;
    const { schema } = catalog;
    const anyEntity = dataSource.entityMetadatas.find(
      (each) => catalog.policiesOf(each).length > 0,
    );
    if (anyEntity) await dialect.rows.prepareToWrite(connection, schema.tableOf(anyEntity));

    const rows = new LiveRows(schema, dialect, connection, 'update');
    const selected = await request.select(new EntrySelector(source, rows, attributor.tenantId()));
    const changes = netChangesOf(selected.entries, catalog);

    const { force, dryRun, withLabels } = request;
    const { related = [] } = selected;
    return context.run({ context: { ...request.context, ...selected.context } }, () =>
      capture.inUnit(
        connection.runner,
        async (unit) => {
          const operation = new RevertOperation(source, unit, rows, drafter, secrets);
          const done = await operation.run(changes, { force, dryRun, withLabels });
          const result = {
            ...done,
            skipped: [...selected.skipped, ...done.skipped],
            ...(related.length > 0 && { related }),
          };
          if (dryRun) throw new DryRunEnd(result);
          return result;
        },
        { recorder: recorder.forCaller(contextOfEntries(changes, selected)) },
      ),
    );
  }
}

/** Each new entry names the last one that it undoes on its row, or else the last of all. */
function contextOfEntries(changes: NetChange[], { entries, context }: SelectedEntries) {
  const byRow = new Map(
    changes.map(({ policy, formerId, id, last }) => [`${policy.name} ${formerId ?? id}`, last]),
  );
  return ({ subject, entityId }: EntryDraft) => ({
    revertedEntryId: (byRow.get(`${subject?.name} ${entityId}`) ?? entries.at(-1))?.entry.id,
    ...context,
  });
}
