import { reasonOf } from '../errors/reason.js';
import { bytesOf, inexactFieldsOf, toEntry } from '../store/entry-record.js';
import type { StoredRow } from '../store/entry-maintenance-store.js';
import {
  adviceOf,
  DEFAULT_TIMEOUT_MS,
  type AuditTransport,
  type DeliveredEntry,
} from './audit-transport.js';
import { withDeadline } from './deadline.js';

/** What has become of some rows. */
export type Outcome =
  | { delivered: StoredRow[] }
  | { refused: StoredRow; reason: string }
  /** The transport is down. This ends the run. */
  | { outage: unknown };

/** Well below what brokers and web servers take. A larger entry goes by itself. */
const MAX_BATCH_BYTES = 2 ** 19;

/** Hands rows to a transport in their order, and narrows a refusal down to the entries at fault. */
export class BatchSender {
  constructor(
    private readonly transport: AuditTransport,
    private readonly signal: AbortSignal,
    /** Why a row must not leave, if there is a reason. */
    private readonly objectionTo: (stored: StoredRow) => Promise<string | undefined>,
  ) {}

  async *carry(rows: StoredRow[]): AsyncIterable<Outcome> {
    let batch: StoredRow[] = [];
    let bytes = 0;
    for (const stored of rows) {
      const reason = (await this.objectionTo(stored)) ?? damageTo(stored);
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

  private async *send(batch: StoredRow[]): AsyncIterable<Outcome> {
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
      if (!adviceOf(error).permanent) {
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

/** One row that cannot be read must not hold up all that follow. */
function damageTo(stored: StoredRow): string | undefined {
  try {
    toDelivered(stored);
    return undefined;
  } catch (error) {
    // The parser's own message would quote the row.
    return error instanceof SyntaxError ? 'The entry holds damaged JSON.' : reasonOf(error);
  }
}
