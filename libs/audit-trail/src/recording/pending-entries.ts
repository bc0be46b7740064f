import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../database/dialect.js';
import type { Sessions } from '../transactions/sessions.js';
import type { DeferredEntries } from './deferred-entries.js';

/** Changes that wait in the journal of trigger capture. */
interface JournalBacklog {
  catchUp(runner?: QueryRunner): Promise<void>;
  beforeRead(runner?: QueryRunner): Promise<void>;
  close(): Promise<void>;
}

/** The entries that do not commit with their changes: those of deferred mode and of trigger capture. */
export class PendingEntries {
  constructor(
    private readonly dialect: Dialect,
    private readonly sessions: Pick<Sessions, 'of'>,
    private readonly deferred: DeferredEntries,
    private readonly journal: JournalBacklog | undefined,
  ) {}

  /** Stores them now, or throws. A caller that holds a connection names its runner. */
  async store(runner?: QueryRunner): Promise<void> {
    if (!runner) await this.deferred.drain();
    else if (!(await this.sessions.of(runner).isInTransaction()))
      await this.deferred.drain(this.dialect.connectionOf(runner));
    await this.journal?.catchUp(runner);
  }

  /** Lets a process read its own writes. Deferred mode does not promise that. */
  async beforeRead(runner?: QueryRunner): Promise<void> {
    await this.journal?.beforeRead(runner);
  }

  /** Stores what this process has written, before the data source closes. */
  async close(): Promise<void> {
    await this.deferred.close();
    await this.journal?.close();
  }
}
