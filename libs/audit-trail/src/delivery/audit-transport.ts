import 'reflect-metadata';
import type { AuditEntry, InexactFields } from '../entry/audit-entry.js';

export const TRANSPORT = Symbol.for('nestjs-audit-trail:transport');

/** An entry on its way to another system. */
export interface DeliveredEntry extends AuditEntry {
  /** The fields whose values in `changes` are not the stored ones, if there are any. */
  inexactFields?: InexactFields;
}

/** Sends committed entries to another system. A provider that extends it is found automatically. */
export abstract class AuditTransport {
  /** Progress is stored under this name, so a renamed transport starts anew. */
  abstract name: string;
  /** Skips the entries from before this time. It counts only when the name is first seen. */
  startAt?: Date;
  /** A `send()` that takes longer counts as failed. Default: 30 seconds. */
  timeoutMs?: number;

  /**
   * Resolves once the entries are safe at the other end. After an error they are sent again, so
   * the other end must tolerate repeats.
   * @param options.signal Aborts when the outcome is no longer awaited.
   */
  abstract send(entries: DeliveredEntry[], options?: { signal: AbortSignal }): Promise<void>;

  /** Called at shutdown, to close the transport's own connections. */
  close?(): Promise<void> | void;
}

Reflect.defineMetadata(TRANSPORT, true, AuditTransport);

export const DEFAULT_TIMEOUT_MS = 30_000;

/** Says whether and when a failed `send()` is retried. */
export interface TransportErrorOptions extends ErrorOptions {
  /**
   * A retry cannot succeed. The batch is split until the entries at fault are found and set aside.
   */
  permanent?: boolean;
  /** The least time until the next attempt. */
  retryAfterMs?: number;
}

/** Lets a transport refuse entries for good, or ask for a delay. Any other error means a retry. */
export class AuditTransportError extends Error {
  override name = 'AuditTransportError';
  readonly permanent: boolean;
  readonly retryAfterMs?: number;

  constructor(message: string, options: TransportErrorOptions = {}) {
    super(message, options);
    this.permanent = options.permanent ?? false;
    this.retryAfterMs = options.retryAfterMs;
  }
}

/** Checks `name` and not `instanceof`, as the error may come from the ESM or the CommonJS build. */
export function retryOptionsOf(error: unknown): TransportErrorOptions {
  const { name, permanent, retryAfterMs } = Object(error) as AuditTransportError;
  return name === 'AuditTransportError' ? { permanent, retryAfterMs } : {};
}
