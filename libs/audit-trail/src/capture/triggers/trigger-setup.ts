import { Logger } from '@nestjs/common';
import type { SqlConnection } from '../../database/sql-connection.js';
import { AuditTrailError } from '../../errors/audit-trail.error.js';
import { raw } from '../../sql/sql.js';
import type { Sessions } from '../../transactions/sessions.js';
import type { Coverage } from './coverage.js';
import type { DrainScheduler } from './drain/drain-scheduler.js';
import type { Drain } from './drain/drain.js';
import type { AuditJournalStatus, Journal } from './journal.js';
import {
  installedFunctions,
  problemsOf,
  restorationOf,
  type TriggerProblem,
} from './schema/installation.js';
import { dropFunctions, dropJournalIfEmpty, type TriggerSchema } from './schema/trigger-schema.js';
import type { TransformedSecrets } from './transformed-secrets.js';

interface SetupParts {
  isChosen: boolean;
  isEnabled: boolean;
  /** The process runs one command, which may be the one that mends the triggers. */
  isForOneCommand: boolean;
  sessions: Pick<Sessions, 'transact' | 'autocommit'>;
  schema: TriggerSchema;
  journal: Journal;
  drain: Drain;
  drains: DrainScheduler;
  coverage: Coverage;
  transformedSecrets: TransformedSecrets;
}

/** The SQL statements of a migration. */
export interface TriggerMigration {
  up: string[];
  down: string[];
}

const PROBLEMS_SHOWN = 20;
const INSTALL =
  'Generate a migration with "audit-trail triggers migration" and run it, or call AuditCapture.installTriggers().';
const LEFT_OVER =
  'The database has the triggers of trigger capture, but "capture" is \'statements\'. Once no ' +
  'instance uses them, remove them with "audit-trail triggers remove".';

/** Checks, installs and removes the triggers of one data source. */
export class TriggerSetup {
  hasJournal = false;
  /** Why the triggers could not record, as of the boot or the last migration. */
  private failure?: AuditTrailError;
  private reported = new Set<string>();

  constructor(private readonly parts: SetupParts) {}

  get isChosen(): boolean {
    return this.parts.isChosen;
  }

  get isRecording(): boolean {
    return this.parts.isChosen && this.parts.isEnabled;
  }

  /** Why writes to audited tables are refused. */
  get refusal(): Error | undefined {
    return this.parts.isForOneCommand ? undefined : this.failure;
  }

  assertReady(): void {
    if (this.failure) throw this.failure;
  }

  /** Runs at boot and after migrations. With `install`, it first installs what is missing or stale. */
  async prepare({ install }: { install: boolean }): Promise<void> {
    const { sessions, journal, drains, isEnabled } = this.parts;
    let problems = await sessions.autocommit((connection) => this.problemsIn(connection));
    if (install && this.isRecording && problems.some(({ isInstallable }) => isInstallable)) {
      await this.run(this.parts.schema.installation);
      problems = await sessions.autocommit((connection) => this.problemsIn(connection));
    }
    const fatal = problems.filter(({ isFatal }) => isFatal);
    this.failure = fatal.length > 0 ? new AuditTrailError(describe(fatal)) : undefined;
    this.report(problems.filter(({ isFatal }) => !isFatal));

    await sessions.autocommit(async (connection) => {
      this.hasJournal = await journal.exists(connection);
      drains.isOn = isEnabled && this.hasJournal && (await journal.mayDrain(connection));
      if (drains.isOn) await journal.retrySetAside(connection);
      if (!this.isRecording) return;
      await this.parts.transformedSecrets.prepare(connection);
      await this.parts.coverage.prepare(connection);
    });
  }

  /** Runs now and then, since the schema can change under a running application. */
  async checkAgain(): Promise<void> {
    const { sessions, coverage, drain } = this.parts;
    coverage.forget();
    drain.forgetLaterLayouts();
    if (!this.isRecording) return;
    this.report(await sessions.autocommit((connection) => this.problemsIn(connection)));
    if (!this.parts.drains.isOn) await this.prepare({ install: false });
  }

  status(): Promise<{ journal: AuditJournalStatus | null; problems: string[] }> {
    const { sessions, journal } = this.parts;
    return sessions.autocommit(async (connection) => ({
      journal: await journal.status(connection),
      problems: (await this.problemsIn(connection)).map(({ message }) => message),
    }));
  }

  async install(): Promise<void> {
    if (!this.isRecording) await this.run(this.parts.schema.installation);
    await this.prepare({ install: true });
    this.assertReady();
  }

  migration(): Promise<TriggerMigration> {
    const { sessions, schema } = this.parts;
    return sessions.autocommit(async (connection) => ({
      up: schema.installation,
      down: await restorationOf(connection, schema.names),
    }));
  }

  /** Dropping a trigger waits for its table's open writes, so the drain that follows misses none. */
  async remove(): Promise<void> {
    const { schema, drains } = this.parts;
    await this.run([dropFunctions(schema.names)]);
    await this.prepare({ install: false });
    await drains.catchUp();
    await this.run([dropJournalIfEmpty(schema.names)]);
    await this.prepare({ install: false });
  }

  private async problemsIn(connection: SqlConnection): Promise<TriggerProblem[]> {
    const { schema, journal, isChosen, isEnabled } = this.parts;
    if (isChosen) return isEnabled ? problemsOf(connection, schema) : [];
    const isLeftOver =
      (await journal.exists(connection)) &&
      (await installedFunctions(connection, schema.names)).length > 0;
    return isLeftOver ? [{ message: LEFT_OVER, isFatal: false, isInstallable: false }] : [];
  }

  private run(statements: string[]): Promise<void> {
    return this.parts.sessions.transact(async ({ connection }) => {
      for (const statement of statements) await connection.run(raw(statement));
    });
  }

  /** Logs each problem once, for as long as it lasts. */
  private report(problems: TriggerProblem[]): void {
    const fresh = problems.filter(({ message }) => !this.reported.has(message));
    this.reported = new Set(problems.map(({ message }) => message));
    const level = fresh.some(({ isFatal }) => isFatal) ? 'error' : 'warn';
    if (fresh.length > 0) new Logger('AuditTrail')[level](describe(fresh));
  }
}

function describe(problems: TriggerProblem[]): string {
  const more = problems.length - PROBLEMS_SHOWN;
  return [
    ...problems.slice(0, PROBLEMS_SHOWN).map(({ message }) => message),
    ...(more > 0 ? [`There are ${more} more such problems.`] : []),
    ...(problems.some(({ isInstallable }) => isInstallable) ? [INSTALL] : []),
  ].join('\n');
}
