import http, { type Agent, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { AuditTrailError } from '../errors/audit-trail.error.js';
import {
  acceptAnything,
  checkOptions,
  hasMethod,
  mustBe,
  mustBeFunction,
  mustBeText,
} from '../validation/checks.js';
import {
  AuditTransport,
  AuditTransportError,
  DEFAULT_TIMEOUT_MS,
  type DeliveredEntry,
} from './audit-transport.js';
import { withDeadline } from './deadline.js';
import { bodyOf, signed } from './signed-body.js';
import { checkTransportOptions, type BuiltInTransportOptions } from './transport-options.js';

/** How a batch is written, for a receiver that wants something else than `{ "entries": [...] }`. */
export interface HttpTransportFormat {
  /** Default: `application/json`. */
  contentType?: string;
  body(entries: DeliveredEntry[]): string;
  /** Reads the text of a 2xx answer, and throws if that tells of a failure. */
  check?(answer: string): void;
}

/** The options of `HttpTransport`. */
export interface HttpTransportOptions extends BuiltInTransportOptions {
  url: string | URL;
  headers?: Record<string, string>;
  format?: HttpTransportFormat;
  /** For a proxy, a private CA or a client certificate. The transport does not destroy it. */
  agent?: Agent;
}

/** These statuses reject the content. Any other, even 401 or 404, may be temporary. */
const PERMANENT_STATUSES = [400, 409, 413, 422];
const MAX_RESPONSE_BYTES = 16 * 2 ** 20;
const SHOWN_RESPONSE_LENGTH = 500;

/** Posts batches of entries to a URL, signed in the header `X-Signature`. */
export class HttpTransport extends AuditTransport {
  readonly name: string;

  // Truly private, so that logging the transport prints no credentials.
  readonly #options: HttpTransportOptions;
  readonly #url: URL;
  readonly #protocol: typeof http | typeof https;
  readonly #ownAgent: Agent;

  constructor(options: HttpTransportOptions) {
    super();
    checkTransportOptions('HttpTransport', options, {
      url: acceptAnything,
      headers: acceptAnything,
      format: mustBe('{ body(entries) }', (value) => hasMethod(value, 'body')),
      agent: mustBe('an http.Agent', (value) => hasMethod(value, 'destroy')),
    });
    checkOptions('The "format" of HttpTransport', options.format ?? {}, {
      contentType: mustBeText(255),
      body: mustBeFunction,
      check: mustBeFunction,
    });
    checkHeaders(options.headers ?? {});
    this.name = options.name ?? 'http';
    this.startAt = options.startAt;
    this.timeoutMs = options.timeoutMs;
    this.#options = { ...options };
    this.#url = urlOf(options.url);
    this.#protocol = this.#url.protocol === 'https:' ? https : http;
    // Close idle sockets before a server with Node's default of five seconds does.
    this.#ownAgent = new this.#protocol.Agent({ keepAlive: true, timeout: 4000 });
  }

  async send(entries: DeliveredEntry[], options?: { signal: AbortSignal }): Promise<void> {
    const { format } = this.#options;
    const body = format ? format.body(entries) : bodyOf(entries);
    if (typeof body !== 'string')
      throw new AuditTrailError('The "format" of HttpTransport must give a text from body().');

    await withDeadline(this.timeoutMs ?? DEFAULT_TIMEOUT_MS, options?.signal, async (signal) => {
      const response = await this.post(body, signal);
      const answer = await textOf(response);
      const { statusCode: status = 0, headers } = response;
      if (status >= 200 && status < 300) return format?.check?.(answer);

      const detail =
        status < 400 ? 'redirects are not followed' : answer.slice(0, SHOWN_RESPONSE_LENGTH);
      throw new AuditTransportError(
        `${this.#url.origin} answered ${status}${detail && `: ${detail}`}`,
        {
          permanent: PERMANENT_STATUSES.includes(status) && !headers['retry-after'],
          retryAfterMs: retryAfterMsOf(headers),
        },
      );
    });
  }

  override close(): void {
    this.#ownAgent.destroy();
  }

  private post(body: string, signal: AbortSignal): Promise<IncomingMessage> {
    const { secret, format, headers: given, agent = this.#ownAgent } = this.#options;
    const { signature } = signed(body, secret);
    const headers = {
      'content-type': format?.contentType ?? 'application/json',
      ...given,
      'content-length': Buffer.byteLength(body),
      ...(signature && { 'X-Signature': signature }),
    };
    return new Promise((resolve, reject) => {
      this.#protocol
        .request(this.#url, { method: 'POST', headers, agent, signal }, resolve)
        .on('error', reject)
        .end(body);
    });
  }
}

async function textOf(response: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    if ((bytes += chunk.length) > MAX_RESPONSE_BYTES) break;
  }
  return Buffer.concat(chunks).toString();
}

/** `Retry-After` is a number of seconds, or a date by the server's clock. */
function retryAfterMsOf({
  'retry-after': after,
  date,
}: IncomingMessage['headers']): number | undefined {
  if (!after) return undefined;
  if (/^\d+$/.test(after)) return Number(after) * 1000;
  return Date.parse(after) - (Date.parse(date ?? '') || Date.now()) || undefined;
}

// Neither of these messages shows a value, as URLs and headers hold credentials.

function urlOf(given: string | URL): URL {
  const url = URL.canParse(String(given)) ? new URL(given) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new AuditTrailError('HttpTransport needs a "url" that begins with http:// or https://.');
}

function checkHeaders(headers: unknown): void {
  if (typeof headers !== 'object' || !headers || Symbol.iterator in headers)
    throw new AuditTrailError('HttpTransport: "headers" must be an object of texts by name.');
  for (const [name, value] of Object.entries(headers)) {
    try {
      http.validateHeaderName(name);
    } catch {
      throw new AuditTrailError('HttpTransport: "headers" has a name that HTTP does not allow.');
    }
    if (typeof value !== 'string' || /[^\t\x20-\x7e\x80-\xff]/.test(value))
      throw new AuditTrailError(`HttpTransport: the header "${name}" must be one line of text.`);
  }
}
