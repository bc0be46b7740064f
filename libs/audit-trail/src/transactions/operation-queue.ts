import { setImmediate as nextTick } from 'node:timers/promises';
import type { TrackedConnection } from './tracked-connection.js';
import { ConnectionMutex } from './connection-mutex.js';

/** How long an operation may leave the connection unused before those behind it stop waiting. */
const STALL_MS = 1000;

/**
 * Orders the work on one connection. Operations run one after another, and a read runs after the writes
 * that were issued before it, as in the driver's own queue. Unaudited, nothing waits for an
 * operation's subscribers, so they may await other work on the connection. A watchdog keeps that
 * from becoming a deadlock.
 */
export class OperationQueue {
  readonly mutex = new ConnectionMutex((admission) => this.watchWhile(admission));
  private unfinishedWrites = 0;
  private waiters = 0;
  private watchdog?: NodeJS.Timeout;

  constructor(
    private readonly connection: TrackedConnection,
    /** Whether the running operation is between its writes, so that others could be made. */
    private readonly isBetweenWrites: () => boolean,
  ) {}

  /** Whether the calling code has been started by the running operation or statement. */
  get isInside(): boolean {
    return this.mutex.isInside || this.connection.isInside;
  }

  /** Runs a write, which acquires the mutex itself. Reads that are issued meanwhile run after it. */
  async write<T>(work: () => Promise<T>): Promise<T> {
    this.unfinishedWrites++;
    try {
      return await work();
    } finally {
      this.unfinishedWrites--;
    }
  }

  read<T>(query: () => Promise<T>): Promise<T> {
    const { mutex, connection } = this;
    const send = () => connection.send([], query);
    const hasWriteAhead = this.unfinishedWrites > 0 || !this.isBetweenWrites();
    if (!hasWriteAhead || !mutex.isBusy || connection.isInside) return send();

    let sent: Promise<T> | undefined;
    const sendOnce = () => (sent ??= send());
    const whenUnused = async () => {
      do {
        await connection.idle();
        await nextTick();
      } while (!sent && connection.isBusy);
      return sendOnce();
    };
    return Promise.race([mutex.runExclusive(sendOnce), whenUnused()]);
  }

  private async watchWhile<T>(admission: Promise<T>): Promise<T> {
    const { mutex, connection } = this;
    if (this.waiters++ === 0) {
      let sent = connection.statementsSent;
      this.watchdog = setInterval(() => {
        const isUnused = connection.statementsSent === sent && !connection.isBusy;
        sent = connection.statementsSent;
        if (isUnused && this.isBetweenWrites()) mutex.admitWaiters();
      }, STALL_MS);
    }
    const admitted = await admission;
    if (--this.waiters === 0) clearInterval(this.watchdog);
    return admitted;
  }
}
