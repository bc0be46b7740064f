import { Queue, type ConnectionOptions, type JobsOptions } from 'bullmq';
import { AuditTransport, type DeliveredEntry } from '../delivery/audit-transport.js';
import { bodyOf, signed } from '../delivery/signed-body.js';
import {
  checkTransportOptions,
  type BuiltInTransportOptions,
} from '../delivery/transport-options.js';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import {
  acceptAnything,
  hasMethod,
  isPlainObject,
  mustBe,
  mustBeFunction,
} from '../validation/checks.js';
import { forceClose, connectionFor } from './versions.js';

/** The options of `BullMqTransport`. */
export interface BullMqTransportOptions extends BuiltInTransportOptions {
  /** A `Queue`, which you close yourself, or the name of a queue to open on `connection`. */
  queue: Pick<Queue, 'addBulk'> | string;
  connection?: ConnectionOptions;
  /** Sets a job's delay, priority and the like. Its id is always the entry's. */
  jobOptions?(entry: DeliveredEntry): JobsOptions | undefined;
}

/** A failing worker has about six days to recover. A repeat within a day makes no second job. */
const DEFAULT_JOB_OPTIONS: JobsOptions = {
  attempts: 20,
  backoff: { type: 'exponential', delay: 1000 },
  removeOnComplete: { age: 86_400 },
};

/** Adds one job for each entry, named `audit-entry`, whose data is an `AuditMessage`. */
export class BullMqTransport extends AuditTransport {
  readonly name: string;

  readonly #options: BullMqTransportOptions;
  #ownQueue?: Queue;

  constructor(options: BullMqTransportOptions) {
    super();
    const given = { ...options, queue: options?.queue ?? null };
    checkTransportOptions('BullMqTransport', given, {
      queue: mustBe(
        "a Queue, or a queue's name without a colon",
        (value) =>
          hasMethod(value, 'addBulk') || (typeof value === 'string' && /^[^:]+$/.test(value)),
      ),
      connection: acceptAnything,
      jobOptions: mustBeFunction,
    });
    if (
      typeof options.queue === 'string' ? !isPlainObject(options.connection) : options.connection
    ) {
      throw new AuditTrailError(
        'BullMqTransport takes either a Queue alone, or a name and a "connection" such as { url }.',
      );
    }
    this.name = options.name ?? 'bullmq';
    this.startAt = options.startAt;
    this.timeoutMs = options.timeoutMs;
    this.#options = given;
  }

  async send(entries: DeliveredEntry[], options?: { signal: AbortSignal }): Promise<void> {
    const { queue, secret } = this.#options;
    const jobs = entries.map((entry) => ({
      name: 'audit-entry',
      data: signed(bodyOf([entry]), secret),
      opts: { ...this.#options.jobOptions?.(entry), jobId: entry.id },
    }));
    if (typeof queue !== 'string') return void (await queue.addBulk(jobs));

    const own = (this.#ownQueue ??= this.open(queue));
    let fail: (error: unknown) => void = () => undefined;
    const failure = new Promise<never>((_, reject) => (fail = reject));
    own.once('error', fail);
    options?.signal.addEventListener('abort', fail);
    try {
      await Promise.race([failure, own.addBulk(jobs)]);
    } catch (error) {
      // An open queue would reconnect forever, and buffer the jobs of every attempt.
      await this.close();
      throw error;
    } finally {
      own.off('error', fail);
      options?.signal.removeEventListener('abort', fail);
    }
  }

  override async close(): Promise<void> {
    const queue = this.#ownQueue;
    this.#ownQueue = undefined;
    if (queue) await forceClose(queue);
  }

  private open(name: string): Queue {
    const connection = connectionFor(this.#options.connection as ConnectionOptions);
    const queue = new Queue(name, { connection, defaultJobOptions: DEFAULT_JOB_OPTIONS });
    // Errors between sends are harmless, but BullMQ prints them if there is no listener.
    return queue.on('error', () => undefined);
  }
}
