import type { ObjectLiteral, QueryRunner } from 'typeorm';
import type { Dialect } from '../../database/dialect.js';
import type { Query } from '../../database/sql-connection.js';
import type { Table } from '../../metadata/table.js';
import type { Session } from '../../transactions/session.js';
import { isMigrating } from '../statements/migrating.js';
import type { Coverage } from './coverage.js';
import type { DrainScheduler } from './drain/drain-scheduler.js';
import { CAPTURED_ENDING } from './schema/journal-functions.js';
import type { TriggerSchema } from './schema/trigger-schema.js';
import type { StatementComments } from './statement-comments.js';
import { changesRows, mayWrite, namesTable, setsSearchPath } from './statement-kinds.js';
import type { TriggerSetup } from './trigger-setup.js';
import type { TransformedSecrets } from './transformed-secrets.js';

interface TriggerParts {
  dialect: Dialect;
  schema: TriggerSchema;
  setup: TriggerSetup;
  comments: StatementComments;
  coverage: Coverage;
  transformedSecrets: TransformedSecrets;
  drains: DrainScheduler;
}

const IS_CAPTURED = new RegExp(CAPTURED_ENDING);

/**
 * What the hooks do for the triggers: each statement that may write gets a comment with its context.
 * That is also so under statement capture while the database still has triggers.
 */
export class TriggerCapture {
  constructor(private readonly parts: TriggerParts) {}

  /** The triggers are the source of entries, and statement capture only serves lifecycle behaviours. */
  get records(): boolean {
    return this.parts.setup.isChosen;
  }

  /** Whether only the application can tell if an update with these values changes a secret. */
  cannotCompare(table: Table, valueSets: ObjectLiteral[]): boolean {
    return this.parts.transformedSecrets.areSetBy(table, valueSets);
  }

  mayNotCompare(table: Table): boolean {
    return this.parts.transformedSecrets.areIn(table);
  }

  /** Whether a statement must go through `commentFor()`. */
  follows(text: unknown): text is string {
    const isOn = this.records || this.parts.setup.hasJournal;
    return isOn && typeof text === 'string' && (mayWrite(text) || setsSearchPath(text));
  }

  /** What to append to a statement that is about to be sent on a connection of the driver's. */
  async commentFor(
    query: Query,
    runner: QueryRunner,
    session: Partial<
      Pick<Session<unknown, { startedAt?: number }>, 'unit' | 'transaction' | 'recordedTogether'>
    >,
    client: object,
  ): Promise<string> {
    const { dialect, setup, comments, coverage } = this.parts;
    const { text } = query;
    if (!this.records) {
      // Without a comment, the triggers know these as statements that are recorded already.
      const isCaptured =
        IS_CAPTURED.test(text.slice(-40)) || (session.unit && /^TRUNCATE/.test(text));
      if (isCaptured) return '';
    } else if (setup.isRecording && !isMigrating()) {
      this.refuseUnlessReady(text);
      const { transaction } = session;
      await coverage.beforeStatement(text, dialect.connectionOf(runner), client, transaction);
      coverage.notice(query, client, transaction);
    }
    return mayWrite(text)
      ? comments.commentFor(session.recordedTogether, session.unit?.startedAt)
      : '';
  }

  /** The statement may have committed changes, even if it has failed. */
  afterStatement(): void {
    this.parts.drains.noteWrite();
  }

  /** Before a builder writes to a path, which the application may have changed since the boot. */
  async beforeWrite(table: Table, path: string, runner: QueryRunner): Promise<void> {
    const { dialect, setup, coverage } = this.parts;
    if (path === table.path || !setup.isRecording) return;
    await coverage.beforeWriteTo(table, path, dialect.connectionOf(runner));
  }

  /** The boot fails only at its end, so that the application can still run its migrations. */
  private refuseUnlessReady(text: string): void {
    const { setup, schema } = this.parts;
    if (!setup.refusal || !changesRows(text)) return;
    if ([...schema.layouts.keys()].some((table) => namesTable(text, table))) throw setup.refusal;
  }
}
