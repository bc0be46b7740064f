import { createHash } from 'node:crypto';
import { chunksOf } from '../../sql/chunks.js';
import { join, sql, type Sql } from '../../sql/sql.js';
import type { Counters } from '../../store/counters.js';
import type { LifecycleContext } from '../lifecycle-context.js';
import { numbered, type SlugPlan } from './plan.js';

/** A row's wish for a slug. */
export interface SlugRequest {
  base: string;
  /** The values of the scope's properties. */
  scope: unknown[];
  /** The row's own present slug, which is no obstacle. */
  own?: string | null;
  slug?: string;
}

/** The wishes with one base, and the number to try next. */
interface BaseGroup {
  base: string;
  wishes: SlugRequest[];
  next: number;
}

const SLUGS_PER_READ = 500;
const PROBES = 32;
/** Rounds in a row in which every candidate went to another transaction. */
const MAX_LOST_ROUNDS = 10_000;

/** Trying a claim brings it into a transaction's view, but not the rival's row. So it is tried once. */
const lostClaims = new WeakMap<object, Set<string>>();

/**
 * Finds free slugs within one scope. The table shows which are taken, and a claim in the counter
 * table keeps out the transactions whose rows cannot be seen. Nobody waits: who loses a claim
 * moves on to the next number, so there is neither a deadlock nor a duplicate to abort over.
 */
export class FreeSlugs {
  private readonly conditions: Sql[];
  private readonly scopeName: string;

  constructor(
    private readonly context: LifecycleContext,
    private readonly counters: Counters,
    private readonly plan: SlugPlan,
    scope: unknown[],
    /** Slugs that are spoken for, though not stored yet. */
    private readonly reserved: Set<string>,
  ) {
    const values = plan.scope.map((property, at) => context.bind(property, scope[at] ?? null));
    this.conditions = plan.scope.map(({ column }, at) =>
      (scope[at] ?? null) === null
        ? sql`${context.nameOf(column)} IS NULL`
        : sql`${context.nameOf(column)} = ${values[at]}`,
    );
    this.scopeName = [plan.declaration.table.path, plan.column.name, scopeKeyOf(scope)].join('\0');
  }

  async grant(wishes: SlugRequest[], firstNumber: number): Promise<void> {
    const byBase = new Map<string, BaseGroup>();
    for (const wish of wishes) {
      const queue = byBase.get(wish.base) ?? { base: wish.base, wishes: [], next: firstNumber };
      byBase.set(wish.base, queue);
      if (wish.own === wish.base) wish.slug = wish.base;
      else queue.wishes.push(wish);
    }

    let queues = [...byBase.values()];
    for (
      let round = 0;
      (queues = queues.filter(({ wishes }) => wishes.length > 0)).length > 0;
      round++
    ) {
      if (round === MAX_LOST_ROUNDS)
        this.plan.declaration.fail('other transactions take every slug that is tried.');
      await this.round(queues);
    }

    // A row that would only swap one number for another keeps its own.
    for (const wish of wishes.filter(({ base, slug }) => slug !== base)) {
      const number = Number(/\d{1,15}$/.exec(wish.own ?? '')?.[0]);
      if (number > 1 && wish.own === numbered(this.plan, wish.base, number)) wish.slug = wish.own;
    }
  }

  /** Tries as many numbers as there are wishes. */
  private async round(queues: BaseGroup[]): Promise<void> {
    const tries = queues.map((queue) => ({
      queue,
      slugs: queue.wishes.map((_, at) => this.candidate(queue.base, queue.next + at)),
    }));
    const candidates = [...new Set(tries.flatMap(({ slugs }) => slugs))];
    const { won, taken } = await this.take(
      candidates.filter((slug) => !this.reserved.has(fold(slug))),
    );

    for (const { queue, slugs } of tries) {
      const granted = slugs.filter((slug) => won.delete(slug));
      granted.forEach((slug) => this.reserved.add(fold(slug)));
      queue.wishes.splice(0, granted.length).forEach((wish, at) => (wish.slug = granted[at]));
      queue.next += slugs.length;
      const isInRun = taken.has(fold(slugs.at(-1) ?? ''));
      if (queue.wishes.length > 0 && isInRun)
        queue.next = await this.endOfRun(queue.base, queue.next - 1);
    }
  }

  private async take(slugs: string[]): Promise<{ won: Set<string>; taken: Set<string> }> {
    const { connection, dialect, transaction } = this.context.unit;
    // In this order, a rival's row is either seen in the table or has moved the claim since.
    const seen = dialect.locksRows
      ? await this.counters.read(
          connection,
          slugs.map((slug) => this.claimOf(slug)),
        )
      : undefined;
    const taken = await this.taken(slugs);
    const free = slugs.filter((slug) => !taken.has(fold(slug)));
    if (!seen) return { won: new Set(free), taken };

    const lost = lostClaims.get(transaction) ?? new Set<string>();
    lostClaims.set(transaction, lost);
    const wanted = free.map((slug) => this.claimOf(slug)).filter((claim) => !lost.has(claim));
    const claims = new Set(await this.counters.claim(connection, wanted, seen));
    wanted.filter((claim) => !claims.has(claim)).forEach((claim) => lost.add(claim));
    return { won: new Set(free.filter((slug) => claims.has(this.claimOf(slug)))), taken };
  }

  /** A free number right after a taken one, found in a few reads however long the run is. */
  private async endOfRun(base: string, lastTaken: number): Promise<number> {
    let [low, high] = [lastTaken, Infinity];
    while (high - low > 1) {
      const step = Math.ceil((high - low) / PROBES);
      const offsets = Array.from({ length: PROBES }, (_, at) =>
        high === Infinity ? 2 ** at : step * (at + 1),
      );
      const numbers = offsets.map((offset) => low + offset).filter((number) => number < high);
      const slugs = numbers.map((number) => numbered(this.plan, base, number));
      const taken = await this.taken(slugs.filter((slug) => slug !== undefined));
      const free = slugs.findIndex((slug) => slug === undefined || !taken.has(fold(slug)));
      [low, high] = [(free < 0 ? numbers.at(-1) : numbers[free - 1]) ?? low, numbers[free] ?? high];
    }
    return high;
  }

  /** Soft-deleted rows count: they may come back. Where rows are hidden, so does any earlier claim. */
  private async taken(slugs: string[]): Promise<Set<string>> {
    const { connection, dialect } = this.context.unit;
    const {
      column,
      declaration: { table },
    } = this.plan;
    const taken = new Set<string>();
    for (const some of chunksOf(slugs, SLUGS_PER_READ)) {
      const among = dialect.syntax.among(
        table,
        [column],
        some.map((slug) => [slug]),
      );
      const { records } = await connection.run(sql`SELECT ${this.context.nameOf(column)} AS slug
        FROM ${table.sql} WHERE ${join([among, ...this.conditions], ' AND ')}`);
      records.forEach(({ slug }) => taken.add(fold(String(slug))));
    }
    if (await dialect.access.hidesRows(connection, table)) {
      const claimed = await this.counters.read(
        connection,
        slugs.map((slug) => this.claimOf(slug)),
      );
      for (const slug of slugs) if (claimed.has(this.claimOf(slug))) taken.add(fold(slug));
    }
    return taken;
  }

  private candidate(base: string, number: number): string {
    return (
      numbered(this.plan, base, number) ??
      this.plan.declaration.fail(
        `the column is too short to tell ${number} equal slugs apart. Make it longer.`,
      )
    );
  }

  private claimOf(slug: string): string {
    const digest = createHash('sha256')
      .update(fold(`${this.scopeName}\0${slug}`))
      .digest('base64url');
    return `slug:${digest.slice(0, 22)}`;
  }
}

export function scopeKeyOf(scope: unknown[]): string {
  return JSON.stringify(scope, (_, value: unknown) =>
    typeof value === 'number' || typeof value === 'bigint' ? String(value) : value,
  );
}

/** Equal for slugs that a collation may take to be equal. */
export function fold(slug: string): string {
  return slug.normalize('NFD').replace(/\p{M}/gu, '').trimEnd().toLowerCase();
}
