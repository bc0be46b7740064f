import type { ObjectLiteral } from 'typeorm';
import type { PendingWrite, SavedRow } from '../../capture/participant.js';
import { assignsAny } from '../../dialects/dialect.js';
import type { Assignment } from '../../sql/statement.js';
import type { Counters } from '../../store/counters.js';
import { propertyValueOf } from '../../tables/properties.js';
import { differIn, type Row, type RowChange } from '../../tables/table.js';
import {
  declaredFor,
  withChanges,
  type Amendment,
  type Behaviour,
  type NewRows,
} from '../behaviour.js';
import type { Property } from '../declaration.js';
import { isPostponed } from '../new-rows.js';
import type { Slugger } from '../slugger.js';
import type { Work } from '../work.js';
import { fold, FreeSlugs, scopeKeyOf, type Wish } from './free-slugs.js';
import { retryOnDuplicate } from './hidden-slugs.js';
import { numbered, type SlugPlan } from './plan.js';

/** Slugging costs time by the character, and the slug is cut in any case. */
const MAX_SOURCE_LENGTH = 2000;

export class Slugs implements Behaviour {
  /** The slugs of an insert that may be those of rows which the role cannot see. */
  private readonly unsure = new WeakMap<NewRows, Map<SlugPlan, Map<ObjectLiteral, Wish>>>();

  constructor(
    readonly maintained: SlugPlan[],
    private readonly slugger: Slugger,
    private readonly counters: Counters,
  ) {}

  /** Keeps the slugs that the rows of a `save()` bring along from being given to its other rows. */
  beforeSave(work: Work, rows: SavedRow[]): void {
    for (const row of rows) {
      for (const plan of declaredFor(this.maintained, row.metadata)) {
        const slug = row.valueFor(plan.metadata);
        if (typeof slug !== 'string' || !row.entity) continue;
        const { entity } = row;
        const scope = plan.scope.map(
          ({ metadata }): unknown => row.valueFor(metadata) ?? metadata.getEntityValue(entity),
        );
        this.reservedIn(work, plan)(scope).add(fold(slug));
      }
    }
  }

  async fill(work: Work, insert: NewRows): Promise<void> {
    for (const plan of declaredFor(this.maintained, insert.write.metadata)) {
      const wishes = new Map<ObjectLiteral, Wish>();
      const given: Wish[] = [];
      for (const row of insert.rows) {
        const read = ({ metadata }: Property) => insert.given(row, metadata);
        const slug = read(plan);
        const isKnown = [...plan.from, ...plan.scope].every((property) =>
          isCertain(property, read(property)),
        );
        if (!asksForSlug(slug)) {
          if (typeof slug === 'string')
            given.push({ base: slug, scope: plan.scope.map(read), slug });
        } else if (isKnown && insert.write.kind === 'insert') {
          wishes.set(row, this.wishOf(plan, read));
        } else {
          insert.postpone(row, plan);
        }
      }
      await this.grant(work, plan, [...wishes.values()], given);
      wishes.forEach(({ slug }, row) => insert.set(row, plan, slug));
      if (wishes.size > 0 && (await mayBeHidden(work, plan))) {
        this.unsure.set(insert, new Map(this.unsure.get(insert)).set(plan, wishes));
      }
    }
  }

  /** Runs an insert that has been filled. `run` builds it from the rows as they are then. */
  insert<T>(work: Work, insert: NewRows, run: () => Promise<T>): Promise<T> {
    const unsure = this.unsure.get(insert);
    if (!unsure) return run();
    return retryOnDuplicate(work, [...unsure.keys()], run, async (plan, firstNumber) => {
      const wishes = unsure.get(plan) ?? new Map<ObjectLiteral, Wish>();
      await this.grant(work, plan, [...wishes.values()], [], firstNumber);
      wishes.forEach(({ slug }, row) => insert.set(row, plan, slug));
    });
  }

  /** An update that asks for new slugs leaves the old ones, as they must stay valid meanwhile. */
  amend(work: Work, write: PendingWrite, assignments: Assignment[]): Amendment {
    const asked = this.maintained.filter(({ declaration, metadata }) => {
      const value: unknown =
        write.kind === 'update' ? metadata.getEntityValue(write.values[0] ?? {}) : undefined;
      return declaration.table === write.table && value !== undefined && asksForSlug(value);
    });
    return {
      assignments: assignments.map((assignment) =>
        asked.some(({ column }) => assignsAny([assignment], [column]))
          ? { ...assignment, value: assignment.target }
          : assignment,
      ),
      review: async (rows) => {
        for (const plan of asked)
          await this.renew(
            work,
            plan,
            rows.map(({ after }) => after),
          );
      },
    };
  }

  async follow(work: Work, changes: RowChange[]): Promise<void> {
    for (const [plan, own] of withChanges(this.maintained, changes)) {
      const rows = own.flatMap(({ before, after }) =>
        after && this.isOutdated(work, plan, before, after) ? [after] : [],
      );
      await this.renew(work, plan, rows);
    }
  }

  private isOutdated(work: Work, plan: SlugPlan, before: Row | undefined, after: Row): boolean {
    const { column, updatable } = plan;
    if (isPostponed(work, column, after) || asksForSlug(after[column.index])) return true;
    if (!before || !updatable || differIn([column], before, after)) return false;
    const [old, current] = [before, after].map((row) => this.wishOf(plan, readerOf(row)).base);
    return old !== current;
  }

  private async renew(work: Work, plan: SlugPlan, rows: Row[]): Promise<void> {
    const { declaration, column } = plan;
    const wishes = rows
      .filter((row) => declaration.appliesTo(row) && work.settle(declaration.table, row, column))
      .map((row) => ({ row, ...this.wishOf(plan, readerOf(row)), own: row[column.index] }));
    await this.grant(work, plan, wishes, []);
    const write = (some: typeof wishes) =>
      work.edit(
        declaration.table,
        some.map(({ row, slug }) => ({ row, values: new Map([[column, work.bind(plan, slug)]]) })),
      );
    if (wishes.length === 0 || !(await mayBeHidden(work, plan))) return write(wishes);
    for (const wish of wishes) {
      const chooseAgain = (_: SlugPlan, firstNumber: number) =>
        this.grant(work, plan, [wish], [], firstNumber);
      await retryOnDuplicate(work, [plan], () => write([wish]), chooseAgain);
    }
  }

  private async grant(
    work: Work,
    plan: SlugPlan,
    wishes: Wish[],
    given: Wish[],
    firstNumber = 1,
  ): Promise<void> {
    if (!plan.unique) return wishes.forEach((wish) => (wish.slug = wish.base));

    const reserved = this.reservedIn(work, plan);
    given.forEach(({ scope, base }) => reserved(scope).add(fold(base)));
    const byScope = new Map<string, Wish[]>();
    for (const wish of wishes) {
      const key = scopeKeyOf(wish.scope);
      if (!byScope.get(key)?.push(wish)) byScope.set(key, [wish]);
    }

    const { dialect, link } = work.unit;
    if (wishes.length > 0) await dialect.announceWrite?.(link, plan.declaration.table);
    for (const some of byScope.values()) {
      const scope = some[0]?.scope ?? [];
      await new FreeSlugs(work, this.counters, plan, scope, reserved(scope)).grant(
        some,
        firstNumber,
      );
    }
  }

  private reservedIn(work: Work, plan: SlugPlan): (scope: unknown[]) => Set<string> {
    const byScope = work.memo(plan, () => new Map<string, Set<string>>());
    return (scope) => {
      const key = scopeKeyOf(scope);
      const slugs = byScope.get(key) ?? new Set<string>();
      byScope.set(key, slugs);
      return slugs;
    };
  }

  private wishOf(plan: SlugPlan, read: (property: Property) => unknown): Wish {
    const text = plan.from.map((property) => toText(read(property))).join(' ');
    // Some text has no letters to transliterate, such as an emoji.
    const slug =
      this.slugger.slug(text.slice(0, MAX_SOURCE_LENGTH)) ||
      this.slugger.slug(plan.declaration.entity.name);
    const base =
      numbered(
        plan,
        slug.replaceAll('-', () => plan.separator),
        1,
      ) ?? slug;
    return { base, scope: plan.scope.map(read) };
  }
}

async function mayBeHidden({ unit }: Work, { unique, declaration }: SlugPlan): Promise<boolean> {
  return unique && unit.dialect.hidesRows(unit.link, declaration.table);
}

function asksForSlug(value: unknown): boolean {
  return value === undefined || value === null || value === '' || value === '-';
}

/** An expression, a default or a generated value is known only once the row is stored. */
function isCertain({ metadata }: Property, value: unknown): boolean {
  if (value !== undefined) return typeof value !== 'function';
  return (
    metadata.default === undefined &&
    !metadata.isGenerated &&
    !metadata.asExpression &&
    !metadata.isCreateDate
  );
}

function readerOf(row: Row): (property: Property) => unknown {
  return ({ metadata, column }) => propertyValueOf(metadata, column, row);
}

function toText(value: unknown): string {
  if (value instanceof Date)
    return Number.isNaN(value.getTime()) ? '' : value.toISOString().slice(0, 10);
  if (Array.isArray(value)) return value.map(toText).join(' ');
  return value === null || value === undefined ? '' : (value as { toString(): string }).toString();
}
