import type { ClientProxy } from '@nestjs/microservices';
import { fromEvent, lastValueFrom, NEVER, takeUntil } from 'rxjs';
import {
  AuditTransport,
  AuditTransportError,
  type DeliveredEntry,
} from '../delivery/audit-transport.js';
import { bodyOf, signed, type AuditMessage } from '../delivery/signed-body.js';
import {
  checkTransportOptions,
  type BuiltInTransportOptions,
} from '../delivery/transport-options.js';
import { reasonOf } from '../errors/reason.js';
import {
  hasMethod,
  isPlainObject,
  mustBe,
  mustBeBoolean,
  mustBeFunction,
  mustBeText,
  passes,
} from '../validation/checks.js';

/** The options of `ClientProxyTransport`. */
export interface ClientProxyTransportOptions extends BuiltInTransportOptions {
  /** The transport never closes the client. `ClientsModule` does that at shutdown. */
  client: Pick<ClientProxy, 'emit' | 'send'>;
  /** Default: `audit.entries`. */
  pattern?: string | object;
  /** Waits for a `@MessagePattern` handler's reply, which makes any broker safe. Default: false. */
  awaitReply?: boolean;
  /** Wraps the message: in a record with a broker's options, or in `{ key, value }` for Kafka. */
  wrap?(message: AuditMessage): unknown;
}

/** The statuses with which `AuditReceiver` refuses a message permanently. */
const PERMANENT_STATUSES = [400, 413];

/** Sends each batch as one message, through a client of @nestjs/microservices. */
export class ClientProxyTransport extends AuditTransport {
  readonly name: string;

  readonly #options: ClientProxyTransportOptions;

  constructor(options: ClientProxyTransportOptions) {
    super();
    const given = { ...options, client: options?.client ?? null };
    checkTransportOptions('ClientProxyTransport', given, {
      client: mustBe(
        'a ClientProxy',
        (value) => hasMethod(value, 'emit') && hasMethod(value, 'send'),
      ),
      pattern: mustBe(
        'a text or an object',
        (value) => passes(mustBeText(255), value) || isPlainObject(value),
      ),
      awaitReply: mustBeBoolean,
      wrap: mustBeFunction,
    });
    this.name = options.name ?? 'microservice';
    this.startAt = options.startAt;
    this.timeoutMs = options.timeoutMs;
    this.#options = given;
  }

  async send(entries: DeliveredEntry[], options?: { signal: AbortSignal }): Promise<void> {
    const { client, pattern = 'audit.entries', secret, awaitReply } = this.#options;
    const message = signed(bodyOf(entries), secret);
    const data = this.#options.wrap?.(message) ?? message;
    const sending = awaitReply ? client.send(pattern, data) : client.emit(pattern, data);
    const aborted = options ? fromEvent(options.signal, 'abort') : NEVER;
    try {
      await lastValueFrom(sending.pipe(takeUntil(aborted)), { defaultValue: undefined });
    } catch (cause) {
      await resetIfStuck(client);
      throw new AuditTransportError(reasonOf(cause), {
        permanent: isPermanentFailure(cause),
        cause,
      });
    }
    options?.signal.throwIfAborted();
  }
}

/**
 * If its first connection fails, the RabbitMQ client of Nest 10 gives that error to every later
 * call. Once closed, it connects anew at the next one.
 */
async function resetIfStuck(client: object): Promise<void> {
  const { connection$ } = client as { connection$?: { hasError?: boolean } };
  try {
    if (connection$?.hasError) await (client as ClientProxy).close();
  } catch {
    // The error of the send is the one to report.
  }
}

/** NATS and Kafka take about 1 MB by default, and one larger entry must not hold up the rest. */
function isPermanentFailure(error: unknown): boolean {
  const { statusCode = 0, type } = Object(error) as { statusCode?: number; type?: string };
  return (
    PERMANENT_STATUSES.includes(statusCode) ||
    type === 'MESSAGE_TOO_LARGE' ||
    /max_payload.* exceeded|MAX_PAYLOAD_EXCEEDED/.test(reasonOf(error))
  );
}
