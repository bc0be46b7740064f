import { chunksOf } from '../sql/chunks.js';
import type { SqlConnection, Result } from '../database/sql-connection.js';
import type { Storage } from '../database/storage.js';
import { join, raw, sql, type Sql } from '../sql/sql.js';
import { asTexts } from './reading.js';

/** Has work run once the caller's transaction has committed or rolled back. */
type AfterEnd = (work: () => Promise<void>) => void;

const NAMES_AT_A_TIME = 500;
/** MariaDB: this row is locked before a counter is created, to avoid deadlocks. */
const CREATION_LOCK = 'gate';
const MAX_REMEMBERED = 10_000;

/** All SQL on the counter table. Counters commit and roll back with the caller's transaction. */
export class Counters {
  /** Counters that are known to be committed. Looking one up takes the transaction's snapshot. */
  private readonly existing = new Set<string>();

  constructor(
    private readonly table: Sql,
    private readonly storage: Storage,
  ) {}

  /** Adds to a counter, and returns its new value. The row stays locked until the transaction ends. */
  async add(
    connection: SqlConnection,
    name: string,
    amount: number,
    transaction?: { afterCommit(callback: () => void): void },
  ): Promise<number> {
    if (this.storage.deadlocksOverNewRows && !this.existing.has(name)) {
      if (this.existing.size >= MAX_REMEMBERED) this.existing.clear();
      transaction?.afterCommit(() => this.existing.add(name));
      if ((await this.read(connection, [name])).size === 0)
        await connection.runOwn(this.adding([CREATION_LOCK], 1));
    }
    return (await this.addTo(connection, [name], amount)).get(name) ?? amount;
  }

  /** Locks a counter until the transaction ends. It reads nothing, so MariaDB takes no snapshot. */
  async lock(connection: SqlConnection, name: string): Promise<void> {
    await connection.runOwn(this.adding([name], 0));
  }

  /** The counters' values, as far as the transaction can see them. */
  async read(connection: SqlConnection, names: string[]): Promise<Map<string, number>> {
    const values = new Map<string, number>();
    for (const some of chunksOf(names, NAMES_AT_A_TIME)) {
      const result = await connection.runOwn(
        sql`SELECT ${this.columns} FROM ${this.table} WHERE name IN (${join(some)})`,
      );
      valuesIn(result).forEach((value, name) => values.set(name, value));
    }
    return values;
  }

  /**
   * Locks and increments counters without waiting. Returns the names of those that no other
   * transaction has locked, or has changed from the value that was `seen`.
   */
  async claim(
    connection: SqlConnection,
    names: string[],
    seen: ReadonlyMap<string, number>,
    afterEnd: AfterEnd,
  ): Promise<string[]> {
    if (names.length === 0) return [];
    const fits = names.length <= NAMES_AT_A_TIME;
    const values = fits ? await this.incrementUnlocked(connection, names, afterEnd) : undefined;
    if (values) return names.filter((name) => values.get(name) === (seen.get(name) ?? 0) + 1);
    if (names.length === 1) return [];
    const half = Math.ceil(names.length / 2);
    const won = await this.claim(connection, names.slice(0, half), seen, afterEnd);
    return [...won, ...(await this.claim(connection, names.slice(half), seen, afterEnd))];
  }

  /** Leaves out the counters that are locked, or gives undefined if it cannot tell which they are. */
  private async incrementUnlocked(connection: SqlConnection, names: string[], afterEnd: AfterEnd) {
    const { namedLocks } = this.storage;
    if (!namedLocks) {
      const result = await this.storage.runUnlessLocked(connection, this.returning(names, 1));
      return result && valuesIn(result);
    }
    // First, since the locks may be taken although the statement reports an error.
    afterEnd(() => namedLocks.release(connection, this.table, names));
    const free = await namedLocks.take(connection, this.table, names);
    return free.length > 0 ? this.addTo(connection, free, 1) : new Map<string, number>();
  }

  private async addTo(connection: SqlConnection, names: string[], amount: number) {
    if (this.storage.hasReturning ?? true)
      return valuesIn(await connection.runOwn(this.returning(names, amount)));
    await connection.runOwn(this.adding(names, amount));
    // A locking read takes no snapshot, and the hint keeps it from locking other counters.
    return valuesIn(
      await connection.runOwn(sql`SELECT ${this.columns} FROM ${this.table} FORCE INDEX (PRIMARY)
        WHERE name IN (${join(names)}) FOR UPDATE`),
    );
  }

  private get columns(): Sql {
    return sql`${asTexts(this.storage, ['name'])}, value`;
  }

  private returning(names: string[], amount: number): Sql {
    return sql`${this.adding(names, amount)} RETURNING ${this.columns}`;
  }

  private adding(names: string[], amount: number): Sql {
    const rows = names.map((name) => sql`(${name}, ${raw(String(amount))})`);
    return sql`INSERT INTO ${this.table} (name, value) VALUES ${join(rows)}
      ${this.storage.onConflictAdd(this.table)}`;
  }
}

function valuesIn({ records }: Result): Map<string, number> {
  return new Map(records.map(({ name, value }) => [String(name), Number(value)]));
}
