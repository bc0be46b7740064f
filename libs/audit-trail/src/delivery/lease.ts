import { randomUUID } from 'node:crypto';
import type { SqlConnection } from '../database/sql-connection.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { Advance, LeaseClaim } from '../store/delivery-store.js';
import type { Outbox } from './outbox.js';
import { retryOnConflict } from './retry-on-conflict.js';

/**
 * The right to deliver to one transport. It is a row and not a lock, so that it takes no
 * connection from the application's pool while a receiver is slow, and works behind a pooler.
 */
export class Lease {
  private readonly ended = new AbortController();
  private readonly expiry: NodeJS.Timeout;

  private constructor(
    private readonly outbox: Outbox,
    private readonly claim: LeaseClaim,
  ) {
    this.expiry = setTimeout(() => this.expire(), claim.leaseMs).unref();
  }

  /** Runs `work` under the lease. Returns undefined if another process holds it. */
  static async hold<T>(
    outbox: Outbox,
    request: Omit<LeaseClaim, 'holder'>,
    stopping: AbortSignal,
    work: (lease: Lease) => Promise<T>,
  ): Promise<T | undefined> {
    const { deliveries } = outbox;
    const claim = { ...request, holder: randomUUID() };
    if (!(await update(outbox, (connection) => deliveries.acquire(connection, claim))))
      return undefined;

    const lease = new Lease(outbox, claim);
    const stop = () => lease.ended.abort(stopping.reason);
    let renewal: Promise<void> | undefined;
    const heartbeat = setInterval(() => {
      renewal ??= lease
        .save({})
        .catch(() => undefined)
        .finally(() => (renewal = undefined));
    }, claim.leaseMs / 3).unref();
    stopping.addEventListener('abort', stop);
    try {
      stopping.throwIfAborted();
      return await work(lease);
    } finally {
      stopping.removeEventListener('abort', stop);
      clearInterval(heartbeat);
      await renewal;
      clearTimeout(lease.expiry);
      // If the release fails, the lease expires by itself.
      await update(outbox, (connection) => deliveries.release(connection, claim)).catch(
        () => undefined,
      );
    }
  }

  /** Aborts when the lease may have passed to another process, and at shutdown. */
  get signal(): AbortSignal {
    return this.ended.signal;
  }

  async save(advance: Advance): Promise<void> {
    const { deliveries } = this.outbox;
    if (
      !(await update(this.outbox, (connection) =>
        deliveries.renew(connection, this.claim, advance),
      ))
    )
      throw this.expire();
    this.expiry.refresh();
  }

  private expire(): Error {
    const error = new AuditTrailError(
      `The lease on the transport "${this.claim.transport}" could not be renewed in time.`,
    );
    this.ended.abort(error);
    return error;
  }
}

/** Retries, because above READ COMMITTED PostgreSQL fails the later of two updates of a row. */
function update<T>(
  { dialect, autocommit }: Outbox,
  work: (connection: SqlConnection) => Promise<T>,
) {
  return retryOnConflict(dialect, () => autocommit(work));
}
