import { createHash } from 'node:crypto';
import { chunksOf } from '../../sql/chunks.js';
import { join, sql, type Sql } from '../../sql/sql.js';
import type { Counters } from '../../store/counters.js';
import type { LifecycleContext } from '../lifecycle-context.js';
import { numberedSlug, type SlugPlan } from './plan.js';

/** A request for one row's slug. The allocator sets `slug`. */
export interface SlugRequest {
  base: string;
  /** The values of the scope's properties. */
  scope: unknown[];
  /** The row's current slug, which does not count as taken. */
  currentSlug?: string | null;
  slug?: string;
}

/** The requests with the same base, and the number to try next. */
interface BaseGroup {
  base: string;
  requests: SlugRequest[];
  next: number;
}

const SLUGS_PER_READ = 500;
const PROBES = 32;
/** How many rounds may lose their candidates to other transactions before the write fails. */
const MAX_LOST_ROUNDS = 10_000;

/**
 * The claims that each transaction has lost. A second try would succeed wrongly: the first one made
 * the claim visible to the transaction, but not the other transaction's row.
 */
const lostClaims = new WeakMap<object, Set<string>>();

/**
 * Finds free slugs within one scope. The entity's table shows which slugs are committed. A claim,
 * which is a row in the counter table, guards against concurrent transactions. A transaction that
 * loses a claim tries the next number instead of waiting, so it neither deadlocks nor aborts.
 */
export class SlugAllocator {
  private readonly conditions: Sql[];
  private readonly scopeName: string;

  constructor(
    private readonly context: LifecycleContext,
    private readonly counters: Counters,
    private readonly plan: SlugPlan,
    scope: unknown[],
    /** Slugs that are assigned, but not stored yet. */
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

  async assignSlugs(requests: SlugRequest[], firstNumber: number): Promise<void> {
    const byBase = new Map<string, BaseGroup>();
    for (const request of requests) {
      const group = byBase.get(request.base) ?? {
        base: request.base,
        requests: [],
        next: firstNumber,
      };
      byBase.set(request.base, group);
      if (request.currentSlug === request.base) request.slug = request.base;
      else group.requests.push(request);
    }

    let groups = [...byBase.values()];
    for (
      let round = 0;
      (groups = groups.filter(({ requests }) => requests.length > 0)).length > 0;
      round++
    ) {
      if (round === MAX_LOST_ROUNDS)
        this.plan.declaration.fail('other transactions take every slug that is tried.');
      await this.round(groups);
    }

    // A row that would only swap one number for another keeps its own.
    for (const request of requests.filter(({ base, slug }) => slug !== base)) {
      const number = Number(/\d{1,15}$/.exec(request.currentSlug ?? '')?.[0]);
      if (number > 1 && request.currentSlug === numberedSlug(this.plan, request.base, number))
        request.slug = request.currentSlug;
    }
  }

  /** Tries one number for each request. */
  private async round(groups: BaseGroup[]): Promise<void> {
    const attempts = groups.map((group) => ({
      group,
      slugs: group.requests.map((_, at) => this.candidate(group.base, group.next + at)),
    }));
    const candidates = [...new Set(attempts.flatMap(({ slugs }) => slugs))];
    const { acquired, taken } = await this.claimFree(
      candidates.filter((slug) => !this.reserved.has(collationKey(slug))),
    );

    for (const { group, slugs } of attempts) {
      const granted = slugs.filter((slug) => acquired.delete(slug));
      granted.forEach((slug) => this.reserved.add(collationKey(slug)));
      group.requests
        .splice(0, granted.length)
        .forEach((request, at) => (request.slug = granted[at]));
      group.next += slugs.length;
      const isInRun = taken.has(collationKey(slugs.at(-1) ?? ''));
      if (group.requests.length > 0 && isInRun)
        group.next = await this.nextFreeNumber(group.base, group.next - 1);
    }
  }

  private async claimFree(slugs: string[]): Promise<{ acquired: Set<string>; taken: Set<string> }> {
    const { connection, dialect, transaction } = this.context.unit;
    // Read the claims before the table: another transaction's slug is then either visible in the
    // table, or has changed its claim since.
    const seen = dialect.locksRows
      ? await this.counters.read(
          connection,
          slugs.map((slug) => this.claimNameOf(slug)),
        )
      : undefined;
    const taken = await this.taken(slugs);
    const free = slugs.filter((slug) => !taken.has(collationKey(slug)));
    if (!seen) return { acquired: new Set(free), taken };

    const lost = lostClaims.get(transaction) ?? new Set<string>();
    lostClaims.set(transaction, lost);
    const wanted = free.map((slug) => this.claimNameOf(slug)).filter((claim) => !lost.has(claim));
    const afterEnd = transaction.afterEnd.bind(transaction);
    const claims = new Set(await this.counters.claim(connection, wanted, seen, afterEnd));
    wanted.filter((claim) => !claims.has(claim)).forEach((claim) => lost.add(claim));
    return { acquired: new Set(free.filter((slug) => claims.has(this.claimNameOf(slug)))), taken };
  }

  /**
   * Finds a free number that follows a taken one, by an exponential and then a narrowing search.
   */
  private async nextFreeNumber(base: string, lastTaken: number): Promise<number> {
    let [low, high] = [lastTaken, Infinity];
    while (high - low > 1) {
      const step = Math.ceil((high - low) / PROBES);
      const offsets = Array.from({ length: PROBES }, (_, at) =>
        high === Infinity ? 2 ** at : step * (at + 1),
      );
      const numbers = offsets.map((offset) => low + offset).filter((number) => number < high);
      const slugs = numbers.map((number) => numberedSlug(this.plan, base, number));
      const taken = await this.taken(slugs.filter((slug) => slug !== undefined));
      const free = slugs.findIndex((slug) => slug === undefined || !taken.has(collationKey(slug)));
      [low, high] = [(free < 0 ? numbers.at(-1) : numbers[free - 1]) ?? low, numbers[free] ?? high];
    }
    return high;
  }

  /**
   * The slugs that are in use, including by soft-deleted rows. Under row-level security, every slug
   * that was ever claimed counts as in use.
   */
  private async taken(slugs: string[]): Promise<Set<string>> {
    const { connection, dialect } = this.context.unit;
    const {
      column,
      declaration: { table },
    } = this.plan;
    const taken = new Set<string>();
    for (const chunk of chunksOf(slugs, SLUGS_PER_READ)) {
      const among = dialect.syntax.among(
        table,
        [column],
        chunk.map((slug) => [slug]),
      );
      const { records } = await connection.run(sql`SELECT ${this.context.nameOf(column)} AS slug
        FROM ${table.sql} WHERE ${join([among, ...this.conditions], ' AND ')}`);
      records.forEach(({ slug }) => taken.add(collationKey(String(slug))));
    }
    if (await dialect.access.hidesRows(connection, table)) {
      const claimed = await this.counters.read(
        connection,
        slugs.map((slug) => this.claimNameOf(slug)),
      );
      for (const slug of slugs)
        if (claimed.has(this.claimNameOf(slug))) taken.add(collationKey(slug));
    }
    return taken;
  }

  private candidate(base: string, number: number): string {
    return (
      numberedSlug(this.plan, base, number) ??
      this.plan.declaration.fail(
        `the column is too short to tell ${number} equal slugs apart. Make it longer.`,
      )
    );
  }

  private claimNameOf(slug: string): string {
    const digest = createHash('sha256')
      .update(collationKey(`${this.scopeName}\0${slug}`))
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
export function collationKey(slug: string): string {
  return slug.normalize('NFD').replace(/\p{M}/gu, '').trimEnd().toLowerCase();
}
