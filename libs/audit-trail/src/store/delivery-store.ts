import type { SqlConnection, ResultRow } from '../database/sql-connection.js';
import type { Storage } from '../database/storage.js';
import { join, raw, sql, type Sql } from '../sql/sql.js';
import type { Progress, Watch } from './gap-closing.js';
import { SeqRangeSet } from './seq-range-set.js';
import { asTexts } from './reading.js';

/** A transport's delivery progress. What is delivered, set aside or skipped counts as handled. */
export interface TransportProgress extends Progress {
  transport: string;
  /** The attempts that have failed in a row. */
  failures: number;
  /** The time until the next attempt is due. */
  waitMs: number;
  lastError: { message: string; at: Date } | null;
  lastDeliveredAt: Date | null;
}

export type Advance = Partial<Omit<TransportProgress, 'transport' | 'watch'>> & {
  watch?: Watch | null;
};

/** One process's right to deliver to a transport, which lapses unless it is renewed. */
export interface LeaseClaim {
  transport: string;
  holder: string;
  leaseMs: number;
}

const TEXT_COLUMNS = [
  'transport',
  'settled',
  'watch',
  'last_error',
  'last_error_at',
  'last_delivered_at',
];

/**
 * All SQL on the delivery table. Leases and retries use the database's clock, which all processes
 * share.
 */
export class DeliveryStore {
  constructor(
    private readonly table: Sql,
    private readonly storage: Storage,
  ) {}

  async all(connection: SqlConnection): Promise<TransportProgress[]> {
    return this.select(connection, raw('ORDER BY transport'));
  }

  async get(connection: SqlConnection, transport: string): Promise<TransportProgress | undefined> {
    return (await this.select(connection, sql`WHERE transport = ${transport}`))[0];
  }

  /** Does nothing if another process has added the transport already. */
  async add(connection: SqlConnection, transport: string, settled: SeqRangeSet): Promise<void> {
    await connection.runOwn(sql`INSERT INTO ${this.table} (transport, settled, held_until, failures, retry_at)
      VALUES (${transport}, ${settled.toString()}, 0, 0, 0) ${this.storage.onConflictIgnore('transport')}`);
  }

  async delete(connection: SqlConnection, transport: string): Promise<void> {
    await connection.runOwn(sql`DELETE FROM ${this.table} WHERE transport = ${transport}`);
  }

  async acquire(
    connection: SqlConnection,
    { transport, holder, leaseMs }: LeaseClaim,
  ): Promise<boolean> {
    const { affected } = await connection.runOwn(sql`UPDATE ${this.table}
      SET holder = ${holder}, held_until = ${this.in(leaseMs)}
      WHERE transport = ${transport} AND held_until < ${this.storage.now}`);
    return affected === 1;
  }

  /** Stores the progress and renews the lease. False if another process has taken the lease over. */
  async renew(
    connection: SqlConnection,
    claim: LeaseClaim,
    advance: Advance = {},
  ): Promise<boolean> {
    const { settled, watch, failures, waitMs, lastError, lastDeliveredAt } = advance;
    const columns = {
      held_until: this.in(claim.leaseMs),
      settled: settled?.toString(),
      watch: watch && `${watch.through}:${watch.writers}`,
      failures,
      retry_at: waitMs === undefined ? undefined : this.in(waitMs),
      last_error: lastError && lastError.message,
      last_error_at: lastError && lastError.at.toISOString(),
      last_delivered_at: lastDeliveredAt?.toISOString(),
    };
    const assignments = Object.entries(columns)
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => sql`${raw(name)} = ${value}`);
    return this.update(connection, claim, join(assignments));
  }

  async release(connection: SqlConnection, claim: LeaseClaim): Promise<void> {
    await this.update(connection, claim, raw('holder = NULL, held_until = 0'));
  }

  private async update(
    connection: SqlConnection,
    claim: LeaseClaim,
    assignments: Sql,
  ): Promise<boolean> {
    const { affected } = await connection.runOwn(sql`UPDATE ${this.table} SET ${assignments}
      WHERE transport = ${claim.transport} AND holder = ${claim.holder}`);
    return affected === 1;
  }

  private async select(connection: SqlConnection, ending: Sql): Promise<TransportProgress[]> {
    const { records } = await connection.runOwn(sql`SELECT ${asTexts(this.storage, TEXT_COLUMNS)},
      failures, retry_at - ${this.storage.now} AS wait_ms
      FROM ${this.table} ${ending}`);
    return records.map(toProgress);
  }

  private in(milliseconds: number): Sql {
    return sql`${this.storage.now} + ${raw(String(Math.ceil(milliseconds)))}`;
  }
}

function toProgress(record: ResultRow): TransportProgress {
  const row = record as Record<string, string | null>;
  const [, through, writers = ''] = /^(\d+):(.*)$/.exec(row.watch ?? '') ?? [];
  return {
    transport: String(row.transport),
    settled: new SeqRangeSet().addAll(String(row.settled)),
    watch: through === undefined ? undefined : { through: BigInt(through), writers },
    failures: Number(row.failures),
    waitMs: Math.max(0, Number(row.wait_ms)),
    lastError: row.last_error_at
      ? { message: String(row.last_error), at: new Date(row.last_error_at) }
      : null,
    lastDeliveredAt: row.last_delivered_at ? new Date(row.last_delivered_at) : null,
  };
}
