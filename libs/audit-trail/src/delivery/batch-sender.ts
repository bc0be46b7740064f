import { reasonOf } from '../errors/reason.js';
import { bytesOf, inexactFieldsOf, toEntry } from '../store/entry-record.js';
import type { StoredRow } from '../store/entry-maintenance-store.js';
import {
  retryOptionsOf,
  DEFAULT_TIMEOUT_MS,
  type AuditTransport,
  type DeliveredEntry,
} from './audit-transport.js';
import { withDeadline } from './deadline.js';

/** The result of sending some entries. */
export type SendOutcome =
  | { delivered: StoredRow[] }
  | { refused: StoredRow; reason: string }
  /** The transport is down. This ends the run. */
  | { outage: unknown };

/** Well below the limits of brokers and web servers. A larger entry is sent alone. */
const MAX_BATCH_BYTES = 2 ** 19;

/** Sends entries in order. It splits a refused batch until the entries at fault are found. */
export class BatchSender {
  constructor(
    private readonly transport: AuditTransport,
    private readonly signal: AbortSignal,
    /** The reason why an entry must not be sent, such as a bad signature, or undefined. */
    private readonly rejectionOf: (stored: StoredRow) => Promise<string | undefined>,
  ) {}

  async *sendAll(rows: StoredRow[]): AsyncIterable<SendOutcome> {
    let batch: StoredRow[] = [];
    let bytes = 0;
    for (const stored of rows) {
      const reason = (await this.rejectionOf(stored)) ?? parseErrorOf(stored);
      const size = bytesOf(stored.row);
      if (reason !== undefined || bytes + size > MAX_BATCH_BYTES) {
        yield* this.send(batch);
        [batch, bytes] = [[], 0];
      }
      if (reason !== undefined) {
        yield { refused: stored, reason };
      } else {
        batch.push(stored);
        bytes += size;
      }
    }
    yield* this.send(batch);
  }

  private async *send(batch: StoredRow[]): AsyncIterable<SendOutcome> {
    const [first, second] = batch;
    if (!first) return;
    const { transport } = this;
    // Made for each attempt, as a transport may change what it is given.
    const entries = batch.map(toDelivered);
    try {
      await withDeadline(transport.timeoutMs ?? DEFAULT_TIMEOUT_MS, this.signal, (signal) =>
        transport.send(entries, { signal }),
      );
    } catch (error) {
      this.signal.throwIfAborted();
      if (!retryOptionsOf(error).permanent) {
        yield { outage: error };
      } else if (!second) {
        yield { refused: first, reason: reasonOf(error) };
      } else {
        const half = Math.ceil(batch.length / 2);
        yield* this.send(batch.slice(0, half));
        yield* this.send(batch.slice(half));
      }
      return;
    }
    yield { delivered: batch };
  }
}

function toDelivered({ row }: StoredRow): DeliveredEntry {
  const inexactFields = inexactFieldsOf(row);
  return { ...toEntry(row), ...(Object.keys(inexactFields).length > 0 && { inexactFields }) };
}

/** Why an entry cannot be parsed, or undefined. One damaged entry must not block the rest. */
function parseErrorOf(stored: StoredRow): string | undefined {
  try {
    toDelivered(stored);
    return undefined;
  } catch (error) {
    // The parser's own message would quote the row.
    return error instanceof SyntaxError ? 'The entry holds damaged JSON.' : reasonOf(error);
  }
}
