import 'reflect-metadata';
import type { AuditEntry, InexactFields } from '../entry/audit-entry.js';

export const TRANSPORT = Symbol.for('nestjs-audit-trail:transport');

/** An entry on its way to another system. */
export interface DeliveredEntry extends AuditEntry {
  /** The fields whose values in `changes` are not the stored ones, if there are any. */
  inexactFields?: InexactFields;
}

/** Takes committed entries to another system. A provider that extends it is found unlisted. */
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

export interface TransportErrorOptions extends ErrorOptions {
  /** These entries will never be taken. The batch is split until those at fault are set aside. */
  permanent?: boolean;
  /** The least time until the next attempt. */
  retryAfterMs?: number;
}

/** Thrown by a transport to say more than "try again", which is what any other error means. */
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

/** Told by its name, as the error may come from the package's other build. */
export function adviceOf(error: unknown): TransportErrorOptions {
  const { name, permanent, retryAfterMs } = Object(error) as AuditTransportError;
  return name === 'AuditTransportError' ? { permanent, retryAfterMs } : {};
}
