import { setTimeout as pause } from 'node:timers/promises';
import { Logger } from '@nestjs/common';
import type { Transaction } from '../transactions/transaction.js';
import { outsideMutex } from '../transactions/connection-mutex.js';
import type { SqlConnection } from '../database/sql-connection.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import { reasonOf } from '../errors/reason.js';
import type { EntryRecord } from '../store/entry-record.js';
import { CommitOrder } from './commit-order.js';
import type { CommittedEntries } from './committed-entries.js';
import type { EntryWriter } from './entry-writer.js';
import type { DataSource } from 'typeorm';
import type { EntryMaintenanceStore } from '../store/entry-maintenance-store.js';
import type { Autocommit } from '../transactions/sessions.js';
import type { DeferredOptions } from './deferred-options.js';

interface DeferredParts {
  settings: Required<DeferredOptions>;
  dataSource: DataSource;
  autocommit: Autocommit;
  entries: EntryMaintenanceStore;
  writer: EntryWriter;
  committed: CommittedEntries;
}

const ENTRIES_PER_BATCH = 500;
const MAX_BYTES = 64 * 2 ** 20;
const RETRY_MS = 250;
/** The most of `delayMs` that is waited for, and the time that another process gets for its insert. */
const OTHER_PROCESSES = { maxDelayMs: 1000, writeMs: 200 };

/** In deferred mode, holds the entries of committed transactions, and writes them in their order. */
export class DeferredEntries {
  private readonly waiting: EntryRecord[] = [];
  private readonly order = new CommitOrder();
  private bytes = 0;
  /** How many entries have ever left the buffer. */
  private written = 0;
  private writing: Promise<unknown> = Promise.resolve();
  private timer?: NodeJS.Timeout;
  /** Why the last batch failed. The database may have stored the batch despite the error. */
  private failure?: { reason: string; hasTimedOut: boolean };
  private isClosing = false;

  constructor(private readonly parts: DeferredParts) {}

  /** Buffers entries once their transaction commits. */
  add(records: EntryRecord[], connection: SqlConnection, transaction: Transaction): void {
    if (this.failure?.hasTimedOut && this.isFull) {
      throw new AuditTrailError(
        `The write is refused, as ${this.waiting.length} audit entries are waiting and cannot be ` +
          `stored: ${this.failure.reason}`,
      );
    }
    const earlier = this.order.join(records, transaction);
    transaction.beforeReturn(async ({ isConnectionFree }) => {
      await earlier;
      for (const record of records) {
        this.waiting.push(record);
        this.bytes += record.bytes;
      }
      this.parts.committed.announce(records);
      this.schedule(this.parts.settings.delayMs);
      if (this.isFull && isConnectionFree) await this.makeRoom(connection);
    });
  }

  /** Writes all that is waiting now, or throws. The connection must not be in a transaction. */
  async drain(connection?: SqlConnection): Promise<void> {
    for (const target = this.written + this.waiting.length; this.written < target;) {
      await (connection
        ? this.writeBatch(connection)
        : this.parts.autocommit((own) => this.writeBatch(own)));
    }
  }

  /**
   * Resolves when the changes that have committed have their entries. The buffers of other
   * processes cannot be seen, so they are given the time that they take when all is well.
   */
  async catchUp(): Promise<void> {
    const { maxDelayMs, writeMs } = OTHER_PROCESSES;
    const delayMs = Math.min(this.parts.settings.delayMs, maxDelayMs);
    await Promise.all([this.order.settled(), pause(delayMs + writeMs)]);
    await this.drain();
  }

  /** Flushes before the data source closes. After this, each write flushes its own entries. */
  async close(): Promise<void> {
    const timeoutMs = this.isClosing ? 0 : this.parts.settings.timeoutMs;
    this.isClosing = true;
    clearTimeout(this.timer);
    await this.retryFor(timeoutMs, () => this.drain());
  }

  /** Drops the buffer and logs the loss, once the data source has closed. */
  abandon(): void {
    clearTimeout(this.timer);
    if (this.waiting.length > 0) {
      new Logger('AuditTrail').error(
        `${this.waiting.length} audit entries are lost, as they could not be stored before the ` +
          `data source closed: ${this.failure?.reason ?? 'it closed without notice'}`,
      );
    }
    this.remove(this.waiting.length);
    this.timer = undefined;
    this.isClosing = false;
  }

  private get isFull(): boolean {
    const limit = this.isClosing ? 0 : this.parts.settings.maxEntries;
    return this.waiting.length > limit || this.bytes > MAX_BYTES;
  }

  /**
   * Makes the caller of a write flush the buffer. The caller has committed, so it holds no lock. It
   * uses its own connection, because other waiting callers may have exhausted the pool.
   */
  private async makeRoom(connection: SqlConnection): Promise<void> {
    const hasRoom = await this.retryFor(this.parts.settings.timeoutMs, async () => {
      if (this.isFull) await this.drain(connection);
    });
    if (!hasRoom && this.failure) this.failure.hasTimedOut = true;
  }

  private async retryFor(timeoutMs: number, work: () => Promise<void>): Promise<boolean> {
    const deadline = performance.now() + timeoutMs;
    for (;;) {
      try {
        await work();
        return true;
      } catch (error) {
        this.noteFailure(error);
        const left = deadline - performance.now();
        if (left <= 0 || !this.parts.dataSource.isInitialized) return false;
        await pause(Math.min(RETRY_MS, left));
      }
    }
  }

  /** The timer keeps the process alive, so that a script which just ends loses nothing. */
  private schedule(delayMs: number): void {
    if (this.isClosing || this.waiting.length === 0) return;
    const write = async () => {
      const isDone = await this.drain().then(
        () => true,
        (error: unknown) => this.noteFailure(error),
      );
      this.timer = undefined;
      this.schedule(isDone ? this.parts.settings.delayMs : RETRY_MS);
    };
    this.timer ??= outsideMutex(() => setTimeout(() => void write(), delayMs));
  }

  /** Connects before queueing, so that no batch in the queue waits for the pool. */
  private async writeBatch(connection: SqlConnection): Promise<void> {
    await connection.runner.connect();
    const written = this.writing.then(async () => {
      const batch = this.waiting.slice(0, ENTRIES_PER_BATCH);
      try {
        const { entries } = this.parts;
        await this.parts.writer.insert(
          this.failure ? await entries.missing(batch, connection) : batch,
          connection,
        );
      } catch (error) {
        this.noteFailure(error);
        throw error;
      }
      this.remove(batch.length);
    });
    this.writing = written.catch(() => undefined);
    return written;
  }

  private remove(count: number): void {
    for (const { bytes } of this.waiting.splice(0, count)) {
      this.bytes -= bytes;
      this.written++;
    }
    this.failure = undefined;
  }

  /** An outage is logged once, however many retries fail. */
  private noteFailure(error: unknown): void {
    const reason = reasonOf(error);
    if (reason !== this.failure?.reason) {
      new Logger('AuditTrail').error(
        `${this.waiting.length} audit entries could not be stored, and will be tried again: ${reason}`,
      );
    }
    this.failure = { hasTimedOut: false, ...this.failure, reason };
  }
}
