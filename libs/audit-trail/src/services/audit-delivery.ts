import { Injectable } from '@nestjs/common';
import { Clock } from '../context/clock.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import type { ProgressOptions } from '../entry/progress.js';
import { checkOptions, mustBeBoolean, mustBeFunction, show } from '../validation/checks.js';
import type { TransportProgress } from '../store/delivery-store.js';
import { Backlog } from '../delivery/backlog.js';
import { DataSourceSelector } from '../data-sources/selector.js';

/** The state of delivery to one transport, across all instances of the application. */
export interface TransportStatus {
  name: string;
  /** False if only the database knows it: it was removed, or is another application's. */
  configured: boolean;
  /** How many entries it has yet to get, apart from those that are set aside. */
  pending: number;
  /** The age of the first of them; 0 if there is none. */
  lagMs: number;
  /** How many entries are set aside. */
  failed: number;
  lastDeliveredAt: Date | null;
  /** Why the last attempt failed. Null once an attempt has succeeded. */
  lastError: { message: string; at: Date } | null;
  /** When the backoff ends, if one is running. */
  nextAttemptAt: Date | null;
}

/** A dead letter: an entry that is set aside, because it cannot be delivered to a transport. */
export interface DeliveryFailure {
  entryId: string;
  reason: string;
  failedAt: Date;
}

/** Reports on and controls the delivery of entries to the transports. */
@Injectable()
export class AuditDelivery {
  /** @internal */
  constructor(
    private readonly sources: DataSourceSelector,
    private readonly clock: Clock,
  ) {}

  /**
   * Delivers what has committed so far, whatever the backoff. A transport that is down gets one
   * attempt, and its entries are counted as `pending`. In deferred mode, it first writes the buffer.
   */
  async flush(options: ProgressOptions = {}): Promise<{ delivered: number; pending: number }> {
    checkOptions('AuditDelivery.flush()', options, { onProgress: mustBeFunction });
    let done = 0;
    const onRound = (count: number) =>
      options.onProgress?.({ stage: 'delivering', done: (done += count) });
    const { pending, relays } = this.sources.get();
    await pending.store();
    const outcomes = await relays.runOnDemand(() =>
      Promise.allSettled(relays.all.map((relay) => relay.flush(onRound))),
    );
    const total = { delivered: 0, pending: 0 };
    for (const outcome of outcomes) {
      if (outcome.status === 'rejected') throw outcome.reason;
      total.delivered += outcome.value.delivered;
      total.pending += outcome.value.pending;
    }
    return total;
  }

  /** All transports that the database knows, by name. */
  async status(): Promise<TransportStatus[]> {
    const statuses: TransportStatus[] = [];
    for (const progress of await this.known()) statuses.push(await this.statusOf(progress));
    return statuses;
  }

  /** The first 1,000 of the entries that are set aside for a transport. */
  async failures(transportName: string): Promise<DeliveryFailure[]> {
    await this.assertKnown('failures', transportName);
    const { autocommit, deadLetters } = this.sources.get();
    const page = await autocommit((connection) => deadLetters.page(connection, transportName));
    return page.map(({ entryId, reason, failedAt }) => ({ entryId, reason, failedAt }));
  }

  /**
   * Sends the entries that are set aside again. Those that fail again stay set aside.
   * @param options.force Sends even entries that fail their signature check.
   */
  async retryFailed(
    transportName: string,
    options: { force?: boolean } = {},
  ): Promise<{ delivered: number; failed: number }> {
    checkOptions('AuditDelivery.retryFailed()', options, { force: mustBeBoolean });
    const { relays, autocommit, deadLetters } = this.sources.get();
    const { all } = relays;
    const relay = all.find(({ transport }) => transport.name === transportName);
    const names = all.map(({ transport }) => transport.name);
    if (!relay) throw noSuchTransport('retryFailed', transportName, names);
    const { force = false } = options;
    const delivered = await relays.runOnDemand(() => relay.retry({ force }));
    return {
      delivered,
      failed: await autocommit((connection) => deadLetters.count(connection, transportName)),
    };
  }

  /** Gives up on the entries that are set aside for a transport, so that they can be purged. */
  async dismissFailed(transportName: string): Promise<{ dismissed: number }> {
    await this.assertKnown('dismissFailed', transportName);
    const { transact, deadLetters, maintenanceLog } = this.sources.get();
    return transact(async (current) => {
      const dismissed = await deadLetters.delete(current.connection, transportName);
      if (dismissed === 0) return { dismissed };
      await maintenanceLog.record(current, {
        title: `Dismissal of the entries that the transport ${transportName} did not take`,
        context: { transport: transportName, entries: dismissed },
      });
      return { dismissed };
    });
  }

  /**
   * Drops a transport's progress, so that purges no longer wait for it. One that is still
   * configured somewhere starts anew.
   */
  async forget(transportName: string): Promise<void> {
    await this.assertKnown('forget', transportName);
    const { transact, deliveries, deadLetters, maintenanceLog } = this.sources.get();
    await transact(async (current) => {
      await deliveries.delete(current.connection, transportName);
      await deadLetters.delete(current.connection, transportName);
      await maintenanceLog.record(current, {
        title: `Removal of the progress of the transport ${transportName}`,
        context: { transport: transportName },
      });
    });
  }

  private async statusOf(progress: TransportProgress): Promise<TransportStatus> {
    const source = this.sources.get();
    const { transport: name, lastDeliveredAt, lastError, waitMs } = progress;
    const backlog = new Backlog(source, progress);
    const [first] = await backlog.next({ size: 1 });
    const now = this.clock.now().getTime();
    return {
      name,
      configured: source.relays.all.some(({ transport }) => transport.name === name),
      pending: await backlog.count(),
      lagMs: Math.max(0, now - Date.parse(first?.row.occurred_at ?? '') || 0),
      failed: await source.autocommit((connection) => source.deadLetters.count(connection, name)),
      lastDeliveredAt,
      lastError,
      nextAttemptAt: waitMs > 0 ? new Date(now + waitMs) : null,
    };
  }

  private async known(): Promise<TransportProgress[]> {
    const { relays, autocommit, deliveries } = this.sources.get();
    await relays.register();
    return autocommit((connection) => deliveries.all(connection));
  }

  private async assertKnown(method: string, name: string): Promise<void> {
    const names = (await this.known()).map(({ transport }) => transport);
    if (!names.includes(name)) throw noSuchTransport(method, name, names);
  }
}

function noSuchTransport(method: string, name: unknown, names: string[]): AuditTrailError {
  const known = names.length > 0 ? `There are: ${names.join(', ')}.` : 'There are none.';
  return new AuditTrailError(
    `AuditDelivery.${method}() knows no transport ${show(name)}. ${known}`,
  );
}
