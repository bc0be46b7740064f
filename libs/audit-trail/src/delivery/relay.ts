import { setTimeout as pause } from 'node:timers/promises';
import { Logger } from '@nestjs/common';
import type { Clock } from '../context/clock.js';
import { reasonOf } from '../errors/reason.js';
import type { DeliverySettings } from './delivery-options.js';
import type { Advance } from '../store/delivery-store.js';
import type { StoredRow } from '../store/entry-maintenance-store.js';
import type { Verifier } from '../integrity/verifier.js';
import type { Outbox } from './outbox.js';
import { retryOptionsOf, type AuditTransport } from './audit-transport.js';
import { Backlog } from './backlog.js';
import { backoffOf } from './backoff.js';
import { BatchSender } from './batch-sender.js';
import { AuditDeliveryFailed } from './events.js';
import { Lease } from './lease.js';

export interface RelayParts {
  outbox: Outbox;
  verifier: Verifier;
  settings: DeliverySettings;
  clock: Clock;
  publish(event: object): void;
  /** Aborts at shutdown, and when the data source is detached. */
  stopping: AbortSignal;
}

/** The state of delivery while the lease is held once. */
interface Round {
  lease: Lease;
  backlog: Backlog;
  sender: BatchSender;
  delivered: number;
  /** The transport is down, or there is nothing left. */
  isLast: boolean;
}

/** Between rounds, gaps are closed and another process can take the lease. */
const BATCHES_PER_ROUND = 20;
const LEASE_POLL_MS = 25;

/** Delivers the log to one transport. All of its state is in the database. */
export class Relay {
  constructor(
    readonly transport: AuditTransport,
    private readonly parts: RelayParts,
  ) {}

  backlog(): Promise<Backlog> {
    return Backlog.of(this.parts.outbox, this.transport.name, this.transport.startAt);
  }

  /** Delivers pending entries, unless a backoff is running or another process holds the lease. */
  async poll(): Promise<void> {
    const [backlog, last] = [await this.backlog(), await this.lastPosition()];
    if (backlog.progress.waitMs > 0 || !backlog.needsWork(last)) return;
    for (let isLast = false; !isLast;) {
      const round = await this.round(async (round) => {
        // Another process may have started a backoff since the check above.
        if (round.backlog.progress.waitMs > 0) round.isLast = true;
        else await this.deliver(round, last);
      });
      isLast = round?.isLast ?? true;
    }
  }

  /** Returns when all that has committed is delivered, by whichever process, or an attempt fails. */
  async flush(
    onRound: (delivered: number) => unknown,
  ): Promise<{ delivered: number; pending: number }> {
    const last = await this.lastPosition();
    let delivered = 0;
    while ((await (await this.backlog()).next({ through: last, size: 1 })).length > 0) {
      const round = await this.round((round) => this.deliver(round, last));
      delivered += round?.delivered ?? 0;
      if (round?.delivered) await onRound(round.delivered);
      if (round?.isLast) break;
      if (!round) await this.awaitLease();
    }
    return { delivered, pending: await (await this.backlog()).count(last) };
  }

  /** Sends the dead letters again. */
  async retry(options: { force: boolean }): Promise<number> {
    const { autocommit, deadLetters, entries } = this.parts.outbox;
    const { name } = this.transport;
    const remove = async (positions: bigint[]) => {
      if (positions.length > 0)
        await autocommit((connection) => deadLetters.delete(connection, name, positions));
    };
    const resend = async (round: Round) => {
      for (let after = 0n; !round.isLast;) {
        const size = this.parts.settings.batchSize;
        const page = await autocommit((connection) =>
          deadLetters.page(connection, name, after, size),
        );
        const positions = page.map(({ seq }) => seq);
        if (positions.length === 0) return;
        const found = await autocommit((connection) => entries.at(positions, connection));
        await this.sendAndSave(
          round,
          positions.flatMap((seq) => found.get(seq) ?? []),
          remove,
        );
        after = positions.at(-1) ?? after;
      }
    };

    await this.backlog();
    for (;;) {
      const round = await this.round(resend, options);
      if (round) return round.delivered;
      await this.awaitLease();
    }
  }

  private round(work: (round: Round) => Promise<void>, { force = false } = {}) {
    const { outbox, verifier, settings, stopping } = this.parts;
    const terms = { transport: this.transport.name, leaseMs: settings.leaseMs };
    return Lease.hold(outbox, terms, stopping, async (lease) => {
      const objectionTo = force ? () => Promise.resolve(undefined) : verifier.screen();
      const sender = new BatchSender(this.transport, lease.signal, objectionTo);
      const round = { lease, sender, backlog: await this.backlog(), delivered: 0, isLast: false };
      await work(round);
      return round;
    });
  }

  private async deliver(round: Round, last: bigint): Promise<void> {
    const { backlog, lease } = round;
    const { batchSize } = this.parts.settings;
    for (let batch = 0, after = 0n; batch < BATCHES_PER_ROUND && !round.isLast; batch++) {
      const rows = await backlog.next({ after, through: last, size: batchSize });
      await this.sendAndSave(round, rows);
      after = rows.at(-1)?.seq ?? after;
      round.isLast ||= rows.length < batchSize;
    }
    await lease.save(await backlog.closeGaps(last));
  }

  /** Stores each outcome before the next attempt, so that a crash repeats one batch at most. */
  private async sendAndSave(
    round: Round,
    rows: StoredRow[],
    onDelivered?: (positions: bigint[]) => Promise<void>,
  ): Promise<void> {
    const { backlog, lease, sender } = round;
    for await (const outcome of sender.sendAll(rows)) {
      if ('outage' in outcome) {
        round.isLast = true;
        return lease.save(this.backOff(backlog, outcome.outage));
      }
      if ('refused' in outcome) {
        await this.moveToDeadLetters(round, outcome.refused, outcome.reason);
        continue;
      }
      const positions = outcome.delivered.map(({ seq }) => seq);
      await lease.save({
        ...backlog.markHandled(positions),
        ...resetBackoff(backlog),
        lastDeliveredAt: this.parts.clock.now(),
      });
      await onDelivered?.(positions);
      round.delivered += positions.length;
    }
  }

  private async moveToDeadLetters(
    { backlog, lease }: Round,
    { seq, row }: StoredRow,
    reason: string,
  ) {
    const { autocommit, deadLetters } = this.parts.outbox;
    const { name } = this.transport;
    const deadLetter = { seq, entryId: reasonOf(row.id), reason, failedAt: this.parts.clock.now() };
    // Store the dead letter before the progress, so that a purge never sees the entry as delivered.
    await autocommit((connection) => deadLetters.put(connection, name, deadLetter));
    await lease.save({ ...backlog.markHandled([seq]), ...resetBackoff(backlog) });
    new Logger('AuditTrail').error(
      `Entry ${deadLetter.entryId} is set aside for "${name}": ${reason}`,
    );
    this.parts.publish(new AuditDeliveryFailed(name, deadLetter.entryId, reason));
  }

  private backOff({ progress }: Backlog, error: unknown): Advance {
    const failures = progress.failures + 1;
    const waitMs = backoffOf(failures, retryOptionsOf(error).retryAfterMs, this.parts.settings);
    const message = reasonOf(error);
    new Logger('AuditTrail').warn(
      `Delivery to "${this.transport.name}" failed, and will be tried again in ` +
        `${Math.ceil(waitMs / 1000)} s: ${message}`,
    );
    return { failures, waitMs, lastError: { message, at: this.parts.clock.now() } };
  }

  private lastPosition(): Promise<bigint> {
    const { autocommit, entries } = this.parts.outbox;
    return autocommit((connection) => entries.lastPosition({}, connection));
  }

  private async awaitLease(): Promise<void> {
    await pause(LEASE_POLL_MS);
    this.parts.stopping.throwIfAborted();
  }
}

function resetBackoff({ progress }: Backlog): Advance {
  progress.failures = 0;
  return { failures: 0, waitMs: 0, lastError: null };
}
